// The leaves of a collection between two positions. In a B+tree a key is its own position, and in a trie its hash gives
// one. No page counts as read here. A leaf covers the same positions until it is written, so the branches above it never
// need to count.

import { bitsAt } from '../hashed/hash-trie.js';
import { HASH_BITS } from '../hashed/keys.js';
import { Child, isBranch, LeafItem, type TrieNode } from '../hashed/trie-pages.js';
import { load } from '../pages.js';
import { FIRST, type Key, Kind, type PageItems, route, seek, type TreeNode } from '../sorted/b-tree.js';

/** A position, or `undefined` for an open end. */
export type Bound = Key | undefined;

export class Leaf {
  constructor(
    readonly node: TreeNode,
    /** Its first position, whether or not a key is there. */
    readonly start: Bound,
    /** Whether all its positions are among those asked for. */
    readonly isWhole: boolean,
    /** The keys and slots that were asked for, laid out like a leaf of the B+tree. */
    readonly items: PageItems,
  ) {}

  get size(): number {
    return (this.items.length - FIRST) / 2;
  }
}

/** In order, each leaf that has a position from `from` up to but not including `to`. */
export function treeLeaves(root: TreeNode, from: Bound, to: Bound): Leaf[] {
  const leaves: Leaf[] = [];
  function visit(node: TreeNode, start: Bound, end: Bound): void {
    const page = load(node, false);
    const isFromStart = from === undefined || (start !== undefined && from <= start);
    const isToEnd = to === undefined || (end !== undefined && end <= to);
    const stop = isToEnd ? page.length : seek(page, to);
    if (page[0] !== Kind.Branch) {
      const isWhole = isFromStart && isToEnd;
      const first = isFromStart ? FIRST : seek(page, from);
      const items = isWhole ? page : page.slice(first - FIRST, Math.max(first, stop));
      leaves.push(new Leaf(node, start, isWhole, items));
      return;
    }
    let at = isFromStart ? FIRST : route(page, from);
    do {
      const next = at + 2 < page.length ? (page[at + 2] as Key) : end;
      visit(page[at + 1] as TreeNode, at === FIRST ? start : (page[at] as Key), next);
      at += 2;
    } while (at < stop);
  }
  visit(root, undefined, undefined);
  return leaves;
}

const POSITIONS = 1 << HASH_BITS;

/** The same for a trie. */
export function trieLeaves(root: TrieNode, from = 0, to: number = POSITIONS): Leaf[] {
  const leaves: Leaf[] = [];
  function visit(node: TrieNode, start: number, shift: number): void {
    const content = load(node, false);
    if (isBranch(content)) {
      const below = shift + bitsAt(shift);
      const width = POSITIONS >> below;
      for (let at = 0, first = start; at < content.length && first < to; at += Child.Size, first += width)
        if (first + width > from) visit(content[at] as TrieNode, first, below);
      return;
    }
    const isWhole = from <= start && start + (POSITIONS >> shift) <= to;
    const items: unknown[] = [undefined];
    for (let at = 0; at < content.length; at += LeafItem.Size) {
      const position = isWhole ? start : positionOf(content[at + LeafItem.Hash] as number);
      if (from <= position && position < to) items.push(content[at + LeafItem.Key], content[at + LeafItem.Slot]);
    }
    leaves.push(new Leaf(node, start, isWhole, items));
  }
  visit(root, 0, 0);
  return leaves;
}

/** The digits of a hash in the order in which the trie uses them, so that each node has a range of positions. */
function positionOf(hash: number): number {
  let position = 0;
  for (let shift = 0; shift < HASH_BITS; shift += bitsAt(shift))
    position = (position << bitsAt(shift)) | ((hash >> shift) & ((1 << bitsAt(shift)) - 1));
  return position;
}
