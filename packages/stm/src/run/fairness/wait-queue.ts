// Only running a waiter shows whether it can go on. If waiters compete for what they wait for, running them all at every
// change takes quadratic time, and nearly all retry. So those run one at a time until one retries. The rest then run
// together, in a sweep, after a delay that grows for as long as the sweeps serve nobody.
import { clearTimeout, setTimeout } from '../../platform.js';

/** A queue this short is always swept at once. */
const SHORT_QUEUE = 4;
/** The longest delay, for each waiter in the queue. It keeps the cost of sweeping linear. */
const DELAY_MS_EACH = 2;

/** How an attempt of a waiter ended. It is `'overdue'` if it has not, and its priority has run out. */
export type Ending = 'served' | 'retried' | 'failed' | 'overdue';

/** A waiter, as its queue sees it. */
export interface Member {
  readonly arrival: number;
  /** Whether it has yet to make an attempt after being woken. */
  readonly isNew: boolean;
  /** Set once it has retried where one behind it was served. Its retries say nothing about the others. */
  isPicky: boolean;
  /** Lets it make an attempt. */
  start(): void;
}

/** The waiters that compete for a box, have been woken, and have yet to run again. */
export class WaitQueue {
  private readonly members = new ByArrival<Member>();
  /** They may want something else than those before them, so they are not kept waiting for a sweep. */
  private newcomers: Member[] = [];
  /** The one whose attempt the rest wait for. */
  private leader: Member | null = null;
  /** The last leader that retried, until anybody is served. */
  private passed: Member | null = null;
  /** Whether a leader has retried since the last change. */
  private isResting = false;
  private timer: NodeJS.Timeout | null = null;
  private delayMs = 0;

  add(member: Member): void {
    this.members.add(member);
    if (member.isNew) this.newcomers.push(member);
    this.isResting = false;
  }

  /** Starts as many members as may run. */
  advance(): void {
    const { items } = this.members;
    while (items.length > 0 && !this.isResting && items[0].arrival < (this.leader?.arrival ?? Infinity)) {
      if (!items[0].isPicky) this.leader = items[0];
      (items.shift() as Member).start();
    }
    if (items.length > 0) return;
    this.newcomers = [];
    clearTimeout(this.timer ?? undefined);
    this.timer = null;
  }

  /** Starts all members. */
  sweep(): void {
    const all = this.members.items.splice(0);
    if (all.length > SHORT_QUEUE) this.delayMs = Math.min(4 * this.delayMs || 1, DELAY_MS_EACH * all.length);
    for (const member of all) member.start();
    this.advance();
  }

  remove(member: Member): void {
    this.members.delete(member);
    if (member === this.passed) {
      // It was the one that a change would wake for all the others.
      this.passed = null;
      this.isResting = false;
    }
    this.advance();
  }

  isLedBy(member: Member): boolean {
    return member === this.leader;
  }

  noteEnding(member: Member, ending: Ending): void {
    const { passed } = this;
    if (ending === 'served' && passed !== null && passed.arrival <= member.arrival) {
      this.passed = null;
      if (passed !== member) [passed.isPicky, this.delayMs, this.isResting] = [true, 0, false];
    }
    if (member !== this.leader) return;
    this.leader = null;
    if (ending === 'retried') this.rest(member);
  }

  private rest(passed: Member): void {
    this.passed = passed;
    this.isResting = true;
    for (const member of this.newcomers.splice(0)) if (member.isNew && this.members.delete(member)) member.start();
    if (this.delayMs === 0 || this.members.items.length <= SHORT_QUEUE) this.sweep();
    else this.timer ??= setTimeout(() => this.sweep(), this.delayMs);
  }
}

/** Waiters in the order of their arrival. */
export class ByArrival<T extends { readonly arrival: number }> {
  readonly items: T[] = [];

  add(item: T): void {
    this.items.splice(this.countBefore(item.arrival), 0, item);
  }

  delete(item: T): boolean {
    const index = this.countBefore(item.arrival);
    return this.items[index] === item && this.items.splice(index, 1).length > 0;
  }

  /** The last one that came before `arrival`. */
  lastBefore(arrival: number): T | undefined {
    const count = this.countBefore(arrival);
    return count === 0 ? undefined : this.items[count - 1];
  }

  private countBefore(arrival: number): number {
    let [low, high] = [0, this.items.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.items[middle].arrival < arrival) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
