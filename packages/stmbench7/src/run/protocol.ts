// A worker says that it is ready, and then answers each phase that it is sent with a report.
import type { HeapHandle } from 'atom-stm';
import type { Journal } from './journal.js';
import type { Settings } from './settings.js';
import type { Store } from './store.js';
import type { Tally } from './tally.js';

/** What a worker is started with. */
export interface Assignment {
  /** Its number among the threads of all processes. */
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

/** Returns monotonic milliseconds that mean the same in every thread and process of the machine. */
export function sharedClock(): number {
  return Number(process.hrtime.bigint()) / 1e6;
}

/** What the builder is started with. */
export interface Commission {
  readonly heap: HeapHandle;
  readonly settings: Settings;
}

/** What a further process is started with. */
export interface Posting {
  readonly store: Store;
  readonly settings: Settings;
  /** Its number. The command's own process is 0. */
  readonly rank: number;
}

/** What the command tells a further process. That answers `start` and `run` with `done` or `failed`. */
export type Order =
  | ({ readonly kind: 'start' } & Posting)
  | { readonly kind: 'run'; readonly phase: Phase }
  | { readonly kind: 'stop' }
  | { readonly kind: 'leave' };

/** What a further process tells the command. */
export type News =
  | { readonly kind: 'progress'; readonly operations: number }
  | { readonly kind: 'done'; readonly reports: PhaseReport[]; readonly peakBytes: number }
  | { readonly kind: 'failed'; readonly message: string; readonly cause: unknown };
