// A chart of speed ratios, as SVG. Its scale is logarithmic, so "twice as fast" and "twice as slow" are as long.
import { init } from 'echarts';
import { roughly } from './format.js';

const [BARS_WIDTH, ROW_HEIGHT, TOP, BOTTOM] = [520, 26, 50, 40];
/** The reader's font is not known, so the labels get room for a wide one. */
const CHARACTER_WIDTH = 6.4;
const [FASTER, SLOWER] = ['#2b7bba', '#d9822b'];

function barOf({ ratio: { median } }) {
  const isFaster = median >= 1;
  const factor = `${roughly(isFaster ? median : 1 / median)}`;
  const text = factor === '1' ? 'as fast' : `${factor}× ${isFaster ? 'faster' : 'slower'}`;
  return {
    value: Math.log2(median),
    itemStyle: { color: isFaster ? FASTER : SLOWER },
    label: { show: true, position: isFaster ? 'right' : 'left', formatter: text },
  };
}

/** Each bar is `{ label, ratio }`, with a ratio above 1 where atom-stm is faster. */
export function drawRatios(title, bars) {
  const height = TOP + bars.length * ROW_HEIGHT + BOTTOM;
  const labels = bars.map(({ label }) => label.replaceAll('`', ''));
  const left = Math.round(20 + CHARACTER_WIDTH * Math.max(...labels.map(({ length }) => length)));
  const chart = init(null, null, { renderer: 'svg', ssr: true, width: left + BARS_WIDTH, height });
  chart.setOption({
    animation: false,
    backgroundColor: 'white',
    textStyle: { fontFamily: 'sans-serif' },
    title: { text: title, left: 10, top: 10, textStyle: { fontSize: 15 } },
    grid: { top: TOP, bottom: BOTTOM, left, right: 30 },
    xAxis: {
      type: 'value',
      interval: 1,
      // Room for the labels beyond the longest bars.
      min: ({ min, max }) => (min >= 0 ? 0 : Math.floor(min - (max - min) / 4)),
      max: ({ min, max }) => Math.ceil(max + (max - min) / 5),
      axisLabel: { formatter: (power) => (power < 0 ? `1/${2 ** -power}` : `${2 ** power}`) },
    },
    yAxis: { type: 'category', inverse: true, data: labels },
    series: { type: 'bar', data: bars.map(barOf) },
  });
  const svg = chart.renderToSVGString();
  chart.dispose();
  return `${svg}\n`;
}
