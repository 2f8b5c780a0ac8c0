import { SharedBox } from '../box.js';
import { admit } from '../codec/admit.js';
import { freed } from '../core/refusals.js';
import type { CommitRequest, Lease, Sleepers, Store, Validator } from '../core/store.js';
import { CopyOnRead } from '../core/stored.js';
import { BoxKind, type VBox, View } from '../core/vbox.js';
import { dependents } from '../core/versions/dependents.js';
import { HeapFullError } from '../errors.js';
import { threadId } from '../platform.js';
import { CLOSED_LEASE, CLOSED_SLEEPERS, NO_STAMPS, refuseClosed } from './closed.js';
import { Collector } from './collector/collector.js';
import { Holdings } from './collector/holdings.js';
import type { Parts } from './collector/parts.js';
import { Committer } from './commits/committer.js';
import { catchUp, visitWrites } from './commits/records.js';
import { describeLargest, type HeapUsage, usageOf } from './memory/breakdown.js';
import { Header, type Memory } from './memory/layout.js';
import { type HeapStats, hasRoomForEntries, heapStats, isBurden, liveShare } from './memory/usage.js';
import { bodyAt } from './reads/cells.js';
import { Decoding } from './reads/decoding.js';
import { Views } from './reads/views.js';
import { Threads } from './threads/threads.js';
import { HeapLease } from './waiting/lease.js';
import { Observers } from './waiting/observers.js';
import { HeapSleepers } from './waiting/sleepers.js';

/** Stamps and unused serials are dropped after this many commits, long before one could come round to the same value. */
const STAMP_LIFETIME = 2 ** 26;
/** Taking serials one by one would move a cache line between the cores at each write. */
const SERIALS_AT_ONCE = 64;

/** All that leads to the heap's memory, so that a closed store can let go of it at once. */
export interface AllParts extends Parts {
  readonly lease: HeapLease;
  readonly sleepers: HeapSleepers;
  readonly observers: Observers;
  readonly decoding: Decoding;
  readonly collector: Collector;
}

/** This thread's attachment to a shared heap. A closed store allows nothing but the ending of a transaction. */
export class HeapStore implements Store {
  readonly isDurable: boolean = false;
  stamps: Int32Array;
  lease: Lease;
  sleepers: Sleepers;
  indexedFields: VBox<readonly string[]> | null = null;
  /** Where this thread's last transaction stands in the commit order, and whether it wrote. */
  lastVersion = 0;
  lastWrote = false;

  /** Null once the store is closed. */
  private parts: AllParts | null;
  /** The parts of a closed store that has yet to give up its slot. */
  private leaving: AllParts | null = null;
  private isCommitting = false;
  private stampsTrustedUntil = 0;
  private serialsEnd = 0;
  private serialsLeft = 0;
  /** The version up to which the dependents have heard of this heap's writes, or -1 before it is first asked for. */
  private notedUpTo = -1;

  constructor(memory: Memory) {
    const threads = new Threads(memory);
    const views = new Views(memory, this, threads.pins, new Holdings(memory, threads.slot));
    const lease = new HeapLease(memory, threads.slot);
    const sleepers = new HeapSleepers(memory, threads, this, lease);
    const committer = new Committer(memory, threads, views, sleepers, this);
    const decoding = new Decoding(memory, views, threads.pins);
    const observers = new Observers(memory, threads, this);
    const parts: Parts = { store: this, memory, threads, views, committer };
    this.parts = { ...parts, lease, sleepers, observers, decoding, collector: new Collector(parts) };
    this.stamps = memory.stamps;
    this.lease = lease;
    this.sleepers = sleepers;
  }

  get isClosed(): boolean {
    return this.parts === null;
  }

  /** False while a commit is known to be bound to fail. */
  get isWritable(): boolean {
    return !this.isClosed;
  }

  get memory(): Memory {
    return this.open().memory;
  }

  get threads(): Threads {
    return this.open().threads;
  }

  get views(): Views {
    return this.open().views;
  }

  get liveShare(): number {
    return liveShare(this.memory);
  }

  /** All that another thread needs to attach. */
  handle(): { readonly atomStmHeap: SharedArrayBuffer } {
    return { atomStmHeap: this.memory.buffer };
  }

  /** Throws if this thread has closed the store. */
  checkOpen(): void {
    this.open();
  }

  /** Calls `close` at once or, in a store that lets transactions finish first, when they have. */
  closeBy(close: () => void): void {
    close();
  }

  /** Calls off a closing that is still waiting. */
  stayOpen(): void {}

  /** Gives up the slot and the memory. If the stack overflows on the way, another call does the rest. */
  close(): void {
    if (this.parts !== null) {
      this.parts.committer.finishInterrupted();
      this.leaving = this.parts;
      this.parts = null;
      this.stamps = NO_STAMPS;
      this.lease = CLOSED_LEASE;
      this.sleepers = CLOSED_SLEEPERS;
    }
    // If a function given to `commute` has called `close`, that commit will fail, and needs its chunks to take its blocks
    // back. `commit` then calls this again.
    if (this.leaving === null || this.isCommitting) return;
    this.leaving.sleepers.close();
    this.leaving.observers.close();
    this.leaving.collector.close();
    this.leaving.lease.close();
    this.leaving.threads.leave();
    this.leaving = null;
  }

  pin(): number {
    const { committer, threads, views } = this.open();
    committer.finishInterrupted();
    const snapshot = threads.pins.pin();
    if (snapshot > this.stampsTrustedUntil) {
      views.distrustStamps();
      this.serialsLeft = 0;
      this.stampsTrustedUntil = snapshot + STAMP_LIFETIME;
    }
    return snapshot;
  }

  repin(snapshot: number): void {
    this.parts?.threads.pins.repin(snapshot);
  }

  unpin(snapshot: number): void {
    this.parts?.threads.pins.unpin(snapshot);
  }

  isBurden(snapshot: number): boolean {
    return !this.isClosed && isBurden(this.memory, this.threads.pins.recordOf(snapshot));
  }

  hasRoomForEntries(): boolean {
    return hasRoomForEntries(this.memory);
  }

  latest(): number {
    return this.memory.versionOf(catchUp(this.memory));
  }

  newBox<T>(kind: BoxKind, name: string | undefined): SharedBox<T> {
    return new SharedBox(this, this.nextSerial(), kind, name);
  }

  boxAt(cell: number, serial: number, name: string): VBox {
    const box = this.parts?.views.resolve(cell, serial, BoxKind.Value, name);
    return box ?? Object.assign(new SharedBox(this, serial, BoxKind.Value, name), { cell });
  }

  nextSerial(): number {
    const { header } = this.memory;
    if (this.serialsLeft === 0) {
      this.serialsEnd = Atomics.add(header, Header.NextSerial, SERIALS_AT_ONCE) + SERIALS_AT_ONCE;
      this.serialsLeft = SERIALS_AT_ONCE;
    }
    return (this.serialsEnd - this.serialsLeft--) | 0;
  }

  numberOf(box: VBox): number {
    return box.serial;
  }

  read(box: VBox, at: number): unknown {
    const { memory, decoding, views } = this.open();
    // The stamp comes first, so that it is never newer than the body that it is cached with.
    const stamp = Atomics.load(memory.stamps, box.cell);
    const body = bodyAt(memory, box.cell, box.serial, at);
    if (body === 0) throw freed(box);
    // Such a box has the object itself as its value.
    if (box.kind === BoxKind.Object && views.makesObjects) return decoding.valueOf(body, box);
    const version = memory.versionOf(body);
    if (version !== box.version) {
      box.value = decoding.valueOf(body, box);
      box.version = version;
    }
    const isNewest = Atomics.load(memory.heads, box.cell) === body;
    // A `CopyOnRead` stays off the fast path, which would hand out the cached one itself.
    box.stamp = isNewest && !(box.value instanceof CopyOnRead) ? stamp : View.NoStamp;
    return box.value;
  }

  versionAt(box: VBox, at: number): number {
    if (this.stamps[box.cell] === box.stamp && box.version <= at) return box.version;
    const { memory } = this.open();
    const body = bodyAt(memory, box.cell, box.serial, at);
    return body === 0 ? Infinity : memory.versionOf(body);
  }

  admit(value: unknown, name?: string, before?: unknown): unknown {
    this.checkOpen();
    return admit(value, this, name, before);
  }

  commit<P extends CommitRequest>(request: P, findConflict: Validator<P>): VBox | null {
    const { committer, observers, collector } = this.open();
    this.isCommitting = true;
    try {
      const conflict = committer.commit(request, findConflict);
      if (conflict !== null) return conflict;
      this.lastVersion = committer.version;
      this.lastWrote = true;
      observers.noteCommit(request.writes);
      collector.afterCommit(committer.liveWords);
      return null;
    } catch (error) {
      throw error instanceof HeapFullError ? this.explain(error) : error;
    } finally {
      this.isCommitting = false;
      if (this.leaving !== null) this.close();
    }
  }

  async collect(): Promise<void> {
    await this.open().collector.collect();
    this.checkOpen();
  }

  makeRoom(ms: number): boolean {
    return this.parts?.collector.makeRoom(ms) ?? false;
  }

  makeRoomAsync(): Promise<boolean> | null {
    return this.parts?.collector.makeRoomAsync() ?? null;
  }

  /** Every commit shows as soon as it is made. */
  async sync(): Promise<void> {
    this.checkOpen();
  }

  /** What tells this thread from all others that use the data. */
  get owner(): number {
    return threadId;
  }

  /** Whether the thread `owner` is still there. A durable heap may know only while that thread calls `showPresence`. */
  isPresent(owner: number): boolean {
    return this.threads.isAttached(owner);
  }

  showPresence(_isWanted: boolean): void {}

  stats(): HeapStats {
    return heapStats(this.memory, this.threads);
  }

  usage(): HeapUsage {
    return usageOf(this.open());
  }

  noteReader(snapshot: number): void {
    this.checkOpen();
    this.lastVersion = snapshot;
    this.lastWrote = false;
  }

  count(event: 'conflicts' | 'retries'): void {
    if (this.isClosed) return;
    Atomics.add(this.memory.headerCounters, (event === 'conflicts' ? Header.Conflicts : Header.Retries) >> 1, 1n);
  }

  observe(boxes: readonly VBox[], since: number, wake: () => void): () => void {
    return this.open().observers.add({ boxes, since, wake });
  }

  watch(box: VBox): void {
    this.parts?.views.watch(box);
  }

  noteWrites(upTo: number): boolean {
    const { memory, threads } = this.open();
    if (upTo <= this.notedUpTo) return upTo === this.notedUpTo;
    if (this.notedUpTo >= 0 && !visitWrites(memory, this.notedUpTo, upTo, threads.pins.oldest, this.noteWrite)) {
      dependents?.forgetAll();
    }
    this.notedUpTo = upTo;
    return true;
  }

  /**
   * If live data fills the heap, has the transaction try again after a collection. If none is due, adds the largest data to
   * the message.
   */
  protected explain(error: HeapFullError): HeapFullError {
    const { parts } = this;
    if (parts === null || error.heldByThread !== undefined) return error;
    if (parts.collector.noteFull()) return new HeapFullError(error.message, undefined, true);
    return new HeapFullError(`${error.message} ${describeLargest(parts)}`, undefined, error.transient);
  }

  protected open(): AllParts {
    return this.parts ?? refuseClosed();
  }

  private readonly noteWrite = (cell: number): void => {
    const box = this.views.watchedAt(cell);
    if (box !== undefined) dependents?.noteWrite(box);
  };
}
