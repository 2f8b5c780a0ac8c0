import type { MemoLevel } from '../../operations/memoizer.js';
import { OPERATIONS } from '../../operations/mix.js';
import { counted, duration, NONE, percent, times, whole } from '../../output/format.js';
import { type Gain, gainsOf, type Spread, type Sweep, speedUpOf, throughputOf } from '../analysis.js';
import { MIXES, type MixNumber } from '../plan.js';
import type { BarChart, LineChart } from './chart-data.js';
import { figure, htmlTable } from './html.js';

/** From the Okabe-Ito palette, which colour-blind readers can tell apart. */
const COLORS: Record<MemoLevel, string> = { off: '#555555', paper: '#0072b2', all: '#d55e00' };

/** Beyond this ratio between its highest and lowest point, a linear chart would flatten the lowest line. */
const LOG_SCALE_RATIO = 20;

/** Writes all that the report says of one mix. */
export function mixSection(sweep: Sweep, mix: MixNumber): string {
  const { figure: number, flags, description } = MIXES[mix];
  const caption = `Figure ${number}. Mix ${mix}: the median of the repeats, in a band from the lowest to the highest.`;
  return `<section id="mix-${mix}">
<h2>Mix ${mix}: ${description}</h2>
<p><code>${flags.join(' ')}</code></p>
${figure(throughputChart(sweep, mix), caption)}
${throughputTable(sweep, mix)}
${operationsPart(sweep, mix)}
</section>`;
}

function throughputChart({ plan, runs }: Sweep, mix: MixNumber): LineChart {
  const series = plan.memo.map((memo) => {
    const spreads = plan.threads.map((threads) => throughputOf(runs, { mix, threads, memo }));
    const pick = (key: keyof Spread) => spreads.map((spread) => spread?.[key] ?? null);
    return { name: `memo ${memo}`, color: COLORS[memo], values: pick('median'), lows: pick('min'), highs: pick('max') };
  });
  const medians = series.flatMap(({ values }) => values).filter((value) => value !== null);
  const lowest = Math.min(...medians);
  const scale = lowest > 0 && Math.max(...medians) / lowest > LOG_SCALE_RATIO ? 'log' : 'linear';
  const yTitle = `operations a second${scale === 'log' ? ' (log scale)' : ''}`;
  return { kind: 'lines', labels: plan.threads.map(String), xTitle: 'threads', yTitle, scale, series };
}

function throughputTable({ plan, runs }: Sweep, mix: MixNumber): string {
  const memoized = plan.memo.filter((memo) => memo !== 'off');
  const describe = (spread: Spread | undefined) =>
    spread ? `${whole(spread.median)} (${whole(spread.min)} to ${whole(spread.max)})` : NONE;
  return htmlTable([
    ['threads', ...plan.memo.map((memo) => `memo ${memo}`), ...memoized.map((memo) => `${memo} / off`)],
    ...plan.threads.map((threads) => [
      String(threads),
      ...plan.memo.map((memo) => describe(throughputOf(runs, { mix, threads, memo }))),
      ...memoized.map((memo) => times(speedUpOf(runs, { mix, threads, memo }))),
    ]),
  ]);
}

/** Uses the fewest threads, since with more threads than cores an operation's time is mostly waiting for a core. */
function operationsPart({ plan, runs }: Sweep, mix: MixNumber): string {
  const threads = Math.min(...plan.threads);
  const gains = plan.memo.flatMap((memo) => gainsOf(runs, { mix, threads, memo }));
  if (gains.length === 0) return '';

  const gainChart = barChart(gains, 'gain (log scale)', 'log', ({ gain }) => (Number.isFinite(gain) ? gain : null));
  const hitChart = barChart(gains, 'hit rate, %', 'percent', ({ hitRate }) => hitRate && hitRate * 100);
  const rows = gains.map(({ id, memo, plainMs, memoizedMs, gain, hitRate }) => [
    id,
    memo,
    Number.isNaN(plainMs) ? NONE : duration(plainMs),
    duration(memoizedMs),
    times(gain),
    percent(hitRate),
  ]);
  const hasBaseline = gains.some(({ gain }) => Number.isFinite(gain));
  return `<h3>The memoized operations, with ${counted(threads, 'thread')}</h3>
${hasBaseline ? figure(gainChart, 'Gain: the mean time without memoization over the mean time with it.') : ''}
${figure(hitChart, "Hit rate: the share of hits among the calls of an operation's memoized steps.")}
${htmlTable([['operation', 'memo', 'mean time, off', 'mean time, memoized', 'gain', 'hit rate'], ...rows])}`;
}

function barChart(
  gains: readonly Gain[],
  yTitle: string,
  scale: BarChart['scale'],
  heightOf: (gain: Gain) => number | null,
): BarChart {
  const labels = OPERATIONS.map(({ id }) => id).filter((id) => gains.some((gain) => gain.id === id));
  const series = [...new Set(gains.map(({ memo }) => memo))].map((memo) => {
    const values = labels.map((id) => {
      const gain = gains.find((candidate) => candidate.id === id && candidate.memo === memo);
      return gain ? heightOf(gain) : null;
    });
    return { name: `memo ${memo}`, color: COLORS[memo], values };
  });
  return { kind: 'bars', labels, xTitle: 'operation', yTitle, scale, series };
}
