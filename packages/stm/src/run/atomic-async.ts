import { performance } from 'node:perf_hooks';
import { commit } from '../core/commit.js';
import { active, current } from '../core/context.js';
import { Deadline } from '../core/deadline.js';
import { runCommitHooks, runRollbackHooks } from '../core/hooks.js';
import { localBoxes } from '../core/local.js';
import { RETRY } from '../core/nesting.js';
import type { VBox } from '../core/vbox.js';
import { HeapFullError, UsageError } from '../errors.js';
import { checkFunction, checkOptions, type Rule } from '../options.js';
import { AsyncTransaction } from './async-transaction.js';
import { ATOMIC_RULES, Attempts, Setback } from './attempts.js';
import { counters } from './diagnostics.js';
import { type AsyncBody, nestAsync, runBody } from './fork.js';
import { type AtomicAsyncOptions, Interruption, unlessInterrupted } from './interruption.js';
import { claimedByOthers, Turn } from './turns.js';

const ASYNC_RULES: Readonly<Record<string, Rule>> = {
  ...ATOMIC_RULES,
  signal: { allows: (value) => value instanceof AbortSignal, expected: 'an AbortSignal' },
};

/** Runs `body` as a transaction that follows its awaits, or as a level of the current one. It may run more than once. */
export function atomicAsync<T>(body: () => T | PromiseLike<T>, options?: AtomicAsyncOptions): Promise<T> {
  try {
    checkFunction('atomicAsync()', body);
    checkOptions('atomicAsync()', options, ASYNC_RULES);
    const outer = currentAsync();
    return outer === null ? new AsyncRun(body, options).finish() : nestAsync(outer, [body], options);
  } catch (error) {
    return Promise.reject(error);
  }
}

/** `orElse` for branches that await. */
export async function orElseAsync<A, B = A>(
  first: () => A | PromiseLike<A>,
  second: () => B | PromiseLike<B>,
): Promise<A | B> {
  checkFunction('orElseAsync()', first);
  checkFunction('orElseAsync()', second);
  const outer = currentAsync();
  return outer === null ? atomicAsync(() => orElseAsync(first, second)) : nestAsync<A | B>(outer, [first, second], {});
}

/** @internal The asynchronous transaction of the running code, if any. */
export function currentAsync(): AsyncTransaction | null {
  if (active === null) return current() as AsyncTransaction | null;
  throw new UsageError(
    'An asynchronous transaction cannot start inside a synchronous one, which would end first. ' +
      'Make the outer one atomicAsync(), or start the work from afterCommit().',
  );
}

/** An outermost asynchronous transaction, through all its attempts. */
class AsyncRun<T> {
  private readonly interruption: Interruption | null;
  private readonly attempts: Attempts;
  private turn: Turn | null = null;

  constructor(
    private readonly body: AsyncBody<T>,
    private readonly options: AtomicAsyncOptions | undefined,
  ) {
    this.attempts = new Attempts(options, Deadline.after(options?.timeout));
    this.interruption = Interruption.of(options?.signal, this.attempts.deadline, null);
  }

  async finish(): Promise<T> {
    try {
      for (;;) {
        const start = performance.now();
        const transaction = AsyncTransaction.open(this.options?.readOnly === true, this.attempts.deadline);
        let result: T | undefined;
        let setback: Setback | null = null;
        let ms = -1;
        try {
          const outcome = runBody(transaction, this.body, this.interruption);
          // A body that did not await commits at once, before anything else on this thread can get in its way.
          result = outcome instanceof Promise ? await outcome : outcome;
          if (transaction.retrying) throw RETRY;
          ms = performance.now() - start;
          for (let wait = this.giveWay(transaction, ms); wait !== null; wait = this.giveWay(transaction, ms))
            await wait;
          this.interruption?.throwIfFired();
          const conflict = commit(transaction);
          if (conflict !== null) setback = Setback.ofConflict(transaction, conflict);
        } catch (error) {
          setback = Setback.ofError(transaction, error, ms >= 0);
          if (setback === null) {
            runRollbackHooks(transaction.end() ?? []);
            throw error;
          }
        }

        const contended = setback === null ? [] : this.contendedBoxes(transaction, setback);
        const hooks = transaction.end();
        if (setback === null) {
          counters.commits++;
          this.givePriorityUp();
          if (hooks !== null) runCommitHooks(hooks, result);
          return result as T;
        }
        runRollbackHooks(hooks ?? []);
        this.attempts.note(setback, ms);
        await this.recover(setback, contended);
        this.interruption?.throwIfFired();
      }
    } finally {
      this.givePriorityUp();
      this.interruption?.dispose();
    }
  }

  /** What to await before committing, if others have priority over the writes. */
  private giveWay(transaction: AsyncTransaction, ms: number): Promise<unknown> | null {
    transaction.resume();
    const { writes, store } = transaction;
    const claimed = claimedByOthers(writes, this.turn);
    if (claimed !== null) return this.queueFor(claimed, 20 + 4 * ms);
    return store?.lease.holdsUp(writes) ? unlessInterrupted(this.interruption, store.lease.waitAsync()) : null;
  }

  /** The boxes to queue for after a conflict: at first those that changed, then all that the attempt used. */
  private contendedBoxes(transaction: AsyncTransaction, { cause, reads, store }: Setback): VBox[] {
    if (cause === null || cause instanceof HeapFullError || reads === null) return [];
    if (this.attempts.conflicts > 0) return reads.concat(transaction.writes.boxes.slice(0, transaction.writes.count));
    const latest = store?.latest() ?? 0;
    return reads.filter((box) => transaction.isStale(box, latest));
  }

  /** Waits until another attempt is worth making. */
  private async recover(setback: Setback, contended: readonly VBox[]): Promise<void> {
    const { attempts, interruption } = this;
    const { cause } = setback;
    if (cause === null || cause instanceof HeapFullError) {
      this.givePriorityUp();
      await (cause === null ? this.sleep(setback) : this.pause(attempts.pauseForRoomMs));
      return;
    }
    if (attempts.isPriorityFutile()) {
      // Renewing it without a break would starve all those who do give way.
      this.givePriorityUp();
      await this.pause(attempts.leaseMs(setback));
    }
    await this.queueFor(contended, attempts.leaseMs(setback));
    // The turn has kept this thread's transactions away, so a further conflict comes from another thread.
    if (cause.store === null || attempts.conflicts < 2 || !attempts.isStarving(setback)) return;
    while (!attempts.tryLease(setback)) await unlessInterrupted(interruption, cause.store.lease.waitAsync());
    this.turn?.limitTo(attempts.leaseMs(setback));
  }

  /** Waits for a turn that covers `boxes` and those of the last turn, and keeps it for `ms`. */
  private async queueFor(boxes: readonly VBox[], ms: number): Promise<void> {
    let turn = this.turn;
    if (turn === null || !boxes.every((box) => turn?.covers(box))) {
      this.givePriorityUp();
      turn = new Turn(new Set([...(turn?.boxes ?? []), ...boxes]));
      this.turn = turn;
      await unlessInterrupted(this.interruption, turn.started);
    }
    turn.limitTo(ms);
  }

  /** Waits until a box that the attempt read has changed. */
  private async sleep({ reads, store, snapshot, localSnapshot }: Setback): Promise<void> {
    if (reads === null || (reads.length === 0 && this.interruption === null)) throw nothingToWaitFor();
    const local = reads.filter((box) => box.store === null);
    const shared = reads.filter((box) => box.store !== null);
    const cancels: (() => void)[] = [];
    const changed = new Promise<void>((wake) => {
      cancels.push(localBoxes.subscribe(local, localSnapshot, wake));
      if (store !== null && shared.length > 0) cancels.push(store.sleepers.subscribe(shared, snapshot, wake));
    });
    try {
      await unlessInterrupted(this.interruption, changed);
    } finally {
      for (const cancel of cancels) cancel();
    }
  }

  private async pause(ms: number): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const elapsed = new Promise((resolve) => {
      timer = setTimeout(resolve, ms);
    });
    await unlessInterrupted(this.interruption, elapsed).finally(() => clearTimeout(timer));
  }

  private givePriorityUp(): void {
    this.turn?.end();
    this.turn = null;
    this.attempts.releaseLease();
  }
}

function nothingToWaitFor(): UsageError {
  return new UsageError(
    'retry() would wait for ever: the transaction read no box, so nothing could wake it. ' +
      'Keep the condition that it waits for in a box.',
  );
}
