// The items of a collection, from its nodes.
import { BoxKind, fromTreeKey } from '@atom-stm/stm/replication';
import { malformed } from '../errors.js';
import { isThing } from './layouts.js';
import { entriesOf, type Pair, type StoredTree, type Thing } from './thing.js';

export interface Collection {
  readonly size: number;
  /** Whether its keys are more than positions. */
  readonly isKeyed: boolean;
  entries(): Iterable<Pair>;
}

export function collectionOf(className: string, nodes: Record<string, Thing>): Collection {
  if (className === 'atom-stm.TxQueue') return listOf(queuedIn(nodes));
  const tree = nodes.root.tree ?? malformed(`the table of an ${className} is missing`);
  if (className === 'atom-stm.TxArray') return listOf(elementsIn(tree, nodes));
  if (nodes.count !== tree.count || (className === 'atom-stm.TxSortedMap') !== (tree.seed === undefined))
    malformed(`an ${className} has the table of another collection`);
  if (className === 'atom-stm.TxSet') return listOf([...tree.entries.keys()]);
  return mapOf(tree);
}

export function mapOf(tree: StoredTree): Collection {
  function* entries(): Iterable<Pair> {
    for (const [key, value] of entriesOf(tree)) yield [tree.seed === undefined ? fromTreeKey(key) : key, value];
  }
  return { size: tree.entries.size, isKeyed: true, entries };
}

export function listOf(items: readonly unknown[]): Collection {
  return { size: items.length, isKeyed: false, entries: () => items.entries() };
}

function elementsIn({ entries }: StoredTree, nodes: Record<string, Thing>): unknown[] {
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
