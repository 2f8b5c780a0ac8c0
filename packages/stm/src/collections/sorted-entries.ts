// The steps of TxSortedMap, on which TxArray builds too: a B+tree, with the probes and edits that stand for its use.
import { defineOperation, type Operation } from '../core/step.js';
import { UsageError } from '../errors.js';
import { show } from '../options.js';
import type { Key, Page, TreeNode } from './b-tree.js';
import * as tree from './b-tree.js';
import { hashOf } from './keys.js';
import type { Home, Node } from './nodes.js';
import { addTo, createFixedPage, edit, freePage, probe } from './pages.js';
import { keep } from './slots.js';

export interface Entries {
  readonly root: TreeNode;
  readonly count?: Node<number>;
}

export type SortedEntries = Required<Entries>;

const hash = ({ root }: Entries, key: Key): number => hashOf(root, key, hashOf(root, root, 0));

const VALUE: Operation<Entries> = defineOperation({
  name: 'tree.get',
  run: ({ root }, key) => [tree.get(root, key)],
  hash,
});
const PRESENCE: Operation<Entries> = defineOperation({
  name: 'tree.has',
  run: ({ root }, key) => tree.has(root, key),
  hash,
});
const RANGE: Operation<Entries> = defineOperation({
  name: 'tree.range',
  run: ({ root }, from, to) => flatten(collectRange(root, from, to), 1),
});
const KEYS: Operation<Entries> = defineOperation({
  name: 'tree.keys',
  run: ({ root }) => flatten(collectKeys(root), 2),
});

const SET: Operation<Entries> = defineOperation({
  name: 'tree.set',
  run({ root, count }, key: Key, stored) {
    checkKey(root, key);
    if (tree.set(root, key, stored) && count !== undefined) addTo(count, 1);
  },
  hash,
  presence: PRESENCE,
});
const REMOVE: Operation<Entries> = defineOperation({
  name: 'tree.remove',
  run({ root, count }, key) {
    if (tree.remove(root, key) && count !== undefined) addTo(count, -1);
  },
  hash,
});
const CLEAR: Operation<Entries> = defineOperation({
  name: 'tree.clear',
  run({ root, count }) {
    tree.clear(root);
    count?.set(0);
  },
});
const FREE: Operation<Entries> = defineOperation({
  name: 'tree.free',
  run({ root, count }) {
    tree.freeTree(root);
    if (count !== undefined) freePage(count);
  },
});

export function createEntries(home: Home): SortedEntries {
  return { root: tree.createRoot(home), count: createFixedPage(home, 0) };
}

export function get(entries: Entries, key: unknown): unknown {
  if (!isKey(key)) return undefined;
  const value = tree.get(entries.root, key);
  probe(VALUE, entries, key);
  return value;
}

export function has(entries: Entries, key: unknown): boolean {
  if (!isKey(key)) return false;
  const isThere = tree.has(entries.root, key);
  probe(PRESENCE, entries, key);
  return isThere;
}

/** It reads the entry, and that nothing lies beyond. */
export function edge(entries: Entries, side: 'first' | 'last'): [Key, unknown] | undefined {
  const entry = tree.edge(entries.root, side);
  if (side === 'last') probe(RANGE, entries, entry?.[0]);
  else probe(RANGE, entries, undefined, entry?.[0]);
  if (side === 'first' && entry !== undefined) {
    probe(VALUE, entries, entry[0]);
    // A missing key has that value too.
    if (entry[1] === undefined) probe(PRESENCE, entries, entry[0]);
  }
  return entry;
}

export function keyPages(entries: Entries): Page[] {
  const pages = collectKeys(entries.root);
  probe(KEYS, entries);
  return pages;
}

export function entryPages(entries: Entries, from: unknown, to: unknown): Page[] {
  try {
    return collectRange(entries.root, from, to);
  } finally {
    // Also if it is refused, which depends on the keys that are there.
    probe(RANGE, entries, from, to);
  }
}

export function set(entries: Entries, key: unknown, value: unknown): void {
  put(entries, key, keep(entries.root, value));
}

/** Like `set`, for a value in its stored form. */
export function put(entries: Entries, key: unknown, stored: unknown): void {
  try {
    // Not -0, as in Map.
    edit(SET, entries, key === 0 ? 0 : key, stored);
  } catch (error) {
    if (error instanceof UsageError) keyPages(entries);
    throw error;
  }
}

export function remove(entries: Entries, key: unknown): boolean {
  const isThere = has(entries, key);
  if (isThere) edit(REMOVE, entries, key);
  return isThere;
}

export function clear(entries: Entries): void {
  edit(CLEAR, entries);
}

export function freeEntries(entries: Entries): void {
  edit(FREE, entries);
}

function collectKeys(root: TreeNode): Page[] {
  return tree.collect(root, undefined, undefined, false, []);
}

function collectRange(root: TreeNode, from: unknown, to: unknown): Page[] {
  if (from !== undefined) checkKey(root, from);
  if (to !== undefined) checkKey(root, to);
  return tree.collect(root, from, to, true, []);
}

/** Every `stride`th item of the pages, wherever they are cut. */
function flatten(pages: readonly Page[], stride: number): unknown[] {
  const items: unknown[] = [];
  for (const page of pages) for (let at = tree.FIRST; at < page.length; at += stride) items.push(page[at]);
  return items;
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
