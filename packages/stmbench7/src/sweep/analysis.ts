import type { MemoLevel } from '../operations/memoizer.js';
import { OPERATIONS } from '../operations/mix.js';
import type { OperationFigures } from '../run/result.js';
import { sum } from '../sum.js';
import type { Machine } from './machine.js';
import type { Plan, Trial } from './plan.js';
import type { FinishedTrial } from './trials.js';

/** What `sweep.json` holds. */
export interface Sweep {
  /** In ISO 8601. */
  readonly startedAt: string;
  readonly machine: Machine;
  readonly plan: Plan;
  /** Fewer than the plan has, if the sweep was cut short. */
  readonly runs: readonly FinishedTrial[];
}

/** The runs that repeat each other. */
export type Setup = Omit<Trial, 'repeat'>;

export interface Spread {
  readonly min: number;
  readonly median: number;
  readonly max: number;
}

/** What memoization did for one operation. */
export interface Gain {
  readonly id: string;
  readonly memo: MemoLevel;
  /** `NaN` if the operation never ran without memoization. */
  readonly plainMs: number;
  readonly memoizedMs: number;
  readonly gain: number;
  readonly hitRate: number | null;
}

/** Returns how the throughput of a setup varied between its repeats, or `undefined` if it has not run. */
export function throughputOf(runs: readonly FinishedTrial[], setup: Setup): Spread | undefined {
  const sorted = repeatsOf(runs, setup)
    .map(({ result }) => result.throughput)
    .sort((a, b) => a - b);
  if (sorted.length === 0) return undefined;
  const last = sorted.length - 1;
  const median = (sorted[Math.floor(last / 2)] + sorted[Math.ceil(last / 2)]) / 2;
  return { min: sorted[0], median, max: sorted[last] };
}

/** Returns the median throughput of a setup over that without memoization, or `NaN` if either has not run. */
export function speedUpOf(runs: readonly FinishedTrial[], setup: Setup): number {
  const median = (memo: MemoLevel) => throughputOf(runs, { ...setup, memo })?.median ?? Number.NaN;
  return median(setup.memo) / median('off');
}

/** Compares the mean time of each operation that a setup memoizes with its mean time without memoization. */
export function gainsOf(runs: readonly FinishedTrial[], setup: Setup): Gain[] {
  const figuresOf = (id: string, memo: MemoLevel) =>
    repeatsOf(runs, { ...setup, memo }).flatMap(({ result }) => result.operations.filter((found) => found.id === id));

  return OPERATIONS.flatMap(({ id }) => {
    const memoized = figuresOf(id, setup.memo);
    if (!memoized.some(({ memo }) => memo)) return [];
    const plainMs = meanMs(figuresOf(id, 'off'));
    const memoizedMs = meanMs(memoized);
    return [{ id, memo: setup.memo, plainMs, memoizedMs, gain: plainMs / memoizedMs, hitRate: hitRate(memoized) }];
  });
}

function repeatsOf(runs: readonly FinishedTrial[], { mix, threads, memo }: Setup): FinishedTrial[] {
  return runs.filter((run) => run.mix === mix && run.threads === threads && run.memo === memo);
}

function meanMs(repeats: readonly OperationFigures[]): number {
  const calls = ({ done, failed }: OperationFigures) => done + failed;
  return sum(repeats, (figures) => figures.meanMs * calls(figures)) / sum(repeats, calls);
}

function hitRate(repeats: readonly OperationFigures[]): number | null {
  const hits = sum(repeats, ({ memo }) => memo?.hits ?? 0);
  const calls = hits + sum(repeats, ({ memo }) => memo?.misses ?? 0);
  return calls === 0 ? null : hits / calls;
}
