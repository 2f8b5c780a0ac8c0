import { runOutside } from '../core/context.js';
import { clearTimeout, setTimeout } from '../platform.js';

const FIRST_MS = 500;
const LONGEST_MS = 60_000;

/** A commit can make garbage without making the heap grow, so a collection follows it some time later. */
export class Reminder {
  private timer: NodeJS.Timeout | null = null;
  private delayMs = FIRST_MS;

  /** The timer keeps neither the thread nor `remind` alive. */
  constructor(public remind: (() => void) | null) {}

  set(): void {
    this.timer ??= startTimer(new WeakRef(this), this.delayMs);
  }

  /** Reminders come ever more seldom while collections free nothing, and take at most a hundredth of the time. */
  noteCollection(ms: number, hasFreed: boolean): void {
    this.delayMs = Math.max(100 * ms, hasFreed ? FIRST_MS : this.delayMs);
  }

  fire(): void {
    this.timer = null;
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
