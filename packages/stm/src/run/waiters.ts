// The asynchronous transactions of this thread that wait in `retry`. A change wakes them in the order of their arrival,
// and each has priority over later transactions until it has made its attempt.

import { performance } from 'node:perf_hooks';
import { localBoxes } from '../core/local.js';
import type { Place } from '../core/store.js';
import type { VBox } from '../core/vbox.js';
import type { WriteSet } from '../core/write-set.js';
import type { Setback } from './attempts.js';
import { ByArrival } from './by-arrival.js';
import { type Ending, Line, type Member } from './line.js';

/** Those that have been woken and are in no line yet, by the box that woke them. */
const woken = new Map<VBox, Waiter[]>();
/** Those that have priority, by the boxes that they waited for. */
const claims = new Map<VBox, ByArrival<Waiter>>();

/** A transaction that has retried, from then until it ends. */
export class Waiter implements Member {
  boxes: ReadonlySet<VBox> = new Set();
  line: Line | null = null;
  isNew = true;
  isPicky = false;
  /** Ends its sleep. Null unless it is asleep, woken or in line. */
  private resume: (() => void) | null = null;
  private cancels: (() => void)[] = [];
  private limitMs = 0;
  /** From `start` to `end`. */
  private attempt: { readonly start: number; readonly timer: NodeJS.Timeout; heldUp: (() => void)[] } | null = null;
  /** How often it has held others up and then retried, and until when it therefore has no priority. */
  private vainHolds = 0;
  private yieldsUntil = 0;

  constructor(
    readonly arrival: number,
    private readonly isReadOnly: boolean,
  ) {}

  /** Settles when it may run again, after a box that it read has changed. It then has priority for `limitMs`. */
  sleep({ reads, snapshot, localSnapshot }: Setback, place: Place | null, limitMs: number): Promise<void> {
    const resumed = this.suspend(reads ?? [], limitMs);
    const local = [...this.boxes].filter((box) => box.store === null);
    const shared = [...this.boxes].filter((box) => box.store !== null);
    let isWoken = false;
    const wake = (box: VBox): void => {
      if (!isWoken) noteWoken(this, box);
      isWoken = true;
    };
    this.cancels.push(localBoxes.subscribe(local, localSnapshot, wake));
    if (place !== null && shared.length > 0) this.cancels.push(place.subscribe(shared, snapshot, limitMs, wake));
    // Last, so that it is in line again before the next one starts, if a box has changed already.
    this.endAttempt('retried');
    return resumed;
  }

  /** Like `sleep`, after a conflict on `cause`. It goes straight back to its place in line. */
  requeue(reads: readonly VBox[], cause: VBox, limitMs: number): Promise<void> {
    const resumed = this.suspend(reads, limitMs);
    noteWoken(this, cause);
    this.endAttempt('failed');
    return resumed;
  }

  start(): void {
    const start = performance.now();
    this.attempt = { start, timer: setTimeout(() => this.endAttempt('overdue'), this.limitMs), heldUp: [] };
    const isWatcher = this.isReadOnly || (this.isNew && this.line?.nature === 'watching');
    if (!isWatcher && start >= this.yieldsUntil) this.claim();
    this.isNew = false;
    this.resume?.();
    this.resume = null;
  }

  /** Stops sleeping, for any other reason than a change. */
  stopSleeping(): void {
    if (this.resume === null) return;
    lineUp();
    this.unsubscribe();
    this.resume = null;
    this.line?.remove(this);
  }

  /** Its attempt is about to commit `writes`. */
  noteWrites({ boxes, count }: WriteSet): void {
    if (this.attempt !== null) this.line?.noteWrites(this, boxes.slice(0, count));
  }

  /** Gives up its priority, and lets the next one go. */
  endAttempt(ending: Ending): void {
    const { attempt } = this;
    if (attempt === null) return;
    this.attempt = null;
    clearTimeout(attempt.timer);
    this.withdrawClaims();
    if (attempt.heldUp.length > 0 && (ending === 'retried' || ending === 'overdue')) this.noteVainHold(attempt.start);
    this.line?.noteEnding(this, ending);
    lineUp();
    this.line?.advance();
    for (const release of attempt.heldUp) release();
  }

  /** Settles when it has lost its priority. */
  holdUp(): Promise<void> {
    return new Promise((resolve) => this.attempt?.heldUp.push(resolve));
  }

  unsubscribe(): void {
    for (const cancel of this.cancels.splice(0)) cancel();
  }

  private suspend(reads: readonly VBox[], limitMs: number): Promise<void> {
    this.withdrawClaims();
    this.boxes = new Set(reads);
    this.limitMs = limitMs;
    return new Promise((resolve) => {
      this.resume = resolve;
    });
  }

  /**
   * One that only watches a box must not slow its writers for ever. Attempts count in pairs: the first may hold up the
   * very release that the second is woken by.
   */
  private noteVainHold(start: number): void {
    const now = performance.now();
    if (now - start >= 1 && ++this.vainHolds % 2 === 0) this.yieldsUntil = now + (now - start) * 2 ** this.vainHolds;
  }

  private claim(): void {
    for (const box of this.boxes) {
      if (!claims.has(box)) claims.set(box, new ByArrival());
      claims.get(box)?.add(this);
    }
  }

  private withdrawClaims(): void {
    if (claims.size === 0) return;
    for (const box of this.boxes) {
      const claimants = claims.get(box);
      if (claimants?.delete(this) && claimants.items.length === 0) claims.delete(box);
    }
  }
}

/** Runs in the middle of a commit, so it only takes note. */
function noteWoken(waiter: Waiter, box: VBox): void {
  if (woken.size === 0) Promise.resolve().then(lineUp);
  const group = woken.get(box);
  if (group === undefined) woken.set(box, [waiter]);
  else group.push(waiter);
}

function lineUp(): void {
  for (const [box, group] of woken) {
    woken.delete(box);
    for (const waiter of group) waiter.unsubscribe();
    Line.of(box, group).advance();
  }
}

/** The last waiter that arrived before `arrival` and has priority over one of `writes`, if there is one. */
export function waiterAhead(writes: WriteSet, arrival: number): Waiter | null {
  if (woken.size > 0) lineUp();
  let ahead: Waiter | null = null;
  for (let slot = 0; slot < writes.count && claims.size > 0; slot++) {
    const waiter = claims.get(writes.boxes[slot])?.lastBefore(arrival);
    if (waiter !== undefined && waiter.arrival > (ahead?.arrival ?? 0)) ahead = waiter;
  }
  return ahead;
}
