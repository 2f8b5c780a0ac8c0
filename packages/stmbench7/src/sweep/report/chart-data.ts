// What the report page hands to its script, as JSON in each chart's `data-chart` attribute.

/** One value for each of the chart's labels, with `null` where there is none. */
export type Values = (number | null)[];

export interface Series {
  readonly name: string;
  /** As `#rrggbb`. */
  readonly color: string;
  readonly values: Values;
}

export interface SeriesWithSpread extends Series {
  readonly lows: Values;
  readonly highs: Values;
}

interface Axes {
  readonly labels: readonly string[];
  readonly xTitle: string;
  readonly yTitle: string;
  readonly scale: 'linear' | 'log' | 'percent';
}

export interface LineChart extends Axes {
  readonly kind: 'lines';
  readonly series: readonly SeriesWithSpread[];
}

/** It has room for two series. */
export interface BarChart extends Axes {
  readonly kind: 'bars';
  readonly series: readonly Series[];
}

export type Chart = LineChart | BarChart;
