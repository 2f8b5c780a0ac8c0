// What ends a wait in `retry` besides a change to a box: `retryFor`, and the limits of the nested level that retried.
// The whole transaction sleeps, so the next attempt must learn that the wait is over when it comes to the same place.
import { performance } from '../../platform.js';
import type { VBox } from '../vbox.js';
import { type Deadline, timeLeft } from './deadline.js';

/** The `timeout` and `signal` of a nested level, from the first attempt in which it retried. */
interface Limits {
  readonly deadline: Deadline | null;
  readonly signal: AbortSignal | undefined;
  /** The `waitedMs` at which the level's time is up. */
  readonly untilMs: number;
}

/** Each attempt makes its levels anew. A level is recognized by the first box that it read, its limits and its order. */
type Levels = Map<VBox | undefined, Limits[]>;

/** What the attempts of one transaction share. */
export class WaitHistory {
  /** How long the transaction has waited in `retry`, counting the attempts between those waits. */
  waitedMs = 0;
  /** When the last wait ended. */
  wokeAt: number | null = null;
  /** The levels that had retried when the last wait began. */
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

  /** If the transaction has already waited `ms` in all, returns false. Otherwise limits the next wait to the rest. */
  waitUpTo(ms: number): boolean {
    if (this.past.waitedMs >= ms) return false;
    this.untilMs = Math.min(this.untilMs, ms);
    return true;
  }

  /** Applies the limits of a level that has retried to the next wait. Throws if those limits have run out. */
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
