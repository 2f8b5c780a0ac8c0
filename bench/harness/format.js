// Numbers and tables as people read them.

export const number = (value) =>
  value.toLocaleString('en-US', value >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });

export const roughly = (value) => number(Number(value.toPrecision(value < 100 ? 2 : 3)));

export const times = ({ median, low, high }) => `${roughly(median)}× (${roughly(low)} to ${roughly(high)})`;

export const percent = (share) => `${Math.round(100 * share)}%`;

export const megabytes = (bytes) => `${number(bytes / 1e6)} MB`;

export function duration(ns) {
  if (ns < 1e3) return `${number(ns)} ns`;
  if (ns < 1e6) return `${number(ns / 1e3)} µs`;
  return ns < 1e9 ? `${number(ns / 1e6)} ms` : `${number(ns / 1e9)} s`;
}

export function markdownTable(header, rows) {
  const widths = header.map((title, column) => Math.max(title.length, ...rows.map((row) => row[column].length)));
  const line = (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  return [header, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n');
}
