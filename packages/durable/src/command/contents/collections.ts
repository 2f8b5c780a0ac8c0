// The items of a collection, from its nodes.
import { BoxKind, fromTreeKey } from '@atom-stm/stm/replication';
import { malformed } from '../errors.js';
import { isThing } from './layouts.js';
import { entriesOf, type Pair, type StoredTable, type Thing } from './thing.js';

export interface Collection {
  readonly size: number;
  /** Whether its keys are more than positions. */
  readonly isKeyed: boolean;
  entries(): Iterable<Pair>;
}

export function collectionOf(className: string, nodes: Record<string, Thing>): Collection {
  if (className === 'atom-stm.TxQueue') return listOf(queuedIn(nodes));
  const table = nodes.root.table ?? malformed(`the table of an ${className} is missing`);
  if (className === 'atom-stm.TxArray') return listOf(elementsIn(table, nodes));
  if (nodes.count !== table.count || (className === 'atom-stm.TxSortedMap') !== (table.seed === undefined))
    malformed(`an ${className} has the table of another collection`);
  if (className === 'atom-stm.TxSet') return listOf([...table.entries.keys()]);
  return mapOf(table);
}

export function mapOf(table: StoredTable): Collection {
  function* entries(): Iterable<Pair> {
    for (const [key, value] of entriesOf(table)) yield [table.seed === undefined ? fromTreeKey(key) : key, value];
  }
  return { size: table.entries.size, isKeyed: true, entries };
}

export function listOf(items: readonly unknown[]): Collection {
  return { size: items.length, isKeyed: false, entries: () => items.entries() };
}

function elementsIn({ entries }: StoredTable, nodes: Record<string, Thing>): unknown[] {
  const start = nodes.start.value as number;
  const unfit = (): never => malformed('the keys of an array do not run from its start to its end');
  if (start + entries.size !== nodes.end.value) unfit();
  return Array.from({ length: entries.size }, (_, at) => (entries.has(start + at) ? entries.get(start + at) : unfit()));
}

function queuedIn({ root, back }: Record<string, Thing>): unknown[] {
  const broken = (): never => malformed('the chain of a queue does not lead from its front to its back');
  const read = (node: unknown): unknown[] =>
    isThing(node, BoxKind.Node) && Array.isArray(node.value) ? node.value : broken();
  const [[first, taken], [last, added]] = [read(root), read(back)];
  const items: unknown[] = [];
  const passed = new Set<unknown>();
  for (let node = first; node !== last; node = read(node)[1]) {
    if (passed.has(node)) broken();
    passed.add(node);
    items.push(read(node)[0]);
  }
  return read(last).length === 0 && (taken as number) + items.length === added ? items : broken();
}
