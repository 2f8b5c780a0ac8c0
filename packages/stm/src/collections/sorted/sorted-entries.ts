// The steps of TxSortedMap, on which TxArray builds too: a B+tree, with the probes and edits that stand for its use.

import { UsageError } from '../../errors.js';
import { defineOperation, type Operation, Step, type Structure } from '../../journal/step.js';
import { show } from '../../options.js';
import { hashOf } from '../hashed/keys.js';
import type { Walk } from '../iteration/cursor.js';
import {
  forgetAllKeys,
  forgetKey,
  isKnownKey,
  knownEntry,
  learnEntry,
  overwriteEntry,
  readEntry,
} from '../known-entries.js';
import type { Node, StoreAndName } from '../nodes.js';
import { addTo, createFixedPage, edit, freePage, probe } from '../pages.js';
import { isWorthALookUp, keep, MISSING, readSlot } from '../slots.js';
import type { Key, PageItems, TreeNode } from './b-tree.js';
import * as tree from './b-tree.js';
import { KEY_PARTS } from './compound-keys.js';
import { fromTreeKey, typeOfTreeKey } from './sort-keys.js';

export interface Entries extends Structure {
  readonly root: TreeNode;
  readonly count?: Node<number>;
}

type Bound = Key | undefined;

export type SortedEntries = Entries & { readonly count: Node<number> };

const hash = ({ root }: Entries, key: Key): number => hashOf(root, key, hashOf(root, root, 0));

const isBefore = (one: unknown, other: unknown): boolean =>
  typeof one === typeof other && (one as Key) <= (other as Key);
const covers = (wide: Step, narrow: Step): boolean =>
  (wide.a === undefined || isBefore(wide.a, narrow.a)) && (wide.b === undefined || isBefore(narrow.b, wide.b));

const VALUE: Operation<Entries> = defineOperation({
  name: 'tree.get',
  run: ({ root }, key) => [tree.get(root, key)],
  hash,
  givenKey: fromTreeKey,
});
const PRESENCE: Operation<Entries> = defineOperation({
  name: 'tree.has',
  run: ({ root }, key) => tree.has(root, key),
  hash,
  givenKey: fromTreeKey,
});
const RANGE: Operation<Entries> = defineOperation({
  name: 'tree.range',
  covers,
  run: ({ root }, from, to) => flatten(collectRange(root, from, to), 1),
});
const KEYS: Operation<Entries> = defineOperation({
  name: 'tree.keys',
  covers,
  run: ({ root }, _, to) => flatten(tree.collect(root, undefined, to, false, []), 2),
});
/** Like `RANGE` and `KEYS`, with the key at their end. */
const RANGE_THROUGH: Operation<Entries> = defineOperation({
  name: 'tree.rangeThrough',
  covers,
  run: (entries, from, last) => [
    RANGE.run(entries, from, last),
    tree.has(entries.root, last),
    tree.get(entries.root, last),
  ],
});
const KEYS_THROUGH: Operation<Entries> = defineOperation({
  name: 'tree.keysThrough',
  covers,
  run: (entries, from, last) => [KEYS.run(entries, from, last), tree.has(entries.root, last)],
});

const SET: Operation<Entries> = defineOperation({
  name: 'tree.set',
  run({ root, count, entryPerKey }, key: Key, stored) {
    checkKey(root, key);
    if (tree.set(root, key, stored, entryPerKey === true) && count !== undefined) addTo(count, 1);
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

const OPERATIONS = { get: VALUE, has: PRESENCE, set: SET };

export function createEntries(location: StoreAndName): SortedEntries {
  return { root: tree.createRoot(location), count: createFixedPage(location, 0), history: null };
}

export function get(entries: Entries, key: unknown): unknown {
  if (!isKey(key)) return undefined;
  const entry = knownEntry(entries, key);
  if (entry !== undefined) return readEntry(entry);
  const slot = tree.slotOf(entries.root, key);
  const value = readSlot(slot);
  learnEntry(OPERATIONS, entries, key, slot);
  probe(VALUE, entries, key);
  return value;
}

export function has(entries: Entries, key: unknown): boolean {
  if (!isKey(key)) return false;
  if (isKnownKey(entries, key)) return true;
  const slot = tree.slotOf(entries.root, key, MISSING);
  learnEntry(OPERATIONS, entries, key, slot);
  probe(PRESENCE, entries, key);
  return slot !== MISSING;
}

/** The first or last entry. Its probe also says that no key lies beyond. */
export function edge(entries: Entries, side: 'first' | 'last'): [Key, unknown] | undefined {
  const entry = tree.edge(entries.root, side);
  if (entry === undefined || side === 'last') probe(RANGE, entries, entry?.[0]);
  else probe(RANGE_THROUGH, entries, undefined, entry[0]);
  return entry;
}

export function entryPages(entries: Entries, from: unknown, to: unknown): PageItems[] {
  checkBounds(entries, from, to);
  const pages = tree.collect(entries.root, from as Bound, to as Bound, true, []);
  probe(RANGE, entries, from, to);
  return pages;
}

/** Goes through a range, or else all the keys, a leaf at a time. */
export class SortedWalk implements Walk {
  readonly whole: Step;
  isDone = false;
  private position: Bound;

  constructor(
    private readonly entries: Entries,
    private readonly withValues: boolean,
    private readonly from?: Key,
    private readonly to?: Key,
  ) {
    checkBounds(entries, from, to);
    this.whole = new Step(withValues ? RANGE : KEYS, entries, from, to);
    this.position = from;
  }

  next(): PageItems {
    const { position, to } = this;
    const [leaf, next] = tree.leafAround(this.entries.root, position);
    const [batch = []] = tree.collect(leaf, position, to, this.withValues, []);
    this.position = next;
    this.isDone = next === undefined || (to !== undefined && next >= to);
    return batch;
  }

  through(batch: PageItems, at: number): Step {
    return new Step(this.withValues ? RANGE_THROUGH : KEYS_THROUGH, this.entries, this.from, batch[at]);
  }
}

/** Goes through a range from its last key to its first. */
export class ReverseWalk implements Walk {
  readonly whole: Step;
  isDone = false;
  private position: Bound;

  constructor(
    private readonly entries: Entries,
    private readonly from?: Key,
    private readonly to?: Key,
  ) {
    checkBounds(entries, from, to);
    this.whole = new Step(RANGE, entries, from, to);
    this.position = to;
  }

  next(): PageItems {
    const { from, position } = this;
    const [leaf, start] = tree.leafBefore(this.entries.root, position);
    const [page = []] = tree.collect(leaf, from, position, true, []);
    this.position = start;
    this.isDone = start === undefined || (from !== undefined && start <= from);
    const batch: unknown[] = [page[0]];
    for (let at = page.length - 2; at >= tree.FIRST; at -= 2) batch.push(page[at], page[at + 1]);
    return batch;
  }

  through(batch: PageItems, at: number): Step {
    return new Step(RANGE, this.entries, batch[at], this.to);
  }
}

/** The first `limit` entries of a walk, which are all that it counts as having read. */
export function take<T>(walk: Walk, limit: number, pick: (batch: PageItems, at: number) => T): T[] {
  const taken: T[] = [];
  let read = walk.whole;
  while (taken.length < limit && !walk.isDone) {
    const batch = walk.next();
    for (let at = tree.FIRST; at < batch.length && taken.length < limit; at += 2)
      if (taken.push(pick(batch, at)) === limit) read = walk.through(batch, at);
  }
  if (limit > 0) probe(read.operation as Operation<Structure>, read.structure, read.a, read.b);
  return taken;
}

export function set(entries: Entries, key: unknown, value: unknown): void {
  const { root } = entries;
  let entry = knownEntry(entries, key);
  if (entry === undefined && isWorthALookUp(entries, value) && isKey(key))
    entry = learnEntry(OPERATIONS, entries, key, tree.slotOf(root, key));
  const stored = keep(root, value, entry);
  if (!overwriteEntry(entry, stored)) put(entries, key, stored);
}

/** Like `set`, for a value in its stored form. */
export function put(entries: Entries, key: unknown, stored: unknown): void {
  try {
    // Not -0, as in Map.
    edit(SET, entries, key === 0 ? 0 : key, stored);
  } catch (error) {
    refuseKey(entries, error);
  }
}

export function remove(entries: Entries, key: unknown): boolean {
  if (!has(entries, key)) return false;
  forgetKey(entries, key);
  edit(REMOVE, entries, key);
  return true;
}

export function clear(entries: Entries): void {
  forgetAllKeys(entries);
  edit(CLEAR, entries);
}

export function freeEntries(entries: Entries): void {
  forgetAllKeys(entries);
  edit(FREE, entries);
}

export function checkBounds(entries: Entries, from: unknown, to: unknown): void {
  try {
    if (from !== undefined) checkKey(entries.root, from);
    if (to !== undefined) checkKey(entries.root, to);
  } catch (error) {
    refuseKey(entries, error);
  }
}

/** Whether a key is refused depends on the keys that are there, so those count as read. */
function refuseKey(entries: Entries, error: unknown): never {
  if (error instanceof UsageError) {
    tree.collect(entries.root, undefined, undefined, false, []);
    probe(KEYS, entries);
  }
  throw error;
}

function collectRange(root: TreeNode, from: unknown, to: unknown): PageItems[] {
  if (from !== undefined) checkKey(root, from);
  if (to !== undefined) checkKey(root, to);
  return tree.collect(root, from, to, true, []);
}

/** Every `stride`th item of the pages, wherever they are cut. */
function flatten(pages: readonly PageItems[], stride: number): unknown[] {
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
        (Array.isArray(key)
          ? `Each of its elements must be ${KEY_PARTS}.`
          : 'Use a number other than NaN, a string, a bigint or an array.'),
    );
  }
  const sample = tree.sampleKey(root);
  const type = typeOfTreeKey(sample ?? key);
  if (type === typeOfTreeKey(key)) return;
  throw new UsageError(
    `Cannot use ${show(fromTreeKey(key))} as a key of '${root.name}': its keys are ${type}s, ` +
      `and keys of different types have no order. Convert it to ${type === 'array' ? 'an' : 'a'} ${type}.`,
  );
}
