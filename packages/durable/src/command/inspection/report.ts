// What `inspect` says of a whole store.
import type { HeapRow } from '../stores/heaps.js';
import { jsonOf, showCount, showName } from '../terminal/escapes.js';
import { writeLine } from '../terminal/output.js';
import type { Census, ClassCensus } from './census.js';

type Cell = string | number;

/** `census` is null if no heap was chosen. */
export function reportJson(heaps: readonly HeapRow[], census: Census | null): void {
  const listed = heaps.map(({ name, format, head, checkpoint, checkpointBytes, logBytes }) => {
    return { name, format, position: head, checkpoint, checkpointBytes, logBytes };
  });
  writeLine(jsonOf({ heaps: listed, ...census }));
}

export function reportText(heaps: readonly HeapRow[], census: Census | null): void {
  writeTable(
    ['heap', 'format', 'position', 'checkpoint bytes', 'log bytes'],
    heaps.map((heap) => [showName(heap.name), heap.format, heap.head, heap.checkpointBytes, heap.logBytes]),
  );
  writeLine();
  if (census === null) {
    writeLine('Choose a heap with --name, to see its roots and classes.');
    return;
  }
  const { name, commits, migrations, roots, classes } = census;
  writeLine(`Heap ${showName(name)} (commits: ${showCount(commits)}, migrations: ${migrations})\n`);
  writeTable(
    ['root', 'holds', 'things', 'bytes'],
    roots.map(({ name, type, size, things, bytes }) => {
      return [showName(name), showName(type) + (size === undefined ? '' : `(${showCount(size)})`), things, bytes];
    }),
  );
  writeLine();
  writeTable(
    ['class', 'count', 'bytes', 'fields'],
    classes.map((each) => [each.name.split('.').map(showName).join('.'), each.count, each.bytes, fieldsOf(each)]),
  );
}

/** Lists the fields, with a count for each that only some objects have. */
function fieldsOf({ fields, count: all }: ClassCensus): string {
  const shown = fields.map(({ name, kind, count }) => {
    const notes = [kind === 'constant' ? kind : '', count < all ? `in ${showCount(count)}` : ''].join(' ').trim();
    return showName(name) + (notes === '' ? '' : ` (${notes})`);
  });
  return shown.join(', ');
}

/** Numbers are set to the right. */
function writeTable(titles: readonly string[], rows: readonly (readonly Cell[])[]): void {
  const lines = [titles, ...rows].map((row) => row.map((cell) => (typeof cell === 'number' ? showCount(cell) : cell)));
  const widths = titles.map((_, at) => lines.reduce((widest, line) => Math.max(widest, line[at].length), 0));
  const pad = (cell: string, at: number): string =>
    typeof rows[0]?.[at] === 'number' ? cell.padStart(widths[at]) : cell.padEnd(widths[at]);
  for (const line of lines) writeLine(line.map(pad).join('  ').trimEnd());
}
