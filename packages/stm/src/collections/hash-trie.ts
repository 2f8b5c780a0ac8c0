// The structure behind TxMap and TxSet. A node holds a branch (an array of nodes) or a leaf (a run of entries).
// A full leaf turns into a branch in place.
//
// A shared counter for insertion order would make all inserts write one page. An entry is ordered instead by the version of
// the commit that inserted it, then by a ticket. That version is unknown until the commit, so the entry says FRESH,
// which means "the version of this leaf", and the next transaction to rewrite the leaf fills the number in.
import { HASH_BITS, hashOf, isSameKey, randomSeed } from './keys.js';
import type { Home, Node } from './nodes.js';
import { addTo, createFixedPage, createPage, freePage, load, ticket, versionOf } from './pages.js';
import { createSlot, freeSlot, overwriteSlot, readSlot } from './slots.js';

type Content = readonly unknown[];
type TrieNode = Node<Content>;

export interface Trie {
  readonly root: TrieNode;
  readonly count: Node<number>;
  readonly seed: number;
}

/** The keys and, if they were asked for, the values, in insertion order. */
export interface Listing {
  readonly keys: unknown[];
  readonly values: unknown[];
  /** The version and the ticket of each insert. */
  ages(): number[];
}

const enum Entry {
  Hash,
  Key,
  Slot,
  Version,
  Ticket,
  Size,
}

const FRESH = -1;
const MAX_LEAF_LENGTH = 16 * Entry.Size;
/** Well below the most, so that one key coming and going does not split and merge each time. */
const MERGED_LEAF_LENGTH = 8 * Entry.Size;

export function createTrie(home: Home): Trie {
  return { root: createFixedPage<Content>(home, []), count: createFixedPage(home, 0), seed: randomSeed() };
}

export function get({ root, seed }: Trie, key: unknown): unknown {
  const hash = hashOf(root, key, seed);
  const leaf = leafOf(root, hash);
  const at = find(leaf, hash, key);
  return at < 0 ? undefined : readSlot(leaf[at + Entry.Slot]);
}

export function has({ root, seed }: Trie, key: unknown): boolean {
  const hash = hashOf(root, key, seed);
  return find(leafOf(root, hash), hash, key) >= 0;
}

/** Takes the key and the value in their stored forms. */
export function set({ root, count, seed }: Trie, key: unknown, stored: unknown): void {
  const hash = hashOf(root, key, seed);
  let node = root;
  let content = load(node);
  let shift = 0;
  while (isBranch(content)) {
    node = childOf(content, hash, shift);
    shift += bitsAt(shift);
    content = load(node);
  }

  const at = find(content, hash, key);
  if (at >= 0 && overwriteSlot(content[at + Entry.Slot], stored)) return;
  const leaf = dated(node, content);
  if (at >= 0) {
    leaf[at + Entry.Slot] = createSlot(root, stored);
    node.set(leaf);
  } else {
    // Unlike push, concat leaves no spare capacity, which would stay for as long as the leaf does.
    store(node, leaf.concat([hash, key, createSlot(root, stored), FRESH, ticket()]), shift);
    addTo(count, 1);
  }
}

export function remove({ root, count, seed }: Trie, key: unknown): void {
  if (removeBelow(root, 0, hashOf(root, key, seed), key) >= 0) addTo(count, -1);
}

export function clear({ root, count }: Trie): void {
  freeBelow(root);
  root.set([]);
  count.set(0);
}

export function freeTrie({ root, count }: Trie): void {
  freeBelow(root);
  freePage(root);
  freePage(count);
}

export function list({ root }: Trie, withValues: boolean): Listing {
  const keys: unknown[] = [];
  const values: unknown[] = [];
  const versions: number[] = [];
  const tickets: number[] = [];
  const pending = [root];
  for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
    const content = load(node);
    if (isBranch(content)) {
      pending.push(...(content as TrieNode[]));
      continue;
    }
    for (let at = 0; at < content.length; at += Entry.Size) {
      const version = content[at + Entry.Version] as number;
      keys.push(content[at + Entry.Key]);
      if (withValues) values.push(readSlot(content[at + Entry.Slot]));
      versions.push(version === FRESH ? versionOf(node) : version);
      tickets.push(content[at + Entry.Ticket] as number);
    }
  }
  const order = keys.map((_, index) => index);
  order.sort((a, b) => (versions[a] === versions[b] ? tickets[a] - tickets[b] : versions[a] - versions[b]));
  return {
    keys: order.map((index) => keys[index]),
    values: withValues ? order.map((index) => values[index]) : values,
    ages: () => order.flatMap((index) => [versions[index], tickets[index]]),
  };
}

/** Wide branches near the root keep paths short. Narrow ones below, where most nodes are, keep leaves well filled. */
function bitsAt(shift: number): number {
  if (shift < 8) return 4;
  return shift < 14 ? 3 : 2;
}

function isBranch(content: Content): boolean {
  return content.length > 0 && typeof content[0] !== 'number';
}

function childOf(branch: Content, hash: number, shift: number): TrieNode {
  return branch[(hash >> shift) & (branch.length - 1)] as TrieNode;
}

function leafOf(root: TrieNode, hash: number): Content {
  let content = load(root);
  for (let shift = 0; isBranch(content); shift += bitsAt(shift)) content = load(childOf(content, hash, shift));
  return content;
}

function find(leaf: Content, hash: number, key: unknown): number {
  for (let at = 0; at < leaf.length; at += Entry.Size) {
    if (leaf[at + Entry.Hash] === hash && isSameKey(leaf[at + Entry.Key], key)) return at;
  }
  return -1;
}

/** A copy of a node's leaf in which only this transaction's own inserts are still FRESH. */
function dated(node: TrieNode, leaf: Content): unknown[] {
  const copy = leaf.slice();
  for (let at: number = Entry.Version; at < copy.length; at += Entry.Size) {
    if (copy[at] !== FRESH) continue;
    const version = versionOf(node);
    if (version === Infinity) break;
    copy[at] = version;
  }
  return copy;
}

/** Writes a leaf to a node, as a branch if it has too many entries and their hashes have bits left. */
function store(node: TrieNode, leaf: Content, shift: number): void {
  if (leaf.length <= MAX_LEAF_LENGTH || shift >= HASH_BITS) {
    node.set(leaf);
    return;
  }
  const parts = Array.from({ length: 1 << bitsAt(shift) }, (): unknown[] => []);
  for (let at = 0; at < leaf.length; at += Entry.Size) {
    parts[((leaf[at + Entry.Hash] as number) >> shift) & (parts.length - 1)].push(...leaf.slice(at, at + Entry.Size));
  }
  const branch: TrieNode[] = [];
  for (const part of parts) {
    // The first value of a thread-local box has no version of its own, and FRESH needs one.
    const child = createPage<Content>(node, []);
    store(child, part.slice(), shift + bitsAt(shift));
    branch.push(child);
  }
  node.set(branch);
}

/** Returns the length of what `node` holds afterwards, or -1 if the key is not there. */
function removeBelow(node: TrieNode, shift: number, hash: number, key: unknown): number {
  const content = load(node);
  if (isBranch(content)) {
    const left = removeBelow(childOf(content, hash, shift), shift + bitsAt(shift), hash, key);
    // Merging reads the siblings, so wait until a leaf is empty.
    return left === 0 ? merge(node, content as TrieNode[]) : left;
  }
  const at = find(content, hash, key);
  if (at < 0) return -1;
  node.set(dated(node, content).toSpliced(at, Entry.Size));
  freeSlot(content[at + Entry.Slot]);
  return content.length - Entry.Size;
}

/** Turns a branch of few entries back into a leaf. Returns the length of what `node` holds afterwards. */
function merge(node: TrieNode, children: readonly TrieNode[]): number {
  let leaf: Content = [];
  for (const child of children) {
    const content = load(child);
    if (isBranch(content) || leaf.length + content.length > MERGED_LEAF_LENGTH) return children.length;
    leaf = leaf.concat(dated(child, content));
  }
  node.set(leaf);
  for (const child of children) freePage(child);
  return leaf.length;
}

function freeBelow(node: TrieNode): void {
  const content = load(node);
  if (!isBranch(content)) {
    for (let at: number = Entry.Slot; at < content.length; at += Entry.Size) freeSlot(content[at]);
    return;
  }
  for (const child of content as TrieNode[]) {
    freeBelow(child);
    freePage(child);
  }
}
