// Runs this thread's part of collecting: after its commits, from its event loop, on request, and when the heap is full.

import { runOutside } from '../../core/context.js';
import { nextTurn, performance, setTimeout } from '../../platform.js';
import { Header } from '../memory/layout.js';
import { remainingMs, timeAfter } from '../waiting/lease.js';
import { freeUnmarked } from './freeing.js';
import { haveAnswered, letGo, ringForSuspects } from './letting-go.js';
import { Marking, Pause, type Steps } from './marking.js';
import { isTight, leastWords, planAfterCollection, planAfterSurvival } from './pacing.js';
import type { Parts } from './parts.js';
import { Reminder } from './reminder.js';

/** Another thread begins a collection of its own if this thread makes no step for so long. */
const LEASE_MS = 250;
/** How long work from the event loop goes on, unless the rest of the thread takes longer turns. */
const SLICE_MS = 4;
const LONGEST_WAIT_MS = 50;
/** How long a thorough collection waits for other threads to answer, and for old snapshots to end. */
const PATIENCE_MS = 500;

/** Roughly what it costs to learn from V8 that a box is still in use. */
const MS_PER_SURVIVOR = 0.003;

interface CollectorHolder {
  collector: Collector | null;
}

export class Collector {
  /** The collection that began by itself, while it lasts. */
  private automatic: Steps | null = null;
  private lease = 0;
  /** The time that its steps have taken. */
  private automaticMs = 0;
  private readonly reminder: Reminder;
  private heardRing: number;
  private isAnswering = false;
  /** After a collection that freed nothing, a full heap asks for no other before this time. */
  private restsUntil = 0;
  private isRescueDue = false;
  private rescue: Promise<boolean> | null = null;

  /** A new `WeakRef` keeps its target until the thread yields, so the target is a holder that `close` can empty. */
  private readonly holder: CollectorHolder = { collector: this };

  constructor(private readonly parts: Parts) {
    this.reminder = new Reminder(parts.memory.headerDoubles, () => this.begin());
    this.heardRing = Atomics.load(parts.memory.header, Header.SuspectsBell);
    hearAfter(null, new WeakRef(this.holder));
  }

  /** Comes after each commit of this thread, which has left `live` words. It makes one step at most, and never throws. */
  afterCommit(live: number): void {
    const { memory } = this.parts;
    try {
      if (live > leastWords(memory)) this.reminder.set();
      if (this.automatic !== null) this.stepAutomatic();
      // A plain load is enough for advice. A collection frees more once this thread has let go of the last suspects.
      else if (live > memory.header[Header.CollectAt] && (!this.isAnswering || isTight(memory))) this.begin();
    } catch {
      // The stack has overflowed. The commit stands, and a later one begins again.
      this.automatic = null;
    }
  }

  /** Collects all that it can, and has this thread and the others let go first. Gives whether that has made room. */
  async collect(): Promise<boolean> {
    return (await this.drive(this.thoroughly(false), true)) ?? false;
  }

  /** Hears that live data has filled the heap. Returns whether `makeRoom` is worth calling before another attempt. */
  noteFull(): boolean {
    this.isRescueDue = performance.now() >= this.restsUntil;
    return this.isRescueDue;
  }

  makeRoom(ms: number): boolean {
    if (!this.isRescueDue) return false;
    this.isRescueDue = false;
    const start = performance.now();
    const steps = this.thoroughly(true);
    let step = this.advance(steps);
    for (; !step.done && performance.now() - start < ms; step = this.advance(steps)) {
      if (step.value === Pause.Waiting) this.sleep();
    }
    return this.noteRescue(start, step.done === true && step.value);
  }

  makeRoomAsync(): Promise<boolean> | null {
    if (!this.isRescueDue) return this.rescue;
    this.isRescueDue = false;
    const start = performance.now();
    this.rescue ??= this.collect()
      .then((hasFreed) => this.noteRescue(start, hasFreed))
      .finally(() => {
        this.rescue = null;
      });
    return this.rescue;
  }

  close(): void {
    this.holder.collector = null;
    this.reminder.close();
    if (this.automatic !== null) this.renewLease(0);
    this.automatic = null;
  }

  /** Comes from the event loop when the bell may have rung. Leaving the heap also ends the next wait. */
  hear(holder: WeakRef<CollectorHolder>): void {
    const { header } = this.parts.memory;
    const ring = Atomics.load(header, Header.SuspectsBell);
    hearAfter(Atomics.waitAsync(header, Header.SuspectsBell, ring).value, holder);
    if (ring !== this.heardRing && !this.isAnswering) this.answer();
  }

  private async answer(): Promise<void> {
    const { memory, store } = this.parts;
    this.isAnswering = true;
    while (!store.isClosed && this.heardRing !== Atomics.load(memory.header, Header.SuspectsBell)) {
      this.heardRing = Atomics.load(memory.header, Header.SuspectsBell);
      await this.drive(this.letGoAndFollowUp(), false);
    }
    this.isAnswering = false;
  }

  /** Lets go, and plans a collection. What was let go of would otherwise stay until the heap has grown again. */
  private *letGoAndFollowUp(): Steps {
    const { memory } = this.parts;
    const cells = memory.cellsEnd();
    const { released, weak } = yield* letGo(this.parts);
    this.reminder.rest((weak - released) * MS_PER_SURVIVOR);
    if (2 * (weak - released) > cells && 8 * released < weak) planAfterSurvival(memory);
    if (released === 0) return;
    if (isTight(memory)) Atomics.store(memory.header, Header.CollectAt, 0);
    this.reminder.set();
  }

  private begin(): void {
    if (this.automatic !== null || this.parts.store.collectElsewhere !== undefined) return;
    const { header } = this.parts.memory;
    const seen = Atomics.load(header, Header.CollectorLease);
    this.lease = seen;
    if (remainingMs(seen) > 0 || !this.renewLease()) return;
    this.automaticMs = 0;
    this.automatic = this.cycle(Infinity);
    this.driveAutomatic(this.automatic);
  }

  private renewLease(until: number = timeAfter(LEASE_MS)): boolean {
    const held = this.lease;
    this.lease = until;
    return Atomics.compareExchange(this.parts.memory.header, Header.CollectorLease, held, until) === held;
  }

  private stepAutomatic(): Pause {
    const start = performance.now();
    const step = this.renewLease() ? this.advance(this.automatic as Steps) : null;
    this.automaticMs += performance.now() - start;
    if (step?.done) this.renewLease(0);
    if (step === null || step.done) this.automatic = null;
    return step?.done === false ? step.value : Pause.Brief;
  }

  /** Runs the automatic collection from the event loop too, in case this thread commits no more. */
  private driveAutomatic(steps: Steps): void {
    const remaining = function* (this: Collector): Steps {
      yield Pause.Waiting;
      while (this.automatic === steps) yield this.stepAutomatic();
    };
    // An error that stops this collection will be met again by the next.
    this.drive(remaining.call(this), false).catch(() => {});
  }

  /** One collection. Gives up if old snapshots make it wait for longer than `patienceMs`. */
  private *cycle(patienceMs: number): Steps {
    const { memory, threads, store } = this.parts;
    const marking = new Marking(memory, threads, store.keptCells);
    const suspects = yield* marking.findSuspects();
    let freed = 0;
    if (suspects > 0) {
      if (patienceMs === Infinity) ringForSuspects(memory, false);
      const version = yield* within(patienceMs, marking.findHeld());
      if (version === null) return;
      if (version > 0 && store.mayFree?.(marking) === false) return;
      if (version > 0) freed = (yield* within(patienceMs, freeUnmarked(this.parts, marking, version))) ?? 0;
    }
    Atomics.add(memory.headerCounters, Header.Collections >> 1, 1n);
    planAfterCollection(memory, freed, 16 * suspects < marking.cellsEnd);
    this.reminder.rest(this.automaticMs);
    if (freed > 0) this.reminder.noteGarbage();
  }

  /** Has all threads let go, and then collects. Returns whether over 1/256 of the heap was freed meanwhile. */
  private *thoroughly(isBlocking: boolean): Steps<boolean> {
    const { parts } = this;
    const collected = (): number => Number(Atomics.load(parts.memory.headerCounters, Header.CollectedWords >> 1));
    const before = collected();
    if ((yield* new Marking(parts.memory, parts.threads).findSuspects()) > 0) {
      const ring = ringForSuspects(parts.memory, true);
      // The boxes that a blocked thread weakens can go only after it yields, so its event loop must answer this ring too.
      if (!isBlocking) this.heardRing = ring;
      yield* letGo(parts);
      const end = performance.now() + PATIENCE_MS;
      while (!haveAnswered(parts, ring, isBlocking) && performance.now() < end) yield Pause.Waiting;
    }
    yield* parts.store.collectElsewhere?.() ?? this.cycle(PATIENCE_MS);
    // This counts what any thread has freed, since another may have been quicker.
    return collected() - before > parts.memory.capacity / 256;
  }

  private noteRescue(start: number, hasFreed: boolean): boolean {
    const now = performance.now();
    // Nine tenths of the time are left to the program, however often it runs into a heap that is really full.
    if (!hasFreed) this.restsUntil = now + LONGEST_WAIT_MS + 10 * (now - start);
    return hasFreed;
  }

  private advance<Result>(steps: Steps<Result>): IteratorResult<Pause, Result> {
    const { store } = this.parts;
    const snapshot = store.pin();
    try {
      return steps.next();
    } finally {
      store.unpin(snapshot);
    }
  }

  /** Gives `undefined` if the heap is closed first. Work that is not `isAwaited` keeps no thread alive. */
  private async drive<Result>(steps: Steps<Result>, isAwaited: boolean): Promise<Result | undefined> {
    let waitMs = 0;
    for (let sliceMs = SLICE_MS; !this.parts.store.isClosed; ) {
      const start = performance.now();
      let step = this.advance(steps);
      while (step.value === Pause.Brief && !step.done && performance.now() < start + sliceMs)
        step = this.advance(steps);
      if (step.done) return step.value;
      const end = performance.now();
      waitMs = step.value === Pause.Brief ? 0 : Math.min(LONGEST_WAIT_MS, 1 + waitMs * 1.25);
      await new Promise<void>((resume) => runOutside(() => later(resume, waitMs, isAwaited)));
      sliceMs = Math.max(SLICE_MS, performance.now() - end - waitMs);
    }
    return undefined;
  }

  private sleep(): void {
    const { header } = this.parts.memory;
    Atomics.wait(header, Header.SuspectsBell, Atomics.load(header, Header.SuspectsBell), 1);
  }
}

/** Calls `hear` once `rung` settles. The wait keeps neither the collector nor the memory alive. */
function hearAfter(rung: unknown, holder: WeakRef<CollectorHolder>): void {
  runOutside(() => Promise.resolve(rung).then(() => holder.deref()?.collector?.hear(holder)));
}

function later(resume: () => void, ms: number, keepsAlive: boolean): void {
  if (ms === 0 && keepsAlive) nextTurn(resume);
  else if (keepsAlive) setTimeout(resume, ms);
  else setTimeout(resume, ms).unref();
}

/** Null if `steps` has had to wait for longer than `ms` on end. */
function* within<Result>(ms: number, steps: Steps<Result>): Steps<Result | null> {
  let since = performance.now();
  for (let step = steps.next(); ; step = steps.next()) {
    if (step.done) return step.value;
    if (step.value === Pause.Brief) since = performance.now();
    else if (performance.now() - since > ms) return null;
    yield step.value;
  }
}
