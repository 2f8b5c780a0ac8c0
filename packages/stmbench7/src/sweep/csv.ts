import type { FinishedTrial } from './trials.js';

/** No cell holds a comma or a quote, so none needs quoting. */
type Row = Record<string, string | number | null | undefined>;

/** Writes a line for each run. */
export function runsCsv(runs: readonly FinishedTrial[]): string {
  return csv(
    runs.map(({ result, ...trial }) => {
      const { throughput, seconds, done, failed, conflicts, memo, peakBytes } = result;
      return { ...trial, throughput, seconds, done, failed, conflicts, hitRate: memo.hitRate, peakBytes };
    }),
  );
}

/** Writes a line for each operation in each run. */
export function operationsCsv(runs: readonly FinishedTrial[]): string {
  return csv(
    runs.flatMap(({ result, ...trial }) =>
      result.operations.map(({ id, memo, histogram: _, ...figures }) => ({
        ...trial,
        operation: id,
        ...figures,
        hits: memo?.hits,
        missesNew: memo?.missesNew,
        missesStale: memo?.missesStale,
        missesEvicted: memo?.missesEvicted,
        uncacheable: memo?.uncacheable,
        hitRate: memo?.hitRate,
        readSetSize: memo?.readSetSize,
      })),
    ),
  );
}

function csv(rows: readonly Row[]): string {
  if (rows.length === 0) return '';
  return [Object.keys(rows[0]), ...rows.map(Object.values)].map((cells) => `${cells.join(',')}\n`).join('');
}
