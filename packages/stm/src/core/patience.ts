// What ends a wait in `retry` besides a change to a box: `retryFor`, and the limits of the nested level that retried.
// The whole transaction sleeps, so the next attempt must learn that the wait is over when it comes to the same place.
import { performance } from 'node:perf_hooks';
import { type Deadline, timeLeft } from './deadline.js';

/** What the attempts of one transaction share. */
export class Past {
  /** How long it has waited in `retry`, in all. */
  waitedMs = 0;
  /** The limits of the levels that are waiting, by their places. */
  readonly waiting: (Limits | undefined)[] = [];
}

/** How long one attempt, with its forks, is willing to wait if it retries. */
export class Patience {
  readonly signals: AbortSignal[] = [];
  /** The `waitedMs` at which to wake. */
  private untilMs = Infinity;
  private places = 0;

  constructor(readonly past: Past = new Past()) {}

  /** How long the wait may last. */
  get ms(): number {
    return this.untilMs - this.past.waitedMs;
  }

  /** False if the transaction has waited `ms` in all. Otherwise a wait ends when it has. */
  waitUpTo(ms: number): boolean {
    if (this.past.waitedMs >= ms) return false;
    this.untilMs = Math.min(this.untilMs, ms);
    return true;
  }

  /** Counts a wait that began at `start`. A timer may fire early, so one that `ranOut` counts in full. */
  noteWait(start: number, ranOut: boolean): void {
    const { past } = this;
    past.waitedMs = Math.max(past.waitedMs + performance.now() - start, ranOut ? this.untilMs : 0);
  }

  /** The limits of a level that starts now, or null if it has none. */
  limit(deadline: Deadline | null, signal: AbortSignal | undefined): Limits | null {
    return deadline === null && signal === undefined ? null : new Limits(this, this.places++, deadline, signal);
  }
}

/** The `timeout` and `signal` of a nested level. */
export class Limits {
  /** The `waitedMs` at which its time is up. */
  private untilMs = Infinity;

  constructor(
    private readonly patience: Patience,
    /** Each attempt makes its levels anew, so only their order tells which is which. */
    private readonly place: number,
    private deadline: Deadline | null,
    private readonly signal: AbortSignal | undefined,
  ) {}

  /** If the level has `retried`, has the wait end with these limits. Throws if they have ended its last one. */
  endLevel(around: { taints: number }, retried: boolean): void {
    const { patience, place, signal } = this;
    const { waiting, waitedMs } = patience.past;
    if (!retried) {
      if (place < waiting.length) waiting[place] = undefined;
      return;
    }
    // No read set says how long a later caller will have waited.
    around.taints++;
    const earlier = waiting[place];
    // The body may have made its signal anew, so the one that ended the last wait counts too.
    earlier?.signal?.throwIfAborted();
    if (earlier !== undefined && earlier.deadline?.timeout === this.deadline?.timeout) {
      this.deadline = earlier.deadline;
      this.untilMs = earlier.untilMs;
    }
    this.untilMs = Math.min(this.untilMs, waitedMs + timeLeft(this.deadline));
    if (!patience.waitUpTo(this.untilMs)) throw (this.deadline as Deadline).error();
    if (signal !== undefined) patience.signals.push(signal);
    waiting[place] = this;
  }
}
