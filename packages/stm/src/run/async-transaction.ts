import { type Ambient, runWithin } from '../core/context.js';
import type { Deadline } from '../core/deadline.js';
import type { Hook } from '../core/hooks.js';
import { type LocalSnapshot, localBoxes } from '../core/local.js';
import { isThenable } from '../core/nesting.js';
import { twoHeaps } from '../core/refusals.js';
import { attachedStores, type Store } from '../core/store.js';
import { Transaction } from '../core/transaction.js';
import { type Extent, WriteSet } from '../core/write-set.js';
import type { Interruption } from './interruption.js';

/**
 * One moment of the whole thread's state, shared by a transaction and its forks.
 * Until they choose a store it holds a snapshot of each: one taken later could show the shared half of a commit
 * whose local half they cannot see.
 */
class Snapshots {
  readonly local: LocalSnapshot = localBoxes.pin();
  private pins: Map<Store, number> | null = null;
  private chosen: Store | null = null;
  private users = 1;

  constructor() {
    if (attachedStores.size === 0) return;
    for (const reference of attachedStores) {
      const store = reference.deref();
      if (store !== undefined) this.pin(store);
    }
  }

  choose(store: Store): number {
    if (this.chosen !== null && this.chosen !== store) throw twoHeaps();
    this.chosen = store;
    // A store that is not here was attached after the transaction began.
    const snapshot = this.pins?.get(store) ?? this.pin(store);
    this.unpinAllBut(store);
    return snapshot;
  }

  retain(): this {
    this.users++;
    return this;
  }

  release(): void {
    if (--this.users > 0) return;
    localBoxes.unpin(this.local);
    this.unpinAllBut(null);
  }

  private pin(store: Store): number {
    const snapshot = store.pin();
    this.pins ??= new Map();
    this.pins.set(store, snapshot);
    return snapshot;
  }

  private unpinAllBut(kept: Store | null): void {
    if (this.pins === null) return;
    for (const [store, snapshot] of this.pins) {
      if (store === kept) continue;
      store.unpin(snapshot);
      this.pins.delete(store);
    }
  }
}

/** An attempt that follows awaits. A nested asynchronous level is a fork: an attempt of its own on the same snapshot. */
export class AsyncTransaction extends Transaction implements Ambient {
  /** Settles when the last nested transaction that was started in it has ended. */
  lastNested: Promise<unknown> | null = null;
  /** What can cut it short, and with it the levels nested in it. */
  interruption: Interruption | null = null;
  /** Null once it has ended. */
  private snapshots: Snapshots | null;
  /** While a fork has the write set, this attempt's part of it. */
  private loan: Extent | null = null;
  private bodyRunning = false;
  private cutShortBy: { readonly reason: unknown } | null = null;

  private constructor(snapshots: Snapshots, writes: WriteSet, readOnly: boolean, deadline: Deadline | null) {
    super(writes, true);
    this.begin(readOnly, true, deadline);
    this.snapshots = snapshots;
    this.localSnapshot = snapshots.local.version;
  }

  static open(readOnly: boolean, deadline: Deadline | null): AsyncTransaction {
    return new AsyncTransaction(new Snapshots(), new WriteSet(new Map()), readOnly, deadline);
  }

  /** Starts an attempt that sees this one's writes as they are now. It borrows them, to save a copy. */
  fork(): AsyncTransaction {
    this.resume();
    const fork = new AsyncTransaction((this.snapshots as Snapshots).retain(), this.writes, false, null);
    fork.writeBan = this.writeBan;
    this.loan = this.writes.extent();
    return fork;
  }

  /** Ends a fork, and gives back the write set, which must be as the fork got it, if it is still borrowed. */
  endFork(parent: AsyncTransaction): void {
    if (parent.loan !== null && parent.writes === this.writes) parent.loan = null;
    this.writes = new WriteSet(null);
    this.end();
  }

  resume(): this | null {
    if (this.snapshots === null) {
      if (this.cutShortBy !== null && this.bodyRunning) throw this.cutShortBy.reason;
      return null;
    }
    if (this.loan !== null) {
      // Work of this level runs beside a fork, so each needs its own write set after all.
      this.writes = this.writes.copy(this.loan);
      this.loan = null;
    }
    return this;
  }

  get hasEnded(): boolean {
    return this.snapshots === null;
  }

  /** Returns a promise only if `body` returns something to await. */
  run<T>(body: () => T | PromiseLike<T>): T | Promise<T> {
    const outcome = runWithin(this, body);
    if (outcome instanceof Promise || !isThenable(outcome)) return outcome as T | Promise<T>;
    // A lazy thenable, such as a query builder, does its work in `then`.
    return runWithin(this, () => Promise.resolve(outcome as PromiseLike<T>));
  }

  /** Like `run`, but if the attempt is cut short, the rest of its body can no longer use boxes at all. */
  runInterruptibly<T>(body: () => T | PromiseLike<T>, interruption: Interruption): T | Promise<T> {
    this.interruption = interruption;
    const outcome = this.run(body);
    if (!(outcome instanceof Promise)) return outcome;
    this.bodyRunning = true;
    const finished = outcome.finally(() => {
      this.bodyRunning = false;
    });
    return interruption.race(finished, (reason) => {
      this.cutShortBy = { reason };
    });
  }

  override end(): Hook[] | null {
    if (this.loan !== null) this.writes = new WriteSet(null);
    this.loan = this.lastNested = this.interruption = null;
    this.snapshots?.release();
    this.snapshots = null;
    return super.end();
  }

  protected override acquire(store: Store): number {
    return (this.snapshots as Snapshots).choose(store);
  }

  protected override release(): void {
    // `Snapshots` does, when the last fork has ended too.
  }
}
