// The steps of TxSortedMap: a B+tree, with its keys checked and counted.
import { UsageError } from '../errors.js';
import { show } from '../options.js';
import type { Key, Page, TreeNode } from './b-tree.js';
import * as tree from './b-tree.js';
import { addTo, createNode, freeNode, type Home, type Node } from './nodes.js';
import { keep } from './slots.js';

export interface SortedEntries {
  readonly root: TreeNode;
  readonly count: Node<number>;
}

export function createEntries(home: Home): SortedEntries {
  return { root: tree.createRoot(home), count: createNode(home, 0) };
}

export function get({ root }: SortedEntries, key: unknown): unknown {
  return isKey(key) ? tree.get(root, key) : undefined;
}

export function has({ root }: SortedEntries, key: unknown): boolean {
  return isKey(key) && tree.has(root, key);
}

export function edge({ root }: SortedEntries, side: 'first' | 'last'): [Key, unknown] | undefined {
  return tree.edge(root, side);
}

export function set({ root, count }: SortedEntries, key: unknown, value: unknown): void {
  checkKey(root, key);
  // Not -0, as in Map.
  if (tree.set(root, key === 0 ? 0 : key, keep(root, value))) addTo(count, 1);
}

export function remove({ root, count }: SortedEntries, key: unknown): boolean {
  if (!isKey(key) || !tree.remove(root, key)) return false;
  addTo(count, -1);
  return true;
}

export function clear({ root, count }: SortedEntries): void {
  tree.clear(root);
  count.set(0);
}

export function freeEntries({ root, count }: SortedEntries): void {
  tree.freeTree(root);
  freeNode(count);
}

export function keyPages({ root }: SortedEntries): Page[] {
  return tree.collect(root, undefined, undefined, false, []);
}

export function entryPages({ root }: SortedEntries, from: unknown, to: unknown): Page[] {
  if (from !== undefined) checkKey(root, from);
  if (to !== undefined) checkKey(root, to);
  return tree.collect(root, from, to, true, []);
}

function isKey(key: unknown): key is Key {
  return typeof key === 'number' ? !Number.isNaN(key) : typeof key === 'string' || typeof key === 'bigint';
}

function checkKey(root: TreeNode, key: unknown): asserts key is Key {
  if (!isKey(key)) {
    throw new UsageError(
      `Cannot use ${show(key)} as a key of '${root.name}': it has no place in the order. ` +
        'Use a number other than NaN, a string or a bigint.',
    );
  }
  const sample = tree.sampleKey(root);
  if (sample === undefined || typeof sample === typeof key) return;
  throw new UsageError(
    `Cannot use ${show(key)} as a key of '${root.name}': its keys are ${typeof sample}s, ` +
      `and keys of different types have no order. Convert it to a ${typeof sample}.`,
  );
}
