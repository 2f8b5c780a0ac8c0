// The two kinds of page in a hash trie. An entry of either ends with an age: a version and a ticket.
//
// A shared counter for insertion order would make all inserts write one page. A key's age is instead the version of the
// commit that inserted it, then a ticket. That version is unknown until the commit, so the entry says FRESH, which means
// "the version of this page", and the next transaction to rewrite the page fills the number in.
import type { Node } from '../nodes.js';
import { versionOf } from '../pages.js';

export type Content = readonly unknown[];
export type TrieNode = Node<Content>;
export type Age = readonly [version: number, ticket: number];

/** A leaf's entries go from the oldest to the youngest. */
export const enum LeafItem {
  Hash,
  Key,
  Slot,
  Version,
  Ticket,
  Size,
}

/** A branch has the age of the oldest key below each child. An insert changes that only for an empty leaf. */
export const enum Child {
  Node,
  Version,
  Ticket,
  Size,
}

export const FRESH = -1;
/** The ticket of a child that is an empty leaf. A branch is never empty. */
export const VACANT = 0;

export function isBranch(content: Content): boolean {
  return content.length > 0 && typeof content[0] !== 'number';
}

/** A copy of a node's content in which only this transaction's own inserts are still FRESH. */
export function dated(node: TrieNode, content: Content): unknown[] {
  const copy = content.slice();
  const size = isBranch(content) ? Child.Size : LeafItem.Size;
  for (let at = size - 2; at < copy.length; at += size) {
    if (copy[at] !== FRESH) continue;
    const version = versionOf(node);
    if (version === Infinity) break;
    copy[at] = version;
  }
  return copy;
}

/** Compares the ages that start at two places of dated contents. */
export function compareAges(one: Content, at: number, other: Content, otherAt: number): number {
  const version = one[at] as number;
  const otherVersion = other[otherAt] as number;
  if (version === otherVersion) return (one[at + 1] as number) - (other[otherAt + 1] as number);
  return version === FRESH || (otherVersion !== FRESH && version > otherVersion) ? 1 : -1;
}

/** The age of the oldest key in or below a dated content. */
export function oldestAge(content: Content): Age {
  if (content.length === 0) return [0, VACANT];
  if (!isBranch(content)) return [content[LeafItem.Version] as number, content[LeafItem.Ticket] as number];
  let oldest = -1;
  for (let at: number = Child.Version; at < content.length; at += Child.Size) {
    if (content[at + 1] !== VACANT && (oldest < 0 || compareAges(content, at, content, oldest) < 0)) oldest = at;
  }
  return [content[oldest] as number, content[oldest + 1] as number];
}
