// The B+tree behind TxSortedMap, TxArray and the order of a thread-local TxMap.
// Every node holds a page: [kind, key, item, key, item, ...].
// In a leaf the items are slots. In a branch they are nodes, each with the keys from its own key up to the next;
// the first also takes all that are smaller. The root is always the same node, and no other page is ever empty.
import type { Node, StoreAndName } from '../nodes.js';
import { createFixedPage, createPage, freePage, load } from '../pages.js';
import { createSlot, freeSlot, isDirect, overwriteSlot, readSlot } from '../slots.js';

/** The keys of one tree all have the same type. */
export type Key = number | string | bigint;
export type PageItems = readonly unknown[];
export type TreeNode = Node<PageItems>;

export const enum Kind {
  /** A leaf whose slots are the values themselves, which iteration can use as it is. */
  DirectLeaf,
  Leaf,
  Branch,
}

/** Where the first key of a page is. */
export const FIRST = 1;
const MAX_LENGTH = FIRST + 2 * 32;
const SPARSE_LENGTH = FIRST + 2 * 8;
/** Well below `MAX_LENGTH`, so that one key coming and going does not split and merge each time. */
export const MERGED_LENGTH: number = FIRST + 2 * 24;

export const EMPTY_TREE: PageItems = [Kind.DirectLeaf];

export function createRoot(location: StoreAndName): TreeNode {
  return createFixedPage<PageItems>(location, EMPTY_TREE);
}

/** A key that the tree has or once had, or `undefined` if it is empty. */
export function sampleKey(root: TreeNode): Key | undefined {
  const page = load(root);
  return page.length > FIRST ? (page[FIRST] as Key) : undefined;
}

export function get(root: TreeNode, key: Key): unknown {
  return readSlot(slotOf(root, key));
}

export function slotOf(root: TreeNode, key: Key, ifMissing?: unknown): unknown {
  const leaf = leafOf(root, key);
  const at = seek(leaf, key);
  return holds(leaf, at, key) ? leaf[at + 1] : ifMissing;
}

export function has(root: TreeNode, key: Key): boolean {
  const leaf = leafOf(root, key);
  return holds(leaf, seek(leaf, key), key);
}

/** The entry with the smallest or the largest key. */
export function edge(root: TreeNode, side: 'first' | 'last'): [Key, unknown] | undefined {
  for (let page = load(root); page.length > FIRST; ) {
    const at = side === 'first' ? FIRST : page.length - 2;
    if (page[0] !== Kind.Branch) return [page[at] as Key, readSlot(page[at + 1])];
    page = load(childAt(page, at));
  }
  return undefined;
}

/** Gives `key` a value that is in its stored form. Returns whether the key is new. */
export function set(root: TreeNode, key: Key, stored: unknown, hasEntry: boolean): boolean {
  const node = leafNodeOf(root, key);
  const page = load(node);
  const at = seek(page, key);
  const isNew = !holds(page, at, key);
  if (!isNew && overwriteSlot(page[at + 1], stored)) return false;
  const slot = createSlot(root, stored, hasEntry);
  putInLeaf(root, node, isNew ? page.toSpliced(at, 0, key, undefined) : page.slice(), at, slot);
  return isNew;
}

/** Adds a key that is not there, with a slot of the caller's making. */
export function insert(root: TreeNode, key: Key, slot: unknown): void {
  const node = leafNodeOf(root, key);
  const page = load(node);
  const at = seek(page, key);
  putInLeaf(root, node, page.toSpliced(at, 0, key, undefined), at, slot);
}

function putInLeaf(root: TreeNode, node: TreeNode, leaf: unknown[], at: number, slot: unknown): void {
  leaf[at + 1] = slot;
  if (!isDirect(slot)) leaf[0] = Kind.Leaf;
  if (leaf.length <= MAX_LENGTH) node.set(leaf);
  else split(pathTo(root, leaf[at] as Key), leaf, at);
}

export function remove(root: TreeNode, key: Key): boolean {
  const path = pathTo(root, key);
  const leaf = load(path[path.length - 1]);
  const at = seek(leaf, key);
  if (!holds(leaf, at, key)) return false;
  shrink(path, leaf.toSpliced(at, 2), key);
  freeSlot(leaf[at + 1]);
  return true;
}

export function clear(root: TreeNode): void {
  freeBelow(root);
  root.set([Kind.DirectLeaf]);
}

export function freeTree(root: TreeNode): void {
  freeBelow(root);
  freePage(root);
}

/**
 * Adds to `leaves` the entries from `from` up to but not including `to`, as pages that later writes cannot disturb.
 * Their items are the values themselves if `withValues` is set.
 */
export function collect(
  node: TreeNode,
  from: Key | undefined,
  to: Key | undefined,
  withValues: boolean,
  leaves: PageItems[],
): PageItems[] {
  const page = load(node);
  const end = to === undefined ? page.length : seek(page, to);
  if (page[0] === Kind.Branch) {
    const first = from === undefined ? FIRST : route(page, from);
    const last = Math.max(FIRST, end - 2);
    for (let at = first; at <= last; at += 2) {
      collect(childAt(page, at), at === first ? from : undefined, at === last ? to : undefined, withValues, leaves);
    }
    return leaves;
  }
  const start = from === undefined ? FIRST : seek(page, from);
  const readsSlots = withValues && page[0] === Kind.Leaf;
  if (start === FIRST && end === page.length && !readsSlots) {
    leaves.push(page);
  } else if (start < end) {
    const part = page.slice(start - FIRST, end);
    part[0] = Kind.DirectLeaf;
    if (readsSlots) for (let at = FIRST + 1; at < part.length; at += 2) part[at] = readSlot(part[at]);
    leaves.push(part);
  }
  return leaves;
}

/** The leaf that `key` belongs to, or the first, and the key at which the next leaf begins. */
export function leafAround(root: TreeNode, key: Key | undefined): [leaf: TreeNode, next: Key | undefined] {
  let node = root;
  let next: Key | undefined;
  for (let page = load(node); page[0] === Kind.Branch; page = load(node)) {
    const at = key === undefined ? FIRST : route(page, key);
    node = childAt(page, at);
    if (at + 2 < page.length) next = page[at + 2] as Key;
  }
  return [node, next];
}

/** The leaf that has the keys just below `key`, or the last, and the key at which it begins. */
export function leafBefore(root: TreeNode, key: Key | undefined): [leaf: TreeNode, start: Key | undefined] {
  let node = root;
  let start: Key | undefined;
  for (let page = load(node); page[0] === Kind.Branch; page = load(node)) {
    const at = (key === undefined ? page.length : seek(page, key)) - 2;
    node = childAt(page, at);
    if (at > FIRST) start = page[at] as Key;
  }
  return [node, start];
}

function childAt(branch: PageItems, at: number): TreeNode {
  return branch[at + 1] as TreeNode;
}

function holds(page: PageItems, at: number, key: Key): boolean {
  return at < page.length && page[at] === key;
}

/** Where the first key that is not below `key` is, or the end of the page. A branch's first key counts as below. */
export function seek(page: PageItems, key: Key): number {
  let low = page[0] === Kind.Branch ? 1 : 0;
  let high = page.length >> 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((page[FIRST + 2 * middle] as Key) < key) low = middle + 1;
    else high = middle;
  }
  return FIRST + 2 * low;
}

/** Where the child that `key` belongs to is. */
export function route(branch: PageItems, key: Key): number {
  const at = seek(branch, key);
  return holds(branch, at, key) ? at : at - 2;
}

function leafOf(root: TreeNode, key: Key): PageItems {
  let page = load(root);
  while (page[0] === Kind.Branch) page = load(childAt(page, route(page, key)));
  return page;
}

function leafNodeOf(root: TreeNode, key: Key): TreeNode {
  let node = root;
  for (let page = load(node); page[0] === Kind.Branch; page = load(node)) node = childAt(page, route(page, key));
  return node;
}

/** The nodes from the root to the leaf of `key`. */
function pathTo(root: TreeNode, key: Key): TreeNode[] {
  const path = [root];
  for (let page = load(root); page[0] === Kind.Branch; page = load(path[path.length - 1])) {
    path.push(childAt(page, route(page, key)));
  }
  return path;
}

/** Stores in the last node of `path` a page that the entry at `added` has made too long. */
function split(path: TreeNode[], page: PageItems, added: number): void {
  const node = path.pop() as TreeNode;
  // Keys often come in rising order, and halving would then leave every page half empty for good.
  const cut = added === page.length - 2 ? MERGED_LENGTH : FIRST + 2 * (page.length >> 2);
  const left = page.slice(0, cut);
  const right = createPage<PageItems>(node, page.toSpliced(FIRST, cut - FIRST));
  const separator = page[cut] as Key;
  if (path.length === 0) {
    node.set([Kind.Branch, page[FIRST], createPage<PageItems>(node, left), separator, right]);
    return;
  }
  node.set(left);
  const parent = path[path.length - 1];
  const at = seek(load(parent), separator);
  const grown = load(parent).toSpliced(at, 0, separator, right);
  if (grown.length <= MAX_LENGTH) parent.set(grown);
  else split(path, grown, at);
}

/** Stores in the last node of `path`, which leads to `key`, a page that has lost an entry. */
function shrink(path: TreeNode[], page: PageItems, key: Key): void {
  const node = path.pop() as TreeNode;
  if (path.length === 0) {
    node.set(lift(page));
    return;
  }
  node.set(page);
  if (page.length >= SPARSE_LENGTH) return;
  const branch = load(path[path.length - 1]);
  const at = route(branch, key);
  const spare = page.length === FIRST ? at : mergeAround(branch, at);
  if (spare < 0) return;
  freePage(childAt(branch, spare));
  shrink(path, branch.toSpliced(spare, 2), key);
}

/** Merges the child at `at` with a neighbour if they fit in one page. Returns where the spare child is, or -1. */
function mergeAround(branch: PageItems, at: number): number {
  if (at > FIRST && mergeIntoPrevious(branch, at)) return at;
  return at + 2 < branch.length && mergeIntoPrevious(branch, at + 2) ? at + 2 : -1;
}

function mergeIntoPrevious(branch: PageItems, at: number): boolean {
  const previous = childAt(branch, at - 2);
  const left = load(previous);
  const right = load(childAt(branch, at));
  if (left.length + right.length - FIRST > MERGED_LENGTH) return false;
  const merged = left.concat(right.slice(FIRST));
  // The first key of a branch is no bound. After the merge it is one, so it must be the parent's separator.
  if (right[0] === Kind.Branch) merged[left.length] = branch[at];
  if (right[0] === Kind.Leaf) merged[0] = Kind.Leaf;
  previous.set(merged);
  return true;
}

/** The page for the root, without the levels that have only one child. */
function lift(page: PageItems): PageItems {
  if (page.length === FIRST) return [Kind.DirectLeaf];
  if (page[0] !== Kind.Branch || page.length > FIRST + 2) return page;
  const child = childAt(page, FIRST);
  const below = load(child);
  freePage(child);
  return lift(below);
}

function freeBelow(node: TreeNode): void {
  const page = load(node);
  for (let at = FIRST; at < page.length; at += 2) {
    if (page[0] === Kind.Branch) freeTree(childAt(page, at));
    else freeSlot(page[at + 1]);
  }
}
