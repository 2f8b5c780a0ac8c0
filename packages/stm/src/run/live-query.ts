// A read-only transaction that runs again after each commit to something that it has read.
import { active, runOutside } from '../core/context.js';
import { nest } from '../core/nesting.js';
import type { Transaction } from '../core/transaction.js';
import { awaitLocalWrite } from '../core/versions/local-waiters.js';
import { UsageError } from '../errors.js';
import { clearTimeout, inPresentContext, nextTurn, performance, setTimeout } from '../platform.js';
import { WatchedReads } from '../traces/watched-reads.js';
import { transact } from './atomic.js';
import type { AtomicOptions } from './attempts.js';

/** A reader logs its reads if its attempts are counted. */
const LOGGED: AtomicOptions = { readOnly: true, maxAttempts: Infinity };
/** If queries keep falling due, through their listeners or a busy thread, the event loop gets a turn after this long. */
const SLICE_MS = 5;

/** A run that takes this long is slow. Slow runs may take a quarter of the thread's time, after a burst of some 50 ms. */
const SLOW_MS = 2;
const TIME_PER_RUN_TIME = 4;
const CREDIT_MS = 200;

/** The slow queries that are due and must wait, with their timers. */
const resting = new Map<LiveQuery<unknown>, NodeJS.Timeout>();
const due = new Set<LiveQuery<unknown>>();
let isPlanned = false;
let lastSerial = 0;

/** Hears how each run has ended, unless it retried. Neither method may throw. */
export interface QueryListener<T> {
  onResult(result: T): void;
  onError(error: unknown): void;
}

export class LiveQuery<T> {
  readonly serial: number = ++lastSerial;
  /**
   * Runs the query in no transaction, and in the context of the code that made it. The committer's context may be another
   * request's.
   */
  readonly refresh: () => void = runOutside(() => inPresentContext(() => runOutside(() => this.run())));
  private watch: WatchedReads | null = null;
  private cancels: (() => void)[] = [];
  private isStopped = false;
  /** When the query's slow runs will be back within their share of the thread's time. */
  private paidAt = 0;

  constructor(
    private readonly query: () => T,
    private readonly listener: QueryListener<T>,
  ) {}

  /** Has the query refreshed once the running code has returned. May be called in the middle of a commit. */
  plan(): void {
    if (this.isStopped || resting.has(this)) return;
    const restMs = this.paidAt === 0 ? 0 : this.paidAt - CREDIT_MS - performance.now();
    if (restMs > 0) {
      resting.set(
        this,
        runOutside(() => setTimeout(() => resting.delete(this) && this.plan(), restMs)),
      );
      return;
    }
    due.add(this);
    if (!isPlanned) Promise.resolve().then(beginRounds);
    isPlanned = true;
  }

  /** Refreshes the query, and charges it for a slow run. Queries that rest at the same time share one quarter of the time. */
  refreshInTurn(): void {
    const start = performance.now();
    this.refresh();
    const ms = performance.now() - start;
    if (ms < SLOW_MS) return;
    this.paidAt = Math.max(this.paidAt, start) + TIME_PER_RUN_TIME * ms * (resting.size + 1);
    // If the listener has made the query due again, it may now have to rest first.
    if (due.delete(this)) this.plan();
  }

  /** Runs the query, unless only other keys of its collections have changed. */
  private run(): void {
    if (this.watch?.isFalseAlarm()) {
      this.listen();
      return;
    }
    let hasRetried = false;
    let result!: T;
    try {
      let failure = null as { readonly error: unknown } | null;
      transact(() => {
        const transaction = active as Transaction;
        try {
          failure = null;
          result = nest(transaction, this.query, true);
        } catch (error) {
          failure = { error };
        }
        hasRetried = transaction.retrying;
        transaction.retrying = false;
        this.watch = WatchedReads.ofResult(transaction);
        if (hasRetried && transaction.waits?.hasLimits) throw noTimeLimits();
      }, LOGGED);
      if (failure !== null && !hasRetried) throw failure.error;
    } catch (error) {
      this.listen();
      this.listener.onError(error);
      return;
    }
    this.listen();
    if (!hasRetried && !this.isStopped) this.listener.onResult(result);
  }

  stop(): void {
    this.isStopped = true;
    due.delete(this);
    clearTimeout(resting.get(this));
    resting.delete(this);
    this.listen();
  }

  /** Subscribes to what the last run read. The old subscriptions end last, so a box in both stays observed. */
  private listen(): void {
    const earlier = this.cancels;
    this.cancels = [];
    if (this.isStopped) this.watch = null;
    if (this.watch !== null) {
      const { boxes, localSnapshot, store, snapshot } = this.watch;
      const wake = (): void => this.plan();
      const [local, shared] = [null, store].map((wanted) => boxes.filter((box) => box.store === wanted));
      this.cancels.push(awaitLocalWrite(local, localSnapshot, wake));
      if (store?.isClosed === false && shared.length > 0) this.cancels.push(store.observe(shared, snapshot, wake));
    }
    for (const cancel of earlier) cancel();
  }
}

function beginRounds(): void {
  const end = performance.now() + SLICE_MS;
  try {
    do refreshDue();
    while (due.size > 0 && performance.now() < end);
  } finally {
    isPlanned = due.size > 0;
    if (isPlanned) nextTurn(beginRounds);
  }
}

function refreshDue(): void {
  for (const query of [...due].sort((a, b) => a.serial - b.serial)) if (due.delete(query)) query.refreshInTurn();
}

function noTimeLimits(): UsageError {
  return new UsageError('The query of a subscription cannot wait with a time limit. Use retry(), or return a value.');
}
