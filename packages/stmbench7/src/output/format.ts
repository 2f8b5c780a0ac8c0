/** Stands in a table for a figure that does not apply. */
export const NONE = '-';

/** Writes a number rounded to a whole one, with thousands separated. */
export function whole(value: number): string {
  return Math.round(value).toLocaleString('en');
}

/** Writes a count with its noun, for nouns whose plural adds an s. */
export function counted(count: number, noun: string): string {
  return `${whole(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** Writes a share from 0 to 1 as a percentage. */
export function percent(share: number | null): string {
  return share === null ? NONE : `${(share * 100).toFixed(1)}%`;
}

/** Writes a ratio to three digits, as in `2.50x`. */
export function times(ratio: number): string {
  return Number.isFinite(ratio) ? `${threeDigits(ratio)}x` : NONE;
}

/** Writes milliseconds to three digits, in the unit that suits them. */
export function duration(ms: number): string {
  if (ms < 1) return `${threeDigits(ms * 1000)} µs`;
  return ms < 1000 ? `${threeDigits(ms)} ms` : `${threeDigits(ms / 1000)} s`;
}

export function mebibytes(bytes: number): string {
  return `${whole(bytes / 2 ** 20)} MiB`;
}

/** Lays out rows in columns, the first flush left and the others flush right. */
export function table(rows: readonly (readonly string[])[]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const pad = (cell: string, column: number) => (column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]));
  return rows.map((row) => row.map(pad).join('  ')).join('\n');
}

function threeDigits(value: number): string {
  return value >= 99.95 ? whole(value) : value.toPrecision(3);
}
