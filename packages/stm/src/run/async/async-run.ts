import { commit, conclude, send } from '../../core/commit.js';
import type { Origin } from '../../core/context.js';
import { Deadline, priorityMsFor } from '../../core/limits/deadline.js';
import { RETRY } from '../../core/refusals.js';
import { runChecks, runCommitHooks } from '../../core/run-hooks.js';
import type { Store } from '../../core/store.js';
import type { VBox } from '../../core/vbox.js';
import { HeapFullError } from '../../errors.js';
import { performance } from '../../platform.js';
import { Attempts, FailedAttempt } from '../attempts.js';
import { counters } from '../diagnostics.js';
import { ContentionManager } from '../fairness/contention-manager.js';
import { Convoy, GATHERING_MS } from '../fairness/convoy.js';
import { type MemberRun, Next, runInConvoy } from '../fairness/convoy-member.js';
import { subjectOfConflict } from '../fairness/subjects.js';
import { AsyncTransaction } from './async-transaction.js';
import type { AsyncBody } from './fork.js';
import { type AtomicAsyncOptions, Interruption } from './interruption.js';
import { originOfRunningCode, vouchForEffect } from './origin.js';
import { noteNotRunning, noteRunning } from './unfinished.js';

/** An outermost asynchronous transaction, through all its attempts. */
export class AsyncRun<T> implements MemberRun<T> {
  attempt: AsyncTransaction | null = null;
  limitMs = 0;
  readonly origin: Origin = originOfRunningCode();
  readonly deadline: Deadline | null;
  readonly signal: AbortSignal | undefined;
  readonly interruption: Interruption | null;
  readonly attempts: Attempts;
  readonly contention: ContentionManager;
  /** False for a reader and with `maxAttempts`, since a convoy makes its members run again for each other's conflicts. */
  private mayJoinConvoy: boolean;

  constructor(
    readonly body: AsyncBody<T>,
    options: AtomicAsyncOptions | undefined,
    /** Set if the transaction only wraps a memoized call. It then takes no snapshot until the call uses a box. */
    private readonly isLate = false,
  ) {
    this.signal = options?.signal;
    this.deadline = Deadline.after(options?.timeout);
    this.attempts = new Attempts(options, this.deadline);
    this.interruption = Interruption.of(options?.signal, this.deadline, null);
    this.contention = new ContentionManager(this.attempts, this.interruption, options?.readOnly === true);
    this.mayJoinConvoy = (options?.maxAttempts ?? Infinity) === Infinity && options?.readOnly !== true;
  }

  async finish(): Promise<T> {
    const { attempts, interruption, contention } = this;
    try {
      for (let convoy: Convoy | null = null; ; interruption?.throwIfFired()) {
        if (convoy !== null) {
          const ending: { readonly result: T } | Next = await runInConvoy(convoy, this);
          if (typeof ending === 'object') return ending.result;
          if (ending === Next.AloneForGood) this.mayJoinConvoy = false;
          convoy = ending === Next.AsUsual ? this.convoyOfWaitersIn(convoy.store) : null;
          continue;
        }

        const start = performance.now();
        const transaction = AsyncTransaction.open(this.origin, this.isLate);
        transaction.interruption = interruption;
        this.noteAttempt(transaction);
        let result: T | undefined;
        let failedAttempt: FailedAttempt | null = null;
        let ms = -1;
        try {
          attempts.begin(transaction);
          const outcome = transaction.run(this.body);
          // A body that did not await commits at once, before anything else on this thread can get in its way.
          result = outcome instanceof Promise ? await outcome : outcome;
          const checked = transaction.runBeforeCommit();
          if (checked !== null) await checked;
          if (transaction.mustRunAgain) throw RETRY;
          if (transaction.resume()?.hasEffects) vouchForEffect(this.origin);
          ms = performance.now() - start;
          this.limitMs = priorityMsFor(ms);
          convoy = this.mayJoinAfter(transaction) ? Convoy.inTheWayOf(transaction) : null;
          if (convoy !== null) {
            contention.givePriorityUp();
            transaction.undo();
            continue;
          }
          for (
            let wait = contention.giveWay(transaction, ms);
            wait !== null;
            wait = contention.giveWay(transaction, ms)
          )
            await wait;
          interruption?.throwIfFired();
          runChecks(transaction.resume() ?? transaction);
          const sent = send(transaction, this.signal);
          transaction.isSent = sent !== null;
          // The commit's place in the log is now fixed. If each transaction that has only given way kept its turn, each
          // would take a round trip to the database.
          if (transaction.isSent && attempts.conflicts === 0) contention.givePriorityUp();
          const conflict = sent === null ? commit(transaction) : conclude(transaction, await sent);
          if (conflict !== null) failedAttempt = FailedAttempt.ofConflict(transaction, conflict);
        } catch (error) {
          failedAttempt = FailedAttempt.ofError(transaction, error, ms >= 0);
          if (failedAttempt === null) {
            transaction.undo();
            throw error;
          }
        }
        if (failedAttempt === null) return this.succeed(transaction, result as T);
        convoy = await this.recover(transaction, failedAttempt, ms < 0 ? performance.now() - start : ms);
      }
    } finally {
      contention.end('failed');
      interruption?.dispose();
      noteNotRunning(this);
    }
  }

  noteAttempt(attempt: AsyncTransaction): void {
    this.attempt = attempt;
    noteRunning(this);
  }

  succeed(attempt: AsyncTransaction, result: T): T {
    counters.commits++;
    const hooks = attempt.end();
    this.contention.end('served');
    if (hooks !== null) runCommitHooks(hooks, result);
    return result;
  }

  /** Undoes an attempt, and waits until another is worth making. Gives the convoy in which to make that, if any. */
  private async recover(
    transaction: AsyncTransaction,
    failedAttempt: FailedAttempt,
    ms: number,
  ): Promise<Convoy | null> {
    const { attempts, contention } = this;
    const { cause, store } = failedAttempt;
    const mayJoin = transaction.isSent && !(cause instanceof HeapFullError) && this.mayJoinAfter(transaction);
    const subject = mayJoin ? subjectOfConflict(transaction, cause as VBox) : null;
    const contended = contention.contended(transaction, failedAttempt);
    transaction.undo();
    // An attempt that holds everyone up may be waiting for one of them, so its time says nothing of its length.
    attempts.note(failedAttempt, contention.holdsEverything ? 0 : ms);
    this.limitMs = attempts.leaseMs(failedAttempt);
    const convoy = subject === null ? null : Convoy.over(subject, store as Store);
    if (convoy !== null) {
      contention.givePriorityUp();
      return convoy;
    }
    if (cause === null) vouchForEffect(this.origin);
    const recovered = contention.recover(failedAttempt, contended);
    if (failedAttempt.watch !== null) noteNotRunning(this);
    await recovered;
    return this.convoyOfWaitersIn(store);
  }

  /** Waiters keep their order, so a waiter joins a convoy only when its turn comes. */
  private mayJoinAfter({ store }: AsyncTransaction): boolean {
    return this.mayJoinConvoyIn(store) && !this.contention.isAmongWaiters;
  }

  private convoyOfWaitersIn(store: Store | null): Convoy | null {
    const subject = this.mayJoinConvoyIn(store) ? this.contention.leadsWaitersFor : undefined;
    return subject === undefined ? null : Convoy.over(subject, store as Store);
  }

  /** A transaction near its deadline stays out: its timing out would make all the other members run again. */
  private mayJoinConvoyIn(store: Store | null): boolean {
    if (!store?.isDurable || store.isClosed || !this.mayJoinConvoy) return false;
    return this.deadline === null || this.deadline.at - performance.now() > 2 * GATHERING_MS;
  }
}
