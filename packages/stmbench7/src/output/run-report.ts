import type { MemoFigures, OperationFigures, RunResult } from '../run/result.js';
import type { Settings } from '../run/settings.js';
import { counted, duration, mebibytes, NONE, percent, table, whole } from './format.js';

const BAR_WIDTH = 40;

/** Writes a run for a person to read. It has histograms if the result has them. */
export function describeRun(result: RunResult): string {
  const { operations, settings } = result;
  const sections = [
    heading(settings),
    operationTable(operations),
    ...(settings.memo === 'off' ? [] : [memoTable(operations)]),
    ...operations.flatMap(histogram),
    summary(result),
  ];
  return sections.join('\n\n');
}

function heading(settings: Settings): string {
  const { size, workload, threads, processes, store, seed, memo, policy, traversals, rwTraversals, sms } = settings;
  const facts = [
    `size ${size}`,
    `workload ${workload}`,
    !traversals && 'no long traversals',
    traversals && !rwTraversals && 'no writing long traversals',
    !sms && 'no structural modifications',
    counted(threads, 'thread') + (processes > 1 ? ` in each of ${processes} processes` : ''),
    store && `stored in ${store}`,
    `seed ${seed}`,
    memo === 'off' ? 'memo off' : `memo ${memo} by ${policy}`,
  ];
  return `STMBench7: ${facts.filter(Boolean).join(', ')}`;
}

function operationTable(operations: readonly OperationFigures[]): string {
  return table([
    ['operation', 'done', 'failed', 'conflicts', 'hit rate', 'median', 'worst'],
    ...operations.map(({ id, done, failed, conflicts, memo, medianMs, worstMs }) => [
      id,
      ...[done, failed, conflicts].map(whole),
      memo ? percent(memo.hitRate) : NONE,
      ...[medianMs, worstMs].map(duration),
    ]),
  ]);
}

function memoTable(operations: readonly OperationFigures[]): string {
  const cells = (memo: MemoFigures) =>
    [memo.hits, memo.missesNew, memo.missesStale, memo.missesEvicted, memo.uncacheable, memo.readSetSize].map(whole);
  return table([
    ['memoized', 'hits', 'missed: new', 'stale', 'evicted', 'not cacheable', 'read set'],
    ...operations.flatMap(({ id, memo }) => (memo ? [[id, ...cells(memo)]] : [])),
  ]);
}

function histogram({ id, histogram: bands }: OperationFigures): string[] {
  if (!bands) return [];
  const highest = Math.max(...bands.map(({ count }) => count));
  const rows = bands.map(({ fromMs, toMs, count }) => ['', duration(fromMs), 'to', duration(toMs), whole(count)]);
  const lines = table(rows)
    .split('\n')
    .map((line, band) => `${line}  ${'#'.repeat(Math.ceil((bands[band].count / highest) * BAR_WIDTH))}`);
  return [[`Time to completion of ${id}`, ...lines].join('\n')];
}

function summary(result: RunResult): string {
  const { done, failed, conflicts, seconds, replayed, settings } = result;
  const lines = [
    result.interrupted && 'Interrupted: these figures are for what ran until then.',
    `Started in ${duration(result.startUpSeconds * 1000)}. ` +
      `Shared heap ${mebibytes(result.heapBytes)}, peak memory ${mebibytes(result.peakBytes)}.`,
    result.heapName && `The heap's name in the store is ${result.heapName}.`,
    `Invariants hold. Digest ${result.digest}.`,
    replayed !== null && `The sequential replay of ${counted(replayed, 'operation')} agrees.`,
    replayed === null && settings.seqReplay && 'The sequential replay was not completed.',
    `${whole(done)} done, ${whole(failed)} failed and ${counted(conflicts, 'conflict')} in ${duration(seconds * 1000)}.`,
    `Throughput: ${whole(result.throughput)} successful operations a second.`,
  ];
  return lines.filter(Boolean).join('\n');
}
