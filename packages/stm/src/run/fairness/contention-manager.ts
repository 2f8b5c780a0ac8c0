// Where an asynchronous transaction stands among the others: whom it gives way to, and how it waits for its next attempt.

import { priorityMsFor } from '../../core/limits/deadline.js';
import { findChangedRead } from '../../core/validation.js';
import { hasChanged } from '../../core/versions/viewpoint.js';
import { HeapFullError, UsageError } from '../../errors.js';
import { clearTimeout, setTimeout } from '../../platform.js';
import { allReads } from '../../traces/nested-reads.js';
import type { AsyncTransaction } from '../async/async-transaction.js';
import { firstOf, type Interruption, unlessInterrupted } from '../async/interruption.js';
import type { Attempts, FailedAttempt } from '../attempts.js';
import { type Claim, Claims } from './claims.js';
import { disturbedBy, ownWrites, subjectOfConflict } from './subjects.js';
import { Waiter, waiterAhead } from './waiters.js';

/** A turn is the claim of a transaction that has conflicted, or has given way. Turns are served in the order of asking. */
const turns = new Claims();
let turnsTaken = 0;
let arrivals = 0;

export class ContentionManager {
  private readonly arrival: number = ++arrivals;
  private turn: Claim | null = null;
  private waiter: Waiter | null = null;
  /** Whether the last attempt found a waiter ahead of it. */
  private wasBehind = false;

  constructor(
    private readonly attempts: Attempts,
    private readonly interruption: Interruption | null,
    private readonly isReadOnly: boolean,
  ) {}

  get holdsEverything(): boolean {
    return this.turn?.subjects === null;
  }

  /** Whether the transaction has a place among the waiters in `retry`, or is about to take one. */
  get isAmongWaiters(): boolean {
    return this.waiter !== null || this.wasBehind;
  }

  /** The subject that the transaction competes for, if other waiters are queued behind it. */
  get leadsWaitersFor(): object | undefined {
    return this.waiter?.contended;
  }

  /** What to await before committing, if others have priority over the writes. */
  giveWay(transaction: AsyncTransaction, ms: number): Promise<unknown> | null {
    transaction.resume();
    this.waiter?.noteWrites(transaction);
    if (transaction.writes.count === 0) return null;
    const ahead = this.findWaiterAhead(transaction);
    if (ahead === undefined) return this.awaitTurn(transaction, ms);
    // An attempt that is sure to conflict had better do so now, and take its place in the queue.
    const isBeaten = findChangedRead(transaction, transaction.store?.latest() ?? 0) !== null;
    return isBeaten ? null : this.unlessInterrupted(ahead.holdUp());
  }

  /** The claim of an earlier waiter that has priority over the writes. */
  findWaiterAhead(transaction: AsyncTransaction): Claim | undefined {
    transaction.store?.sleepers.poll(transaction.writes);
    const ahead = waiterAhead(transaction, this.arrival);
    if (ahead === undefined) return undefined;
    // That waiter may itself be giving way to this transaction.
    this.givePriorityUp();
    this.wasBehind = true;
    return ahead;
  }

  /** Like `giveWay`, but only for the turns and the lease of transactions that have conflicted, and not for waiters. */
  awaitTurn(transaction: AsyncTransaction, ms: number): Promise<unknown> | null {
    const { writes, store } = transaction;
    const claimed = turns.isEmpty ? [] : disturbedBy(transaction).filter((subject) => this.isOthersTurn(subject));
    if (claimed.length > 0) return this.queueFor(claimed, priorityMsFor(ms));
    return store?.lease.holdsUp(writes) ? this.unlessInterrupted(store.lease.waitAsync()) : null;
  }

  /** Lets the next waiter start, though this transaction has yet to commit. Returns whether this one is a waiter. */
  letNextWaiterGo(): boolean {
    this.waiter?.endAttempt('served');
    return this.waiter !== null;
  }

  /**
   * The subjects to queue for: after a first conflict those that changed, and after a later one all that the attempt used.
   * If even those missed the conflict, each attempt reads other boxes, and the result is null, which means every subject.
   */
  contended(transaction: AsyncTransaction, { cause, reads, subjects, store }: FailedAttempt): object[] | null {
    if (cause === null || cause instanceof HeapFullError || reads === null) return [];
    const { conflicts } = this.attempts;
    const subject = subjectOfConflict(transaction, cause);
    if (conflicts > 1 && this.turn?.subjects?.has(subject) === false) return null;
    if (conflicts > 0) return [...subjects, ...ownWrites(transaction)];
    const latest = store?.latest() ?? 0;
    return [subject, ...allReads(transaction).filter((box) => hasChanged(box, transaction, latest))];
  }

  /** Waits until another attempt is worth making. */
  async recover(failedAttempt: FailedAttempt, contended: readonly object[] | null): Promise<void> {
    const { attempts, wasBehind } = this;
    const { cause, reads } = failedAttempt;
    this.wasBehind = false;
    if (reads === null) return;
    if (cause === null) return this.sleep(failedAttempt);
    if (!(cause instanceof HeapFullError) && (wasBehind || (this.waiter !== null && attempts.conflicts === 1))) {
      return this.unlessInterrupted(this.asWaiter().requeue(failedAttempt, attempts.leaseMs(failedAttempt)));
    }
    this.waiter?.endAttempt('failed');
    if (cause instanceof HeapFullError) return this.waitForRoom(failedAttempt);
    // Renewing priority without a break would starve all those who do give way.
    if (attempts.isPriorityFutile()) await this.pause(attempts.leaseMs(failedAttempt));
    else if (this.holdsEverything) this.givePriorityUp();
    await this.queueFor(contended, attempts.leaseMs(failedAttempt));
    // The turn has kept this thread's transactions away, so a further conflict comes from another thread.
    if (cause.store === null || attempts.conflicts < 2 || !attempts.isStarving(failedAttempt)) return;
    while (!attempts.tryLease(failedAttempt)) await this.unlessInterrupted(cause.store.lease.waitAsync());
    this.turn?.limitTo(attempts.leaseMs(failedAttempt));
  }

  /** Gives up the turn, the lease and the place among the waiters. */
  end(ending: 'served' | 'failed'): void {
    this.givePriorityUp();
    this.attempts.end();
    this.waiter?.stopSleeping();
    this.waiter?.endAttempt(ending);
  }

  /** Waits for a turn that covers `subjects` and those of the last turn, and keeps it for `ms`. */
  async queueFor(subjects: readonly object[] | null, ms: number): Promise<void> {
    let turn = this.turn;
    if (turn === null || !subjects?.every((subject) => turn?.covers(subject))) {
      this.givePriorityUp();
      turn = turns.add(++turnsTaken, subjects && new Set([...(turn?.subjects ?? []), ...subjects]));
      this.turn = turn;
    }
    for (;;) {
      const ahead = turns.lastBefore(turn.rank, turn.subjects);
      if (ahead === undefined) return turn.limitTo(ms);
      await this.unlessInterrupted(ahead.holdUp());
    }
  }

  private isOthersTurn(subject: object): boolean {
    return !this.turn?.covers(subject) && turns.lastBefore(Infinity, [subject]) !== undefined;
  }

  /** Waits until a box that the attempt read has changed and this waiter is next in the queue, or a limit is reached. */
  private async sleep(failedAttempt: FailedAttempt): Promise<void> {
    const { attempts } = this;
    const waitLimits = attempts.waitLimitsAfter(failedAttempt);
    const ms = waitLimits.startWaiting();
    const isEndless = this.interruption === null && ms === Infinity && waitLimits.signals.length === 0;
    if (failedAttempt.subjects.length === 0 && isEndless) throw nothingToWaitFor();

    const waiter = this.asWaiter();
    const place = failedAttempt.store === null ? null : attempts.placeIn(failedAttempt.store);
    const wait = firstOf(waiter.sleep(failedAttempt, place, attempts.leaseMs(failedAttempt)), ms, waitLimits.signals);
    try {
      waitLimits.stopWaiting(await this.unlessInterrupted(wait.ranOut));
    } finally {
      wait.dispose();
      waiter.stopSleeping();
    }
  }

  /** Gives up its turn, for a place among the waiters. */
  private asWaiter(): Waiter {
    this.givePriorityUp();
    this.waiter ??= new Waiter(this.arrival, this.isReadOnly);
    return this.waiter;
  }

  private async waitForRoom({ store }: FailedAttempt): Promise<void> {
    this.givePriorityUp();
    const collection = store?.makeRoomAsync();
    if (collection && (await this.unlessInterrupted(collection))) this.attempts.noteRoom();
    else await this.pause(this.attempts.pauseForRoomMs);
  }

  /** Waits without priority. */
  private async pause(ms: number): Promise<void> {
    this.givePriorityUp();
    let timer: NodeJS.Timeout | undefined;
    const over = new Promise((resolve) => {
      timer = setTimeout(resolve, ms);
    });
    await this.unlessInterrupted(over).finally(() => clearTimeout(timer));
  }

  private unlessInterrupted<T>(work: Promise<T>): Promise<T> {
    return unlessInterrupted(this.interruption, work);
  }

  givePriorityUp(): void {
    this.turn?.end();
    this.turn = null;
    this.attempts.releaseLease();
  }
}

function nothingToWaitFor(): UsageError {
  return new UsageError(
    'retry() would wait for ever: the transaction read no box, other than in untracked(), so nothing could wake it. ' +
      'Read the condition that it waits for from a box, in the body itself.',
  );
}
