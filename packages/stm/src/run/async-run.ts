import { commit, conclude, send } from '../core/commit.js';
import type { Origin } from '../core/context.js';
import { Deadline } from '../core/deadline.js';
import { RETRY } from '../core/refusals.js';
import { runCommitHooks, runRollbackHooks } from '../core/run-hooks.js';
import { performance } from '../platform.js';
import { AsyncTransaction } from './async-transaction.js';
import { Attempts, Setback } from './attempts.js';
import { ContentionManager } from './contention-manager.js';
import { counters } from './diagnostics.js';
import type { AsyncBody } from './fork.js';
import { type AtomicAsyncOptions, Interruption } from './interruption.js';
import { originOfRunningCode, vouchForEffect } from './origin.js';
import { noteNotRunning, noteRunning } from './unfinished.js';

/** An outermost asynchronous transaction, through all its attempts. */
export class AsyncRun<T> {
  attempt: AsyncTransaction | null = null;
  private readonly origin: Origin = originOfRunningCode();
  private readonly interruption: Interruption | null;
  private readonly attempts: Attempts;
  private readonly contention: ContentionManager;
  private readonly signal: AbortSignal | undefined;

  constructor(
    private readonly body: AsyncBody<T>,
    options: AtomicAsyncOptions | undefined,
    /** Whether it only stands around a memoized call, and so takes no snapshot before that uses a box. */
    private readonly isLate = false,
  ) {
    this.signal = options?.signal;
    this.attempts = new Attempts(options, Deadline.after(options?.timeout));
    this.interruption = Interruption.of(options?.signal, this.attempts.deadline, null);
    this.contention = new ContentionManager(this.attempts, this.interruption, options?.readOnly === true);
  }

  async finish(): Promise<T> {
    const { attempts, interruption, contention } = this;
    try {
      for (;;) {
        const start = performance.now();
        const transaction = AsyncTransaction.open(this.origin, this.isLate);
        transaction.interruption = interruption;
        this.attempt = transaction;
        noteRunning(this);
        let result: T | undefined;
        let setback: Setback | null = null;
        let ms = -1;
        try {
          attempts.begin(transaction);
          const outcome = transaction.run(this.body);
          // A body that did not await commits at once, before anything else on this thread can get in its way.
          result = outcome instanceof Promise ? await outcome : outcome;
          // A loop by index sees the hooks that hooks add, and needs no iterator to outlast an await.
          for (let index = 0; index < transaction.hooks.length && !transaction.mustRunAgain; index++) {
            const { run, due } = transaction.hooks[index];
            const checked = due === 'beforeCommit' ? transaction.run(run) : null;
            if (checked instanceof Promise) await checked;
          }
          if (transaction.mustRunAgain) throw RETRY;
          if (transaction.resume()?.hasEffects) vouchForEffect(this.origin);
          ms = performance.now() - start;
          for (
            let wait = contention.giveWay(transaction, ms);
            wait !== null;
            wait = contention.giveWay(transaction, ms)
          )
            await wait;
          interruption?.throwIfFired();
          const sent = send(transaction, this.signal);
          transaction.isSent = sent !== null;
          const conflict = sent === null ? commit(transaction) : conclude(transaction, await sent);
          if (conflict !== null) setback = Setback.ofConflict(transaction, conflict);
        } catch (error) {
          setback = Setback.ofError(transaction, error, ms >= 0);
          if (setback === null) {
            undo(transaction);
            throw error;
          }
        }

        if (setback === null) {
          counters.commits++;
          const hooks = transaction.end();
          contention.end('served');
          if (hooks !== null) runCommitHooks(hooks, result);
          return result as T;
        }
        const contended = contention.contended(transaction, setback);
        undo(transaction);
        // While it holds everyone up it may be waiting for one of them, so that time says nothing of its length.
        attempts.note(setback, contention.holdsEverything ? 0 : ms < 0 ? performance.now() - start : ms);
        if (setback.cause === null) vouchForEffect(this.origin);
        const recovered = contention.recover(setback, contended);
        if (setback.watch !== null) noteNotRunning(this);
        await recovered;
        interruption?.throwIfFired();
      }
    } finally {
      contention.end('failed');
      interruption?.dispose();
      noteNotRunning(this);
    }
  }
}

function undo(transaction: AsyncTransaction): void {
  if (!transaction.snapshots?.isLate || !transaction.isUnused) transaction.markUndone();
  runRollbackHooks(transaction.end() ?? []);
}
