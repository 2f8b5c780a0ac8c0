import { runOutside } from '../../core/context.js';
import { clearTimeout, nanoseconds, setTimeout } from '../../platform.js';
import { Header } from '../memory/layout.js';

const FIRST_MS = 500;
const LONGEST_MS = 60_000;

/** A commit can make garbage without making the heap grow, so a collection follows it some time later. */
export class Reminder {
  private timer: NodeJS.Timeout | null = null;
  private delayMs = FIRST_MS;

  /** The timer keeps neither the thread nor these alive. */
  constructor(
    private headerDoubles: Float64Array,
    private remind: (() => void) | null,
  ) {}

  set(): void {
    this.timer ??= startTimer(new WeakRef(this), this.delayMs);
  }

  /** Puts the reminders of all threads off after `workMs` of collecting, so that such work takes at most 1% of the time. */
  rest(workMs: number): void {
    this.headerDoubles[Header.RestsUntil >> 1] = now() + Math.max(this.restMs(), 100 * workMs);
  }

  /** The delay doubles with each reminder, until this resets it. */
  noteGarbage(): void {
    this.delayMs = FIRST_MS;
  }

  fire(): void {
    const restMs = this.restMs();
    this.timer = restMs > 0 ? startTimer(new WeakRef(this), Math.min(restMs, LONGEST_MS)) : null;
    if (this.timer !== null) return;
    this.delayMs = Math.min(LONGEST_MS, 2 * this.delayMs);
    this.remind?.();
  }

  close(): void {
    clearTimeout(this.timer ?? undefined);
    this.remind = null;
    this.headerDoubles = new Float64Array(Header.Words >> 1);
  }

  private restMs(): number {
    return this.headerDoubles[Header.RestsUntil >> 1] - now();
  }
}

function now(): number {
  return Number(nanoseconds()) / 1e6;
}

function startTimer(reminder: WeakRef<Reminder>, ms: number): NodeJS.Timeout {
  return runOutside(() => setTimeout(() => reminder.deref()?.fire(), ms).unref());
}
