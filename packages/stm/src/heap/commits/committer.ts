// The lock-free commit (Fernandes and Cachopo, 2011): prepare everything, publish it with one compare-and-swap,
// and let any thread write it back.

import { encoder } from '../../codec/encoder.js';
import { priorityMsFor, timeLeft } from '../../core/limits/deadline.js';
import type { CommitRequest, Store, Validator } from '../../core/store.js';
import { Commute, CopyOnRead, FREED } from '../../core/stored.js';
import { applyChanges } from '../../core/transaction.js';
import { BoxKind, type VBox, View } from '../../core/vbox.js';
import { performance } from '../../platform.js';
import { BlockAllocator, CellAllocator, isInReserve, noteFreeCell } from '../memory/allocator.js';
import { deathOf, isChain, markBorn, markDead, overheadOf, scatter, sizeFor } from '../memory/blocks.js';
import { Block, Body, CELL_WORDS, type Memory, Rec } from '../memory/layout.js';
import { hasRoomForPatches, heapFull, isWithinLimits } from '../memory/usage.js';
import { bodyAt } from '../reads/cells.js';
import { forget, type Views } from '../reads/views.js';
import type { Threads } from '../threads/threads.js';
import type { HeapSleepers } from '../waiting/sleepers.js';
import { isPatch, overheadOfAll, spliceBetween, weightLimitOn } from './patches.js';
import { type PendingWrite, pendingWritesOf, recycle } from './pending-write.js';
import { advanceClock, catchUp, install } from './records.js';

/** The most words that recent records keep, for memoized calls to be checked against. */
const LOG_WORDS = 1 << 17;

/** How often a writer looks at the clock before it helps: a rival that is running needs no help, and is slowed by it. */
const PATIENCE = 64;

/** A commit that loses a lap this long asks for priority. A quicker one does when its lost laps add up. */
const SLOW_LAP_MS = 0.2;

/** A commit that has all its memory and does not show yet. One of its two methods must follow. */
export interface Reservation {
  /** The live words after the commit. */
  readonly liveWords: number;
  publish(): void;
  abandon(): void;
}

export class Committer {
  readonly blocks: BlockAllocator;
  readonly cells: CellAllocator;
  private readonly logWords: number;
  /** The record of the commit under way, once it has one. */
  private record = 0;
  /** The writes of the commit under way, from when it is published until it is concluded. */
  private published: readonly PendingWrite[] | null = null;
  /** While a reservation is open, the commits that come in between do not release this thread's chunks. */
  private hasReservation = false;
  /** The version of this thread's last commit. */
  version = 0;
  /** The live words after that commit. */
  liveWords = 0;

  constructor(
    private readonly memory: Memory,
    private readonly threads: Threads,
    private readonly views: Views,
    private readonly sleepers: HeapSleepers,
    private readonly store: Store,
  ) {
    const horizon = (): number => threads.horizon();
    this.blocks = new BlockAllocator(memory, threads.owner, horizon);
    this.cells = new CellAllocator(memory, threads.owner, horizon);
    this.logWords = Math.min(LOG_WORDS, memory.words.length >> 8);
  }

  commit<P extends CommitRequest>(request: P, findConflict: Validator<P>): VBox | null {
    this.finishInterrupted();
    this.record = 0;
    const pending = pendingWritesOf(request.writes);
    try {
      const conflict = this.publish(request, findConflict, pending);
      if (conflict !== null) return conflict;
    } finally {
      if (this.published === null) this.abandon(pending);
    }
    try {
      this.conclude(pending, this.writeBack(pending));
      recycle(pending);
    } catch {
      // The stack has overflowed, but the commit stands. The thread keeps its chunks, or a sweep would take the commit's
      // unborn bodies.
      Promise.resolve().then(() => this.finishInterrupted());
    }
    return null;
  }

  /**
   * Does all of a commit that can fail. It is for the one thread that commits to a replica, and that keeps the snapshot
   * of `request` until the end. Meanwhile that thread may free garbage, and commit nothing else.
   */
  reserve(request: CommitRequest): Reservation {
    const { memory } = this;
    const pending = pendingWritesOf(request.writes);
    this.record = 0;
    try {
      this.prepare(request, pending, memory.last());
      this.applyCommutes(request, pending, request.snapshot);
      this.fillRecord(request, pending);
      this.link(request, pending, memory.last());
    } catch (error) {
      this.abandon(pending);
      throw error;
    }
    const { record, liveWords } = this;
    const ending = (end: () => void) => (): void => {
      this.hasReservation = false;
      this.record = record;
      end();
    };
    this.hasReservation = true;
    return {
      liveWords,
      publish: ending(() => this.publishReserved(request, pending)),
      abandon: ending(() => this.abandon(pending)),
    };
  }

  /** Finishes this thread's last commit, if that was published and then ran out of stack. */
  finishInterrupted(): void {
    if (this.published === null) return;
    const { pins } = this.threads;
    const snapshot = pins.pin();
    try {
      catchUp(this.memory);
      this.conclude(this.published, false);
    } finally {
      pins.unpin(snapshot);
    }
  }

  /** Returns null once the record is published, or the box that conflicts. */
  private publish<P extends CommitRequest>(
    request: P,
    findConflict: Validator<P>,
    pending: PendingWrite[],
  ): VBox | null {
    const { memory } = this;
    const { words } = memory;
    let validatedAt = request.snapshot;
    let lapStart = 0;
    for (let lap = 0; ; lap++) {
      const last = catchUp(memory, PATIENCE);
      const latest = memory.versionOf(last);
      if (latest !== validatedAt) {
        const conflict = findConflict(request, latest) ?? this.findFreed(pending, latest);
        if (conflict !== null) return conflict;
        validatedAt = latest;
      }
      if (lap === 0) this.prepare(request, pending, last);
      const hasNewBodies = lap === 0 || this.dropPatches(request, pending, last);
      if (this.applyCommutes(request, pending, latest) || hasNewBodies) this.fillRecord(request, pending);
      if (this.link(request, pending, last) && Atomics.compareExchange(words, last + Rec.Next, 0, this.record) === 0) {
        this.published = pending;
        this.version = latest + 1;
        return null;
      }
      lapStart = this.afterLostRace(request, lap, lapStart);
    }
  }

  private publishReserved(request: CommitRequest, pending: readonly PendingWrite[]): void {
    const { memory, record } = this;
    const last = memory.last();
    if (memory.words[record + Rec.Previous] !== last) this.link(request, pending, last);
    Atomics.store(memory.words, last + Rec.Next, record);
    this.version = memory.versionOf(record);
    this.conclude(pending, this.writeBack(pending));
  }

  /**
   * Takes the lease if the commit is starving: short commits could overtake a long validation or a slow commute for ever.
   * Returns the time at which the next lap starts.
   */
  private afterLostRace(request: CommitRequest, lap: number, lapStart: number): number {
    timeLeft(request.deadline);
    const now = performance.now();
    const ms = now - lapStart;
    const isStarving = lap > 0 && (ms >= SLOW_LAP_MS || (lap + 1) * (request.size + 64) >= 2048);
    if (isStarving) this.store.lease.tryTake(this, priorityMsFor(ms), null);
    return now;
  }

  /** A write conflicts with nothing but the freeing of its box. */
  private findFreed(pending: readonly PendingWrite[], latest: number): VBox | null {
    for (const { box, isNew } of pending) if (!isNew && this.store.versionAt(box, latest) === Infinity) return box;
    return null;
  }

  /** Gives new boxes their cells, which values may refer to, and then encodes the values. */
  private prepare(request: CommitRequest, pending: PendingWrite[], last: number): void {
    for (const { box, isNew } of pending) {
      if (!isNew) continue;
      box.cell = this.cells.allocate(box.serial);
      if (box.cell !== 0) {
        this.views.holdings.hold(box.cell);
        continue;
      }
      const least = pending.filter((write) => write.isNew).length * (CELL_WORDS + Block.MinSize);
      throw this.full(request, pending, CELL_WORDS, least);
    }
    for (const write of pending) {
      if (write.written === FREED || write.written instanceof Commute) continue;
      const mayPatch = write.box.kind === BoxKind.SelfValidated && !write.isNew;
      if (!mayPatch || !this.makePatch(request, pending, write, last)) this.makeBody(request, pending, write);
    }
  }

  /** Makes a body that says how the page differs from this thread's view of it, if that pays. */
  private makePatch(
    request: CommitRequest,
    pending: readonly PendingWrite[],
    write: PendingWrite,
    last: number,
  ): boolean {
    const { memory } = this;
    const splice = spliceBetween(write.box.value, write.stored);
    const base = splice === null ? 0 : this.bodyToPatch(write.box, last);
    if (base === 0 || memory.versionOf(base) !== write.box.version) return false;
    const limit = weightLimitOn(memory, base);
    const length = encoder.encode(splice, BoxKind.SelfValidated, request.writes, memory.shapes, limit);
    if (memory.words[base + Body.Weight] + sizeFor(Body.Value, length) > limit) return false;
    this.placeBody(request, pending, write, length);
    memory.words[write.body + Body.Weight] += memory.words[base + Body.Weight];
    write.patched = base;
    return true;
  }

  /** The body that `box` has after the commit `last`, or 0 if the heap has no room to spare for patches. */
  private bodyToPatch(box: VBox, last: number): number {
    const { memory } = this;
    return hasRoomForPatches(memory, last) ? bodyAt(memory, box.cell, box.serial, memory.versionOf(last)) : 0;
  }

  /** Writes whole the pages whose patches will not do after `last`. Returns whether there were any. */
  private dropPatches(request: CommitRequest, pending: PendingWrite[], last: number): boolean {
    const outdated = pending.filter(({ box, patched }) => patched !== 0 && patched !== this.bodyToPatch(box, last));
    for (const write of outdated) this.makeBody(request, pending, write);
    return outdated.length > 0;
  }

  /** Computes the commuted values from the newest ones, unless an earlier lap has. Returns whether it computed any. */
  private applyCommutes(request: CommitRequest, pending: PendingWrite[], latest: number): boolean {
    if (!request.hasCommutes) return false;
    let any = false;
    for (const write of pending) {
      if (!(write.written instanceof Commute)) continue;
      const base = this.store.versionAt(write.box, latest);
      if (base === write.base) continue;
      write.base = base;
      write.stored = applyChanges(write.box, write.written.since(null), this.store.read(write.box, latest));
      this.makeBody(request, pending, write);
      any = true;
    }
    return any;
  }

  private makeBody(request: CommitRequest, pending: readonly PendingWrite[], write: PendingWrite): void {
    if (write.body !== 0) markDead(this.memory, write.body, 0);
    write.body = write.patched = 0;
    const length = encoder.encode(write.stored, write.box.kind, request.writes, this.memory.shapes);
    this.placeBody(request, pending, write, length);
  }

  /** Copies what the encoder has into the heap. */
  private placeBody(
    request: CommitRequest,
    pending: readonly PendingWrite[],
    write: PendingWrite,
    length: number,
  ): void {
    const body = this.blocks.allocateBody(length);
    if (body === 0) throw this.full(request, pending, length, length);
    scatter(this.memory, body, Body.Value, encoder.words, length);
    // Not the size of its blocks: the same data must count the same, whatever holes it went into.
    this.memory.words[body + Body.Weight] = sizeFor(Body.Value, length);
    write.body = body;
  }

  /** Every lap uses the same record: a full heap has room for only a few that free everything. */
  private fillRecord(request: CommitRequest, pending: readonly PendingWrite[]): void {
    const length = 2 * pending.length;
    const pairs = encoder.scratch(length);
    for (let index = 0; index < pending.length; index++) {
      pairs[2 * index] = pending[index].box.cell;
      pairs[2 * index + 1] = pending[index].body;
    }
    this.record ||= this.blocks.allocateRecord(length);
    if (this.record === 0) throw this.full(request, pending, length, 0);
    scatter(this.memory, this.record, Rec.Pairs, pairs, length);
    this.memory.words[this.record + Rec.Next] = 0;
    this.memory.words[this.record + Rec.Count] = pending.length;
  }

  /** Fills in all that depends on following `last`. False if another commit has visibly got there first. */
  private link(request: CommitRequest, pending: readonly PendingWrite[], last: number): boolean {
    const { memory, record } = this;
    const { words, doubles, heads } = memory;
    let added = 0;
    let retired = 0;
    let overhead = words[last + Rec.Overhead];
    for (const { box, body, isNew, patched } of pending) {
      // A plain load is enough: if the head is not the one that `last` left, this record will not be published.
      const head = heads[box.cell];
      if (head < 0) return false;
      if (patched !== 0) {
        added -= words[patched + Body.Weight];
      } else if (!isNew) {
        retired += words[head + Body.Weight] + (body === 0 ? CELL_WORDS : 0);
        // Unlike the weight, the links between blocks may be followed only after an atomic load of the head.
        const hasLinks = isChain(memory, head) || (box.kind === BoxKind.SelfValidated && isPatch(memory, head));
        if (hasLinks) overhead -= overheadOfAll(memory, Math.abs(Atomics.load(heads, box.cell)));
      }
      if (body === 0) continue;
      overhead += overheadOf(memory, body);
      added += words[body + Body.Weight] + (isNew ? CELL_WORDS : 0);
      words[body + Body.Previous] = head;
    }

    const live = doubles[(last + Rec.LiveWords) >> 1] + added - retired;
    if (!isWithinLimits(memory, last, live, overhead)) {
      if (Atomics.load(words, last + Rec.Next) !== 0) return false;
      throw this.full(request, pending, added, 0);
    }
    const version = memory.versionOf(last) + 1;
    this.liveWords = live;
    words[record + Rec.Previous] = last;
    words[record + Rec.Overhead] = overhead;
    doubles[(record + Rec.PreviousDies) >> 1] = deathOf(memory, last);
    doubles[(record + Rec.LiveWords) >> 1] = live;
    doubles[(record + Rec.RetiredWords) >> 1] = doubles[(last + Rec.RetiredWords) >> 1] + retired;
    // A record is born with its death set, whether or not it is ever published. The larger it is, the sooner it goes.
    const lifetime = isInReserve(record) ? 1 : Math.ceil(this.logWords / (Rec.Pairs + 2 * pending.length));
    markDead(memory, record, version + lifetime);
    markBorn(memory, record, version);
    return true;
  }

  /** Writes the commit back. Returns whether the noted stamps belong to its bodies, which saves the next read its atomics. */
  private writeBack(pending: readonly PendingWrite[]): boolean {
    const { memory, record } = this;
    this.sleepers.favourOldest(pending);
    install(memory, record);
    for (const write of pending) write.stamp = memory.stamps[write.box.cell];
    return advanceClock(memory, record);
  }

  /** Ends a commit that is written back. It caches the values, so that this thread need not decode them. */
  private conclude(pending: readonly PendingWrite[], hasStamps: boolean): void {
    for (const { box, stored, isNew, stamp } of pending) {
      if (isNew) this.views.add(box);
      if (stored === FREED) {
        forget(box);
      } else if (box.kind !== BoxKind.Object) {
        box.value = stored;
        box.version = this.version;
        box.stamp = hasStamps && !(stored instanceof CopyOnRead) ? stamp : View.NoStamp;
      }
    }
    this.endCommit();
    this.published = null;
    this.views.sweepIfDue();
  }

  private abandon(pending: readonly PendingWrite[]): void {
    // Until `link` has run, nothing else leaves a hint that the record's blocks are garbage.
    markDead(this.memory, this.record, 0);
    for (const { box, body, isNew } of pending) {
      markDead(this.memory, body, 0);
      if (!isNew || box.cell === View.UnbornCell) continue;
      noteFreeCell(this.memory, box.cell, 0);
      this.views.holdings.release(box.cell);
      box.cell = View.UnbornCell;
    }
    this.endCommit();
  }

  private endCommit(): void {
    if (!this.hasReservation) {
      this.blocks.endCommit();
      this.cells.endCommit();
    }
    this.store.lease.release(this);
    encoder.endCommit();
  }

  /** The error for a commit that lacks `needed` words. The values that have no body yet come to at least `unplaced`. */
  private full(request: CommitRequest, pending: readonly PendingWrite[], needed: number, unplaced: number): Error {
    const { words, heads } = this.memory;
    let growth = unplaced;
    for (const { box, written, body, isNew } of pending) {
      if (body !== 0) growth += words[body + Body.Weight] + (isNew ? CELL_WORDS : 0);
      if (isNew) continue;
      growth -= words[Math.abs(Atomics.load(heads, box.cell)) + Body.Weight] + (written === FREED ? CELL_WORDS : 0);
    }
    return heapFull(this.memory, this.threads, request, needed, growth);
  }
}
