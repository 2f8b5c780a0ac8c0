// The report's script. It runs in the browser, after uPlot's.
import type UPlot from 'uplot';
import type { BarChart, Chart, LineChart, Series, Values } from './chart-data.js';

/** The little of the DOM that is used here. Its full types would become visible to all the Node code too. */
interface Container {
  readonly clientWidth: number;
  readonly dataset: { readonly chart: string };
}
declare const document: { querySelectorAll(selector: string): Iterable<Container> };
declare function addEventListener(event: 'resize', listener: () => void): void;
declare const uPlot: typeof UPlot;

interface Drawing {
  readonly series: UPlot.Series[];
  readonly bands: UPlot.Band[];
  readonly data: Values[];
}

const HEIGHT = 320;
const GRID = { stroke: '#e8eaed', width: 1 };
const BAND_OPACITY = '30';

function formatNumber(value: number | null): string {
  return value === null ? '' : value.toLocaleString('en', { maximumSignificantDigits: 3 });
}

function legendEntry({ name, color }: Series): UPlot.Series {
  return { label: name, stroke: color, value: (_, value) => formatNumber(value) };
}

/** Draws each series as a line inside a band from its lows to its highs. */
function lines({ series }: LineChart): Drawing {
  const edge = ({ color }: Series): UPlot.Series => ({
    class: 'edge',
    stroke: color,
    width: 0,
    points: { show: true, size: 3, fill: color },
  });
  return {
    series: series.flatMap((line) => [
      { ...legendEntry(line), width: 2, points: { show: true, size: 7, fill: line.color } },
      edge(line),
      edge(line),
    ]),
    bands: series.map(({ color }, i) => ({ series: [3 * i + 2, 3 * i + 3], fill: color + BAND_OPACITY })),
    data: series.flatMap(({ values, highs, lows }) => [values, highs, lows]),
  };
}

/** Draws two series on either side of each label, or one over it. On a log scale bars start at 1, so a loss points down. */
function bars({ series, scale }: BarChart): Drawing {
  const alignments = series.length === 1 ? ([0] as const) : ([-1, 1] as const);
  return {
    series: series.map((bar, i) => ({
      ...legendEntry(bar),
      fill: bar.color,
      fillTo: scale === 'log' ? 1 : 0,
      points: { show: false },
      paths: uPlot.paths.bars?.({ size: [0.7 / series.length, 40], align: alignments[i] }),
    })),
    bands: [],
    data: series.map(({ values }) => values),
  };
}

function verticalScale({ scale, kind }: Chart): UPlot.Scale {
  if (scale === 'percent') return { range: [0, 100] };
  if (scale === 'linear') return { range: (_, _min, max) => [0, max * 1.05] };
  if (kind === 'lines') return { distr: 3 };
  return { distr: 3, range: (_, min, max) => uPlot.rangeLog(Math.min(min, 1), Math.max(max, 2), 10, true) };
}

function draw(container: Container): void {
  const chart: Chart = JSON.parse(container.dataset.chart);
  const { labels, xTitle, yTitle, scale } = chart;
  const positions = labels.map((_, position) => position);
  const { series, bands, data } = chart.kind === 'lines' ? lines(chart) : bars(chart);
  const size = () => ({ width: container.clientWidth, height: HEIGHT });
  const isTick = (value: number) => scale !== 'log' || /^[0.]*1/.test(String(value));

  const options: UPlot.Options = {
    ...size(),
    scales: { x: { time: false, range: [-0.5, labels.length - 0.5] }, y: verticalScale(chart) },
    axes: [
      { label: xTitle, splits: () => positions, values: () => [...labels], grid: { show: false } },
      {
        label: yTitle,
        size: 68,
        grid: GRID,
        filter: (_, splits) => splits,
        values: (_, splits) => splits.map((value) => (isTick(value) ? formatNumber(value) : '')),
      },
    ],
    series: [{ label: xTitle, value: (_, position) => labels[position] ?? '' }, ...series],
    bands,
    cursor: { y: false, drag: { x: false }, points: { show: false } },
  };
  const plot = new uPlot(options, [positions, ...data], container);
  addEventListener('resize', () => plot.setSize(size()));
}

for (const container of document.querySelectorAll('[data-chart]')) draw(container);
