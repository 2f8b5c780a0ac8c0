import { runOutside } from '../../core/context.js';
import { clearTimeout, performance, setTimeout } from '../../platform.js';

const FIRST_MS = 500;
const LONGEST_MS = 60_000;

/** A commit can make garbage without making the heap grow, so a collection follows it some time later. */
export class Reminder {
  private timer: NodeJS.Timeout | null = null;
  private delayMs = FIRST_MS;
  private restsUntil = 0;

  /** The timer keeps neither the thread nor `remind` alive. */
  constructor(public remind: (() => void) | null) {}

  set(): void {
    this.timer ??= startTimer(new WeakRef(this), this.delayMs);
  }

  /** Puts the next reminder off after `workMs` of collecting, so that such work takes at most 1% of the time. */
  rest(workMs: number): void {
    this.restsUntil = Math.max(this.restsUntil, performance.now() + 100 * workMs);
  }

  /** The delay doubles with each reminder, until this resets it. */
  noteGarbage(): void {
    this.delayMs = FIRST_MS;
  }

  fire(): void {
    const restMs = this.restsUntil - performance.now();
    this.timer = restMs > 0 ? startTimer(new WeakRef(this), restMs) : null;
    if (this.timer !== null) return;
    this.delayMs = Math.min(LONGEST_MS, 2 * this.delayMs);
    this.remind?.();
  }

  close(): void {
    clearTimeout(this.timer ?? undefined);
    this.remind = null;
  }
}

function startTimer(reminder: WeakRef<Reminder>, ms: number): NodeJS.Timeout {
  return runOutside(() => setTimeout(() => reminder.deref()?.fire(), ms).unref());
}
