// What ends a wait in `retry` besides a change to a box: `retryFor`, and the limits of the nested level that retried.
// The whole transaction sleeps, so the next attempt must learn that the wait is over when it comes to the same place.
import { performance } from '../../platform.js';
import type { VBox } from '../vbox.js';
import { type Deadline, timeLeft } from './deadline.js';

/** The `timeout` and `signal` of a nested level, from the first attempt in which it retried. */
interface Limits {
  readonly deadline: Deadline | null;
  readonly signal: AbortSignal | undefined;
  /** The `waitedMs` at which its time is up. */
  readonly untilMs: number;
}

/** Each attempt makes its levels anew. They are told by the first box that they read, their limits and their order. */
type Levels = Map<VBox | undefined, Limits[]>;

/** What the attempts of one transaction share. */
export class WaitHistory {
  /** How long it has waited in `retry`, with the attempts that it made in vain between those waits. */
  waitedMs = 0;
  /** When its last wait ended. */
  wokeAt: number | null = null;
  /** The levels that had retried when it last began to wait. */
  levels: Levels | null = null;
}

/** How long one attempt, with its forks, is willing to wait if it retries. */
export class WaitLimits {
  readonly signals: AbortSignal[] = [];
  /** The `waitedMs` at which to wake. */
  private untilMs = Infinity;
  private levels: Levels | null = null;

  constructor(readonly past: WaitHistory = new WaitHistory()) {}

  get hasLimits(): boolean {
    return this.untilMs < Infinity;
  }

  /** False if the transaction has waited `ms` in all. Otherwise a wait ends when it has. */
  waitUpTo(ms: number): boolean {
    if (this.past.waitedMs >= ms) return false;
    this.untilMs = Math.min(this.untilMs, ms);
    return true;
  }

  /** Has the wait end with the limits of a level that has retried. Throws if they have ended its last one. */
  waitWithin(firstRead: VBox | undefined, deadline: Deadline | null, signal: AbortSignal | undefined): void {
    const isAlike = (other: Limits): boolean =>
      other.deadline?.timeout === deadline?.timeout && (other.signal === undefined) === (signal === undefined);
    this.levels ??= new Map();
    const own = this.levels.get(firstRead) ?? [];
    const earlier = this.past.levels?.get(firstRead)?.filter(isAlike)[own.filter(isAlike).length];
    const limits = earlier ?? { deadline, signal, untilMs: this.past.waitedMs + timeLeft(deadline) };
    this.levels.set(firstRead, [...own, limits]);

    // The body may make its signal anew in each attempt, as with `AbortSignal.timeout`, so the first one counts too.
    limits.signal?.throwIfAborted();
    if (!this.waitUpTo(limits.untilMs)) throw (limits.deadline as Deadline).error();
    if (signal !== undefined) this.signals.push(signal, limits.signal as AbortSignal);
  }

  /** Starts the wait, and returns how long it may last. */
  startWaiting(): number {
    const { past } = this;
    const now = performance.now();
    past.waitedMs += now - (past.wokeAt ?? now);
    past.wokeAt = now;
    past.levels = this.levels;
    return this.untilMs - past.waitedMs;
  }

  /** A timer may fire early, so a wait that `ranOut` counts in full. */
  stopWaiting(ranOut: boolean): void {
    const { past } = this;
    const now = performance.now();
    past.waitedMs = Math.max(past.waitedMs + now - (past.wokeAt as number), ranOut ? this.untilMs : 0);
    past.wokeAt = now;
  }
}
