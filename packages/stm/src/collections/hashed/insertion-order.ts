// Reading a hash trie in insertion order: a merge of its leaves, which loads a page only when its oldest key is due.
import { load, versionOf } from '../pages.js';
import { readSlot } from '../slots.js';
import { type Age, Child, type Content, FRESH, isBranch, LeafItem, type TrieNode, VACANT } from './trie-pages.js';

/** The versions and tickets of some entries, and then each one's key and value. */
export type Listing = [ages: number[], ...entries: unknown[]];

/** What is left of a node, and the age of the oldest key in that. */
interface Rest {
  readonly node: TrieNode;
  /** Null until it is loaded. */
  leaf: Content | null;
  at: number;
  version: number;
  ticket: number;
}

export class InsertionOrder {
  /** A binary heap, the oldest first. */
  private readonly rests: Rest[];

  constructor(
    root: TrieNode,
    private readonly withValues: boolean,
  ) {
    this.rests = [{ node: root, leaf: null, at: 0, version: 0, ticket: 0 }];
  }

  get isDone(): boolean {
    return this.rests.length === 0;
  }

  /** The next entries, up to the age `last`. Once there are `enough`, it stops where it may have to load a page. */
  take(enough: number, last?: Age): Listing {
    const { rests, withValues } = this;
    const ages: number[] = [];
    const listing: Listing = [ages];
    while (rests.length > 0) {
      const rest = rests[0];
      const { leaf, at, version, ticket } = rest;
      if (last !== undefined && (version === last[0] ? ticket > last[1] : version > last[0])) break;
      if (ages.length >= 2 * enough && (leaf === null || rests.length > 1)) break;
      if (leaf === null) {
        this.open(rest);
        continue;
      }
      listing.push(leaf[at + LeafItem.Key], withValues ? readSlot(leaf[at + LeafItem.Slot]) : undefined);
      ages.push(version, ticket);
      this.moveTo(rest, leaf, at + LeafItem.Size);
    }
    return listing;
  }

  /** Drops the loaded leaves, which in time are all. Later calls load them again, and must read the same state. */
  forgetLeaves(): void {
    for (const rest of this.rests) rest.leaf = null;
  }

  private open(rest: Rest): void {
    const content = load(rest.node);
    if (!isBranch(content)) {
      rest.leaf = content;
      this.moveTo(rest, content, rest.at);
      return;
    }
    this.dropFirst();
    for (let at = 0; at < content.length; at += Child.Size) {
      const ticket = content[at + Child.Ticket] as number;
      if (ticket === VACANT) continue;
      const version = versionIn(rest.node, content, at + Child.Version);
      this.add({ node: content[at + Child.Node] as TrieNode, leaf: null, at: 0, version, ticket });
    }
  }

  private moveTo(first: Rest, leaf: Content, at: number): void {
    if (at === leaf.length) {
      this.dropFirst();
      return;
    }
    first.at = at;
    first.version = versionIn(first.node, leaf, at + LeafItem.Version);
    first.ticket = leaf[at + LeafItem.Ticket] as number;
    this.sink(first);
  }

  private dropFirst(): void {
    const last = this.rests.pop() as Rest;
    if (this.rests.length > 0) this.sink(last);
  }

  private add(rest: Rest): void {
    const { rests } = this;
    let index = rests.length;
    for (; index > 0 && isOlder(rest, rests[(index - 1) >> 1]); index = (index - 1) >> 1) {
      rests[index] = rests[(index - 1) >> 1];
    }
    rests[index] = rest;
  }

  /** Puts `rest` in place of the first, and lets it down to where it belongs. */
  private sink(rest: Rest): void {
    const { rests } = this;
    let index = 0;
    for (let child = 1; child < rests.length; child = 2 * index + 1) {
      if (child + 1 < rests.length && isOlder(rests[child + 1], rests[child])) child++;
      if (!isOlder(rests[child], rest)) break;
      rests[index] = rests[child];
      index = child;
    }
    rests[index] = rest;
  }
}

function versionIn(node: TrieNode, content: Content, at: number): number {
  return content[at] === FRESH ? versionOf(node) : (content[at] as number);
}

function isOlder(one: Rest, other: Rest): boolean {
  return one.version === other.version ? one.ticket < other.ticket : one.version < other.version;
}
