// Only running a waiter shows whether it can go on. If waiters compete for what they wait for, running them all at every
// change takes quadratic time, and nearly all retry. So such waiters run one at a time until one retries. The rest then run
// together, in a sweep, after a delay that grows for as long as the sweeps serve nobody.
import { clearTimeout, setTimeout } from '../../platform.js';
import { Ranking } from './ranking.js';

/** A queue this short is always swept at once. */
const SHORT_QUEUE = 4;
/** The longest delay, for each waiter in the queue. It keeps the cost of sweeping linear. */
const DELAY_MS_EACH = 2;

/** How an attempt of a waiter ended. `'overdue'` means that it is still running, but its priority has run out. */
export type Ending = 'served' | 'retried' | 'failed' | 'overdue';

/** A waiter, as its queue sees it. */
export interface QueuedWaiter {
  /** The order of its arrival. */
  readonly rank: number;
  /** Whether the waiter has yet to make its first attempt after being woken. */
  readonly isNew: boolean;
  /** Set once the waiter has retried where a later one was served. Its retries then say nothing about the others. */
  hasOwnCondition: boolean;
  /** Lets the waiter make an attempt. */
  start(): void;
}

/** The waiters that compete for a box, have been woken, and have yet to run again. */
export class WaitQueue {
  private readonly waiters = new Ranking<QueuedWaiter>();
  /** The new waiters. They may wait for another condition than those before them, so they are not kept waiting for a sweep. */
  private newcomers: QueuedWaiter[] = [];
  /** The waiter whose attempt the rest wait for. */
  private leader: QueuedWaiter | null = null;
  /** The last leader that retried, until anybody is served. */
  private lastRetried: QueuedWaiter | null = null;
  /** Whether a leader has retried since the last change. */
  private isResting = false;
  private timer: NodeJS.Timeout | null = null;
  private delayMs = 0;

  add(waiter: QueuedWaiter): void {
    this.waiters.add(waiter);
    if (waiter.isNew) this.newcomers.push(waiter);
    this.isResting = false;
  }

  /** Starts as many waiters as may run. */
  advance(): void {
    const { waiters } = this;
    for (let next = waiters.first; next !== undefined; next = waiters.first) {
      if (this.isResting || next.rank >= (this.leader?.rank ?? Infinity)) return;
      if (!next.hasOwnCondition) this.leader = next;
      waiters.delete(next);
      next.start();
    }
    this.newcomers = [];
    clearTimeout(this.timer ?? undefined);
    this.timer = null;
  }

  /** Starts all waiters. */
  sweep(): void {
    const all = this.waiters.takeAll();
    if (all.length > SHORT_QUEUE) this.delayMs = Math.min(4 * this.delayMs || 1, DELAY_MS_EACH * all.length);
    for (const waiter of all) waiter.start();
    this.advance();
  }

  remove(waiter: QueuedWaiter): void {
    this.waiters.delete(waiter);
    if (waiter === this.lastRetried) {
      // The rest were relying on this waiter to be woken by the next change.
      this.lastRetried = null;
      this.isResting = false;
    }
    this.advance();
  }

  isLedBy(waiter: QueuedWaiter): boolean {
    return waiter === this.leader;
  }

  noteEnding(waiter: QueuedWaiter, ending: Ending): void {
    const { lastRetried } = this;
    if (ending === 'served' && lastRetried !== null && lastRetried.rank <= waiter.rank) {
      this.lastRetried = null;
      if (lastRetried !== waiter) [lastRetried.hasOwnCondition, this.delayMs, this.isResting] = [true, 0, false];
    }
    if (waiter !== this.leader) return;
    this.leader = null;
    if (ending === 'retried') this.rest(waiter);
  }

  private rest(lastRetried: QueuedWaiter): void {
    this.lastRetried = lastRetried;
    this.isResting = true;
    for (const waiter of this.newcomers.splice(0)) if (waiter.isNew && this.waiters.delete(waiter)) waiter.start();
    if (this.delayMs === 0 || this.waiters.size <= SHORT_QUEUE) this.sweep();
    else this.timer ??= setTimeout(() => this.sweep(), this.delayMs);
  }
}
