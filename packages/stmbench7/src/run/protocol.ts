// A worker says that it is ready, and then answers each phase that it is sent with a report.
import type { HeapHandle } from 'atom-stm';
import type { Journal } from './journal.js';
import type { Settings } from './settings.js';
import type { Tally } from './tally.js';

/** What a worker is started with. */
export interface Assignment {
  readonly thread: number;
  readonly settings: Settings;
  readonly heap: HeapHandle;
  readonly dashboard: SharedArrayBuffer;
}

/** A stretch of operations, which ends at whichever bound comes first. */
export interface Phase {
  readonly ops: number;
  /** By `sharedClock`. */
  readonly deadline: number;
}

/** What one thread did in one phase. */
export interface PhaseReport {
  /** One for each of `OPERATIONS`. */
  readonly tallies: readonly Tally[];
  readonly journal: Journal;
  /** By `sharedClock`. */
  readonly finishedAt: number;
}

/** Returns monotonic milliseconds that mean the same in every thread of the process. */
export function sharedClock(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

/** What the builder is started with. */
export interface Commission {
  readonly heap: HeapHandle;
  readonly settings: Settings;
}
