import type { MemoStats } from 'atom-stm';
import { FAILED } from '../operations/operation.js';
import type { Outcome } from './client.js';
import { emptyHistogram, type Histogram, record } from './histogram.js';

/** What one thread measured of one operation. */
export interface Tally {
  done: number;
  failed: number;
  conflicts: number;
  totalMs: number;
  worstMs: number;
  readonly latencies: Histogram;
  /** The statistics of the operation's memoized steps as the measuring began and as it ended. */
  readonly memoBefore: readonly MemoStats[];
  memoAfter: readonly MemoStats[];
}

/** Starts a tally for an operation whose memoized steps now have the given statistics. */
export function openTally(memo: readonly MemoStats[]): Tally {
  const latencies = emptyHistogram();
  return { done: 0, failed: 0, conflicts: 0, totalMs: 0, worstMs: 0, latencies, memoBefore: memo, memoAfter: memo };
}

/** Counts an operation that took `ms`, all its attempts together. */
export function count(tally: Tally, { result, conflicts }: Outcome, ms: number): void {
  if (result === FAILED) tally.failed++;
  else tally.done++;
  tally.conflicts += conflicts;
  tally.totalMs += ms;
  tally.worstMs = Math.max(tally.worstMs, ms);
  record(tally.latencies, ms);
}
