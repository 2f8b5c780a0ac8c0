// A chart of speed ratios, as SVG. Its scale is logarithmic, so "twice as fast" and "twice as slow" are as long.
import { init } from 'echarts';
import { roughly } from './format.js';

const [WIDTH, ROW_HEIGHT, TOP, BOTTOM] = [900, 26, 50, 40];
const [FASTER, SLOWER] = ['#2b7bba', '#d9822b'];

function barOf({ ratio: { median } }) {
  const isFaster = median >= 1;
  const text = `${roughly(isFaster ? median : 1 / median)}× ${isFaster ? 'faster' : 'slower'}`;
  return {
    value: Math.log2(median),
    itemStyle: { color: isFaster ? FASTER : SLOWER },
    label: { show: true, position: isFaster ? 'right' : 'left', formatter: text },
  };
}

/** Each bar is `{ label, ratio }`, with a ratio above 1 where atom-stm is faster. */
export function drawRatios(title, bars) {
  const height = TOP + bars.length * ROW_HEIGHT + BOTTOM;
  const chart = init(null, null, { renderer: 'svg', ssr: true, width: WIDTH, height });
  chart.setOption({
    animation: false,
    backgroundColor: 'white',
    textStyle: { fontFamily: 'sans-serif' },
    title: { text: title, left: 10, top: 10, textStyle: { fontSize: 15 } },
    grid: { top: TOP, bottom: BOTTOM, left: 10, right: 30, containLabel: true },
    xAxis: {
      type: 'value',
      interval: 1,
      // Room for the labels beyond the longest bars.
      min: ({ min, max }) => Math.min(0, Math.floor(min - (max - min) / 5)),
      max: ({ min, max }) => Math.ceil(max + (max - min) / 5),
      axisLabel: { formatter: (power) => (power < 0 ? `1/${2 ** -power}` : `${2 ** power}`) },
    },
    yAxis: { type: 'category', inverse: true, data: bars.map(({ label }) => label.replaceAll('`', '')) },
    series: { type: 'bar', data: bars.map(barOf) },
  });
  const svg = chart.renderToSVGString();
  chart.dispose();
  return `${svg}\n`;
}
