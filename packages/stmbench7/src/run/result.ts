import type { MemoStats } from 'atom-stm';
import { OPERATIONS } from '../operations/mix.js';
import { sum } from '../sum.js';
import { type Band, bands, medianMs, mergeHistograms } from './histogram.js';
import type { PhaseReport } from './protocol.js';
import type { Settings } from './settings.js';
import type { Tally } from './tally.js';

/** The calls of memoized steps during the measured run, nested ones included. */
export interface MemoFigures {
  readonly hits: number;
  readonly misses: number;
  readonly missesNew: number;
  readonly missesStale: number;
  readonly missesEvicted: number;
  readonly uncacheable: number;
  /** From 0 to 1, or `null` if there was no call. */
  readonly hitRate: number | null;
  /** The mean over the recorded calls, those of the warm-up included. */
  readonly readSetSize: number;
}

export interface OperationFigures {
  readonly id: string;
  readonly done: number;
  readonly failed: number;
  readonly conflicts: number;
  readonly meanMs: number;
  readonly medianMs: number;
  readonly worstMs: number;
  /** `null` if no step of the operation is memoized. */
  readonly memo: MemoFigures | null;
  readonly histogram?: readonly Band[];
}

export interface Figures {
  /** Successful operations a second. */
  readonly throughput: number;
  readonly done: number;
  readonly failed: number;
  readonly conflicts: number;
  readonly memo: MemoFigures;
  /** Only those that ran. */
  readonly operations: readonly OperationFigures[];
}

/** What `--json` prints. */
export interface RunResult extends Figures {
  readonly settings: Settings;
  readonly seconds: number;
  readonly startUpSeconds: number;
  /** The shared heap's use after the run. */
  readonly heapBytes: number;
  /** The durable heap's name in the store. */
  readonly heapName?: string;
  /** The largest resident size up to the end of the run, added up over the processes. */
  readonly peakBytes: number;
  readonly digest: number;
  /** How many operations the sequential replay confirmed, or `null` if none was completed. */
  readonly replayed: number | null;
  readonly interrupted: boolean;
}

/** Adds up what the threads measured in a phase that took `seconds`. */
export function summarize(reports: readonly PhaseReport[], seconds: number): Figures {
  const talliesOf = (operation: number) => reports.map(({ tallies }) => tallies[operation]);
  const everyTally = reports.flatMap(({ tallies }) => tallies);
  const totals = addCounts(everyTally);
  return {
    throughput: totals.done / seconds,
    ...totals,
    memo: memoFigures(everyTally),
    operations: OPERATIONS.map(({ id }, position) => operationFigures(id, talliesOf(position))).filter(
      ({ done, failed }) => done + failed > 0,
    ),
  };
}

function addCounts(tallies: readonly Tally[]): Pick<Tally, 'done' | 'failed' | 'conflicts'> {
  return {
    done: sum(tallies, ({ done }) => done),
    failed: sum(tallies, ({ failed }) => failed),
    conflicts: sum(tallies, ({ conflicts }) => conflicts),
  };
}

function operationFigures(id: string, tallies: readonly Tally[]): OperationFigures {
  const counts = addCounts(tallies);
  const latencies = mergeHistograms(tallies.map(({ latencies }) => latencies));
  const worstMs = Math.max(...tallies.map(({ worstMs }) => worstMs));
  return {
    id,
    ...counts,
    meanMs: sum(tallies, ({ totalMs }) => totalMs) / (counts.done + counts.failed),
    // The middle of a bucket can lie above everything in it.
    medianMs: Math.min(medianMs(latencies), worstMs),
    worstMs,
    memo: tallies.some(({ memoAfter }) => memoAfter.length > 0) ? memoFigures(tallies) : null,
    histogram: bands(latencies),
  };
}

function memoFigures(tallies: readonly Tally[]): MemoFigures {
  const before = tallies.flatMap(({ memoBefore }) => memoBefore);
  const after = tallies.flatMap(({ memoAfter }) => memoAfter);
  const growth = (counter: Exclude<keyof MemoStats, 'reasons'>) =>
    sum(after, (stats) => stats[counter]) - sum(before, (stats) => stats[counter]);
  const recorded = ({ misses, uncacheable }: MemoStats) => misses - uncacheable;

  const hits = growth('hits');
  const misses = growth('misses');
  return {
    hits,
    misses,
    missesNew: growth('missesNew'),
    missesStale: growth('missesStale'),
    missesEvicted: growth('missesEvicted'),
    uncacheable: growth('uncacheable'),
    hitRate: hits + misses === 0 ? null : hits / (hits + misses),
    readSetSize: sum(after, (stats) => stats.readSetSize * recorded(stats)) / Math.max(sum(after, recorded), 1),
  };
}
