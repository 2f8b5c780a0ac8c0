import type { CollectionLog } from './collection-log.js';
import { type Hook, undone } from './hooks.js';
import type { Deadline } from './limits/deadline.js';
import { needStackForStep } from './limits/stack.js';
import { WaitLimits } from './limits/wait-limits.js';
import { freed, RETRY, readOnly, twoHeaps } from './refusals.js';
import type { CommitRequest, Store } from './store.js';
import { type Change, Commute, expose, FREED, Indirect, rewrites } from './stored.js';
import type { Reason } from './tracing.js';
import { type NestedReadSet, Tracing } from './tracing.js';
import { toStored } from './values.js';
import type { VBox } from './vbox.js';
import { localBoxes } from './versions/local.js';
import type { Snapshots } from './versions/snapshots.js';
import { bodyAt, newMark, type Viewpoint } from './versions/viewpoint.js';
import { REUSE_LIMIT, type WriteSet } from './write-set.js';

/** The local snapshot of a transaction that has yet to take one. No box is that old. */
export const NOT_TAKEN = -1;

export const READ_ONLY = 'in a read-only transaction. Remove the write, or the readOnly option.';

/** One attempt at a transaction: its snapshot, what it has read and what it will write. */
export class Transaction implements Viewpoint, CommitRequest {
  localSnapshot = 0;
  /** The one store that the attempt has used so far, and its snapshot there. */
  store: Store | null = null;
  snapshot = 0;
  /** Null as long as no other transaction of this thread can run before it ends. */
  snapshots: Snapshots | null = null;

  /** False in a read-only transaction, which logs nothing. */
  tracking = true;
  /** Boxes that carry this mark are already in `reads`. */
  mark = 0;
  /**
   * While `mark` equals this, nothing watches the attempt, and a local box that it reads only gets the mark as its `readBy`.
   * A recording has a mark of its own. 0 in an attempt that lists all its reads.
   */
  unwatchedMark = 0;
  hasUnlistedReads = false;
  /** Whether the body may not let other transactions of this thread run. */
  isExclusive = false;
  reads: VBox[] = [];
  readCount = 0;
  hooks: Hook[] = [];
  /** Null until the attempt uses a collection. */
  collections: CollectionLog | null = null;

  /** If writing is not allowed, the end of the error message that says why. */
  writeBan: string | null = null;
  /** Set by `retry`, so that a `catch` which swallows the signal cannot make the attempt commit. */
  retrying = false;
  deadline: Deadline | null = null;
  /** Null until `waitLimits` is asked for. */
  waits: WaitLimits | null = null;

  hasCommutes = false;
  /** How many slots of the write set a fork has from its parent. */
  protected inherited = 0;
  readonly tracing: Tracing = new Tracing();

  constructor(
    public writes: WriteSet,
    readonly isAsync: boolean,
  ) {}

  get size(): number {
    return this.readCount + this.writes.count + (this.collections?.size ?? 0);
  }

  /** Whether the attempt must not commit, whatever its body has caught. */
  get mustRunAgain(): boolean {
    return this.retrying || (this.snapshots !== null && this.snapshots.missed !== null);
  }

  get hasEffects(): boolean {
    return this.writes.count > 0 || this.hooks.length > 0;
  }

  get epoch(): number {
    return this.tracing.epoch;
  }

  begin(isReadOnly: boolean, tracking: boolean, deadline: Deadline | null, waits: WaitLimits | null): void {
    this.deadline = deadline;
    this.waits = waits;
    this.localSnapshot = localBoxes.clock;
    this.tracking = tracking;
    this.writeBan = isReadOnly ? READ_ONLY : null;
    if (tracking) this.mark = newMark();
    this.unwatchedMark = 0;
    this.hasUnlistedReads = false;
  }

  /** Comes before the first look at a committed version, in a transaction that may have put its snapshot off. */
  takeSnapshot(): number {
    if (this.localSnapshot === NOT_TAKEN) this.localSnapshot = (this.snapshots as Snapshots).take();
    return this.localSnapshot;
  }

  markUncacheable(reason: Reason): void {
    this.tracing.markUncacheable(reason);
  }

  /** Whether the attempt can use `store`. If so, it has a snapshot there from now on. */
  enter(store: Store | null): boolean {
    if (store === null) return true;
    if (store.isClosed) return false;
    if (this.store === null) this.bind(store);
    return this.store === store;
  }

  /** Whether the attempt can use the store of `box`, and the box is not freed. */
  isLive(box: VBox): boolean {
    if (box.store === null) return true;
    return this.enter(box.store) && !this.isFreed(box.store, box, this.writes.find(box));
  }

  waitLimits(): WaitLimits {
    this.waits ??= new WaitLimits();
    return this.waits;
  }

  /** A nested level with these limits has retried. Throws if they have run out. */
  waitWithin(firstRead: VBox | undefined, deadline: Deadline | null, signal: AbortSignal | undefined): void {
    this.markUncacheable('waited with a time limit');
    this.waitLimits().waitWithin(firstRead, deadline, signal);
  }

  /** Ends the attempt, and leaves the object ready for another. Returns the hooks, if it has any. */
  end(): Hook[] | null {
    this.collections?.end();
    if (this.snapshots !== null || this.store !== null) this.unpin();
    if (this.readCount > 0) this.truncateReads(0);
    if (this.reads.length > REUSE_LIMIT) this.reads = [];
    this.tracing.clear();
    this.writes.clear();
    this.retrying = this.hasCommutes = false;
    this.waits = this.collections = null;

    const hooks = this.hooks;
    if (hooks.length === 0) return null;
    this.hooks = [];
    return hooks;
  }

  read(box: VBox): unknown {
    if (!this.tracking) return this.readCommitted(box);
    const slot = this.writes.find(box);
    if (slot >= 0) return this.readOwn(box, slot);
    const value = this.readCommitted(box);
    this.logRead(box);
    return value;
  }

  /** The value of `box` in the snapshot. Logs nothing. */
  readCommitted(box: VBox): unknown {
    const store = box.store;
    if (store === null) return box.version <= this.localSnapshot ? box.value : this.readOlder(box);
    // A plain load is enough: the load that took the snapshot made every stamp up to it visible.
    if (store === this.store && store.stamps[box.cell] === box.stamp && box.version <= this.snapshot) return box.value;
    return expose(this.readStore(store, box));
  }

  /** The value that the attempt has most likely seen in `box`. Takes no snapshot, and logs nothing. */
  lastSeen(box: VBox): unknown {
    const slot = this.writes.find(box);
    return slot < 0 ? box.value : this.writes.values[slot];
  }

  /** Whether each use of a collection must be logged as it is made, because a recording or a fork needs it. */
  get isWatched(): boolean {
    return this.tracing.recorder !== null;
  }

  /** Hears of an edit of a collection. Only an attempt that has forked has a use for that. */
  noteChange(_change: object): void {}

  get changeCount(): number {
    return this.collections === null ? 0 : this.collections.changeCount;
  }

  logRead(box: VBox): void {
    const { mark } = this;
    if (box.store === null && mark === this.unwatchedMark) {
      box.readBy = mark;
      this.hasUnlistedReads = true;
    } else if (box.mark !== mark) {
      box.mark = mark;
      this.reads[this.readCount++] = box;
    }
  }

  /** Counts the boxes of `set` as read. */
  logReadSet(set: NestedReadSet): void {
    if (!this.tracking || set.size === 0 || set.mark === this.mark) return;
    this.takeSnapshot();
    if (set.store !== null) this.bind(set.store);
    set.mark = this.mark;
    this.tracing.nestedReadSets.push(set);
  }

  truncateReads(count: number): void {
    for (let index = count; index < this.readCount; index++) this.reads[index] = undefined as never;
    this.readCount = count;
  }

  /** Writes a value that is already in its stored form. */
  write(box: VBox, stored: unknown): void {
    const slot = this.prepareWrite(box);
    if (typeof stored === 'object' && stored === (slot < 0 ? box.value : this.writes.values[slot])) rewrites.count++;
    this.put(box, slot, stored);
  }

  /** Gives a new shared box its first value. `isRemade` says that a replay of the call makes a box of its own. */
  create(box: VBox, stored: unknown, isRemade = false): void {
    if (isRemade) this.tracing.recorder?.noteMade(box);
    else this.tracing.noteMade(box);
    if (this.writeBan !== null) this.refuse(readOnly(box, this.writeBan));
    this.bind(box.store as Store);
    this.put(box, -1, stored);
  }

  commute(box: VBox, change: Change, isReplayed = true): void {
    const slot = this.prepareWrite(box);
    this.hasCommutes = true;
    const queued = slot < 0 ? null : this.writes.values[slot];
    if (slot < this.inherited || queued instanceof Commute) {
      this.put(box, slot, new Commute(change, queued instanceof Commute ? queued : null));
      return;
    }
    // The transaction has set the box, so the value is known. A replay elsewhere would have to queue the change.
    if (isReplayed) this.markUncacheable('used a commuted box');
    this.put(box, slot, applyChanges(box, [change], this.readOwn(box, slot)));
  }

  /** Drops the innermost level, given the counts of hooks and changes from when it was opened. */
  undoLevel(outerStart: number, hookCount: number, changeCount: number): void {
    this.collections?.undoTo(changeCount);
    this.writes.undoLevel(outerStart);
    if (this.hooks.length > hookCount) for (const hook of undone(this.hooks.splice(hookCount))) this.hooks.push(hook);
    this.tracing.endEpoch();
  }

  /** Makes `store` the one store of this transaction, and takes a snapshot there. */
  bind(store: Store): void {
    if (this.store === store) return;
    if (this.store !== null) this.refuse(twoHeaps(this.store, store));
    needStackForStep();
    this.takeSnapshot();
    this.snapshot = (this.snapshots === null ? store.pin() : this.snapshots.choose(store)) ?? this.refuse(RETRY);
    this.store = store;
  }

  private unpin(): void {
    if (this.snapshots !== null) this.snapshots.release();
    else this.store?.unpin(this.snapshot);
    this.store = this.snapshots = null;
    this.snapshot = 0;
  }

  private readOlder(box: VBox): unknown {
    this.takeSnapshot();
    return bodyAt(box, this).value;
  }

  private readStore(store: Store, box: VBox): unknown {
    if (store !== this.store) {
      this.bind(store);
      if (store.stamps[box.cell] === box.stamp && box.version <= this.snapshot) return box.value;
    }
    try {
      return store.read(box, this.snapshot);
    } catch (error) {
      this.refuse(error);
    }
  }

  protected readOwn(box: VBox, slot: number): unknown {
    const value = this.writes.values[slot];
    this.tracing.recorder?.noteOwnRead(box, slot);
    if (!(value instanceof Indirect)) return value;
    if (value === FREED) throw freed(box);
    if (!(value instanceof Commute)) return expose(value);

    // Looking at a commuted box makes it an ordinary read, which can conflict.
    this.markUncacheable('used a commuted box');
    const base = this.readBeneath(box, slot);
    // Keeps the result before the last change too. A fork's last change is queued anew in its parent, so the next fork can
    // reuse only that result.
    if (value.seen === null && value.previous !== null) resultOf(box, value.previous, base);
    return expose(resultOf(box, value, base));
  }

  /** The value that the commutes in `slot` apply to: the committed one or, in a fork, what its parent has set. */
  private readBeneath(box: VBox, slot: number): unknown {
    const beneath = this.writes.beneathCommutes(slot);
    if (beneath >= 0) return this.readOwn(box, beneath);
    const committed = this.readCommitted(box);
    this.logRead(box);
    return committed;
  }

  /** Throws unless `box` may be written. Returns its slot in the write set, or -1. */
  private prepareWrite(box: VBox): number {
    const slot = this.writes.find(box);
    if (this.writeBan !== null || box.store !== null) this.checkWrite(box, slot);
    return slot;
  }

  private checkWrite(box: VBox, slot: number): void {
    if (this.writeBan !== null) this.refuse(readOnly(box, this.writeBan));
    this.bind(box.store as Store);
    if (this.isFreed(box.store as Store, box, slot)) this.refuse(freed(box));
  }

  private isFreed(store: Store, box: VBox, slot: number): boolean {
    return slot < 0 ? store.versionAt(box, this.snapshot) === Infinity : this.writes.values[slot] === FREED;
  }

  /** Throws `error`. A call that catches it must not be cached: no read set says when it would be thrown again. */
  refuse(error: unknown): never {
    this.markUncacheable('was refused');
    throw error;
  }

  protected put(box: VBox, slot: number, stored: unknown): void {
    this.writes.put(box, slot, stored);
    this.tracing.noteWrite(slot < 0);
  }
}

// Reading a commuted box runs a user's function with no transaction active. `active` is kept in this file for that reason.

/** The transaction whose synchronous body is running. */
export let active: Transaction | null = null;
let commuting = false;

/** Runs a synchronous body of `transaction`. Restoring `active` takes no call, so not even a stack overflow can prevent it. */
export function runActive<T>(transaction: Transaction | null, body: () => T): T {
  const suspended = active;
  active = transaction;
  try {
    return body();
  } finally {
    active = suspended;
  }
}

/** Whether a function that was given to `commute` is running. */
export function isCommuting(): boolean {
  return commuting;
}

/** Calls a function that was given to `commute`. */
function callCommuting(change: (value: never) => unknown, value: unknown): unknown {
  const suspended = active;
  active = null;
  commuting = true;
  try {
    return change(value as never);
  } finally {
    commuting = false;
    active = suspended;
  }
}

/** What the changes up to `last` make of `base`. Starts from the latest result that is known. */
function resultOf(box: VBox, last: Commute, base: unknown): unknown {
  let known: Commute | null = last;
  while (known !== null && known.seen === null) known = known.previous;
  last.seen ??= { value: applyChanges(box, last.since(known), known ? expose(known.seen?.value) : base) };
  return last.seen.value;
}

/** The stored form of what commuting `changes` make of `value`. */
export function applyChanges(box: VBox, changes: readonly Change[], value: unknown): unknown {
  let stored = value;
  for (const change of changes) stored = toStored(box, callCommuting(change, expose(stored)), stored);
  return stored;
}
