// What happens between the attempts of a transaction, whether it waits by blocking or by awaiting.

import { type Deadline, priorityMsFor, timeLeft } from '../core/limits/deadline.js';
import { type WaitHistory, WaitLimits } from '../core/limits/wait-limits.js';
import type { Store, WaitingPlace } from '../core/store.js';
import type { Transaction } from '../core/transaction.js';
import { describeBox, isForTables, type VBox } from '../core/vbox.js';
import { HeapFullError, MaxAttemptsError } from '../errors.js';
import { placeOf } from '../journal/entries.js';
import { journalIfAny } from '../journal/journal.js';
import { BOOLEAN, COUNT, MILLISECONDS, type Rule, show } from '../options.js';
import { performance } from '../platform.js';
import { allProbes, allReads } from '../traces/nested-reads.js';
import { WatchedReads } from '../traces/watched-reads.js';
import { type ConflictKey, counters, reportConflict } from './diagnostics.js';
import { subjectsOf } from './fairness/subjects.js';

/** The options of `atomic`. A nested one ignores `maxAttempts` and `exclusive`, and `timeout` unless it has `timeoutIfNested`. */
export interface AtomicOptions {
  /** Makes a write an error, and reads cheaper. */
  readonly readOnly?: boolean;
  /** Makes `outside` an error, and the use of thread-local collections cheaper. */
  readonly exclusive?: boolean;
  /** Milliseconds after which it stops waiting and trying, with a `TimeoutError`. */
  readonly timeout?: number;
  /** Makes `timeout` apply to a nested `atomic` too. A nested `atomicAsync` always obeys it. */
  readonly timeoutIfNested?: boolean;
  /** How many times the body may run before a `MaxAttemptsError`. */
  readonly maxAttempts?: number;
}

export const ATOMIC_RULES: Readonly<Record<string, Rule>> = {
  readOnly: BOOLEAN,
  timeout: MILLISECONDS,
  maxAttempts: COUNT,
  timeoutIfNested: BOOLEAN,
  exclusive: BOOLEAN,
};

/** A transaction is starving after this many conflicts in a row, or after one if it is long. */
const STARVING_CONFLICTS = 8;
const LONG_SIZE = 1000;
const LONG_MS = 1;
/** After this many conflicts, priority has failed to help. */
const FUTILE_CONFLICTS = 12;
/** How long a commit waits for running transactions to let go of the memory that it needs. */
const PATIENCE_FOR_ROOM_MS = 1000;
/** A commit that has found no room after this many collections, each of which made some, is too large. */
const MOST_COLLECTIONS = 5;

/** Why an attempt must be made again, and what the wait before the next one needs to know of it. */
export class FailedAttempt {
  readonly store: Store | null;
  readonly size: number;
  /** The boxes that the attempt read. Null if it was read-only and did not log them, or if it `missed` a snapshot. */
  readonly reads: VBox[] | null;
  /** What the attempt read, as subjects to queue for. */
  readonly subjects: readonly object[] = [];
  /** Null unless the attempt has retried. */
  readonly watch: WatchedReads | null = null;
  /** The store to take a snapshot of at the start of the next attempt. */
  readonly missed: Store | null;
  readonly waitLimits: WaitLimits | null;
  /** Whether other transactions of this thread could run during the attempt. */
  readonly wasInterleaved: boolean;
  readonly conflictKey: ConflictKey;

  private constructor(
    transaction: Transaction,
    /** The box that conflicted, the error of a heap with no room yet, or null for `retry`. */
    readonly cause: VBox | HeapFullError | null,
  ) {
    this.store = transaction.store;
    this.missed = transaction.snapshots?.missed ?? null;
    this.reads = null;
    if (transaction.tracking && this.missed === null) {
      const journal = journalIfAny(transaction);
      const [reads, probes, pages] = [allReads(transaction), allProbes(transaction), journal?.pages ?? []];
      const entries = transaction.reads.slice(0, transaction.readCount).filter(placeOf);
      this.reads = reads.concat(pages, entries, journal?.found ?? []);
      const boxes = (journal?.isIncomplete ? this.reads : reads).filter((box) => !isForTables(box));
      const steps = probes.filter((probe) => !probe.isForTables);
      this.subjects = subjectsOf(boxes, steps);
      if (cause === null) this.watch = new WatchedReads(boxes, steps, transaction);
    }
    this.size = (this.reads?.length ?? 0) + transaction.writes.count;
    this.waitLimits = transaction.waits;
    this.wasInterleaved = transaction.snapshots !== null;
    this.conflictKey = keyInConflict(transaction, cause);
  }

  static ofConflict(transaction: Transaction, box: VBox): FailedAttempt {
    return new FailedAttempt(transaction, box);
  }

  /** Null if the error ends the transaction. */
  static ofError(transaction: Transaction, error: unknown, committing: boolean): FailedAttempt | null {
    if (transaction.mustRunAgain) return new FailedAttempt(transaction, null);
    return committing && error instanceof HeapFullError && error.transient
      ? new FailedAttempt(transaction, error)
      : null;
  }
}

/** The history of a transaction whose first attempt failed. */
export class Attempts {
  /** Conflicts since it last waited in `retry`. */
  conflicts = 0;
  /** How long to pause before looking for room in the heap again: as long as it has looked so far. */
  pauseForRoomMs = 0;
  private failed = 0;
  private longestMs = 0;
  private noRoomSince: number | null = null;
  private leasedFrom: Store | null = null;
  private leases = 0;
  private collections = 0;
  private past: WaitHistory | null = null;
  private missed: Store | null = null;
  private place: { readonly store: Store; readonly place: WaitingPlace } | null = null;

  constructor(
    private readonly options: AtomicOptions | undefined,
    readonly deadline: Deadline | null,
  ) {}

  /** Begins an attempt that knows what the earlier ones have learnt. */
  begin(transaction: Transaction): void {
    const { options, missed } = this;
    transaction.begin(options?.readOnly === true, true, this.deadline, this.newWaitLimits());
    transaction.isExclusive = !transaction.isAsync && options?.exclusive === true;
    if (missed !== null) transaction.bind(missed);
  }

  /** For the next attempt, so that it knows how long the transaction has waited. */
  newWaitLimits(): WaitLimits | null {
    return this.past === null ? null : new WaitLimits(this.past);
  }

  /** Counts a failed attempt that ran for `ms`. Throws if no further attempt is allowed. */
  note({ cause, conflictKey, store, reads, missed, waitLimits }: FailedAttempt, ms: number): void {
    this.past ??= waitLimits?.past ?? null;
    this.missed ??= missed;
    // A read-only attempt that retries runs again only to learn what to wait for.
    if (reads === null && missed === null) return;
    this.failed++;
    if (missed !== null) {
      if (this.failed === this.options?.maxAttempts) throw tooManyAttempts(this.failed, 'came too late to its heap');
      return;
    }
    this.longestMs = Math.max(this.longestMs, ms);
    if (cause instanceof HeapFullError) {
      this.releaseLease();
      this.noRoomSince ??= performance.now();
      this.pauseForRoomMs = Math.max(1, performance.now() - this.noRoomSince);
      if (this.pauseForRoomMs > PATIENCE_FOR_ROOM_MS / 2 || this.failed === this.options?.maxAttempts) throw cause;
    } else if (cause === null) {
      this.releaseLease();
      this.conflicts = 0;
      counters.retries++;
      store?.count('retries');
    } else {
      this.conflicts++;
      store?.count('conflicts');
      reportConflict(cause, conflictKey, this.failed);
    }
    if (!(cause instanceof HeapFullError)) this.noRoomSince = null;
    if (this.failed === this.options?.maxAttempts) {
      throw tooManyAttempts(
        this.failed,
        cause === null
          ? 'called retry()'
          : `conflicted on ${describeBox(cause as VBox)}${'key' in conflictKey ? ` at ${show(conflictKey.key)}` : ''}`,
      );
    }
    timeLeft(this.deadline);
  }

  /** Comes when a garbage collection has made room. If other threads take the room first, the wait for it starts afresh. */
  noteRoom(): void {
    if (++this.collections <= MOST_COLLECTIONS) this.noRoomSince = null;
  }

  /** The limits of the wait after `failedAttempt`. */
  waitLimitsAfter({ waitLimits }: FailedAttempt): WaitLimits {
    const known = waitLimits ?? new WaitLimits();
    this.past = known.past;
    return known;
  }

  /** The transaction's place among the waiters of `store`, which it keeps until it ends. */
  placeIn(store: Store): WaitingPlace {
    if (this.place?.store !== store) {
      this.place?.place.leave();
      this.place = { store, place: store.sleepers.join() };
    }
    return this.place.place;
  }

  /** Gives up the lease and the place among the waiters. */
  end(): void {
    this.releaseLease();
    this.place?.place.leave();
    this.place = null;
  }

  isStarving(failedAttempt: FailedAttempt): boolean {
    return this.conflicts >= STARVING_CONFLICTS || failedAttempt.size >= LONG_SIZE || this.longestMs >= LONG_MS;
  }

  /** Whether the transaction keeps losing to a rival that cannot give way: synchronous code on its own thread. */
  isPriorityFutile(): boolean {
    return this.conflicts >= FUTILE_CONFLICTS;
  }

  /** How long to hold others up: enough for an attempt like the longest so far, so that a stuck one costs little. */
  leaseMs(failedAttempt: FailedAttempt): number {
    return priorityMsFor(Math.max(this.longestMs, failedAttempt.size / 2000));
  }

  /** Asks other threads not to write what the last attempt read or, if that has not been enough, anything. */
  tryLease(failedAttempt: FailedAttempt): boolean {
    const store = failedAttempt.store as Store;
    if (this.leasedFrom !== store) this.releaseLease();
    if (!store.lease.tryTake(this, this.leaseMs(failedAttempt), this.leases < 2 ? failedAttempt.reads : null))
      return false;
    this.leasedFrom = store;
    this.leases++;
    return true;
  }

  releaseLease(): void {
    this.leasedFrom?.lease.release(this);
    this.leasedFrom = null;
  }
}

function keyInConflict(transaction: Transaction, cause: unknown): ConflictKey {
  const probe = journalIfAny(transaction)?.changedProbe;
  if (probe?.operation.hash === undefined || probe.structure.root !== cause) return {};
  const { start } = probe.structure;
  return { key: start === undefined ? probe.key : (probe.a as number) - (transaction.readCommitted(start) as number) };
}

function tooManyAttempts(count: number, last: string): MaxAttemptsError {
  return new MaxAttemptsError(
    `The transaction used up its maxAttempts of ${count}, and wrote nothing. The last attempt ${last}. ` +
      'Allow it more attempts, or make it shorter.',
  );
}
