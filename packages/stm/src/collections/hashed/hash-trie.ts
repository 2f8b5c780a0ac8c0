// The structure behind a shared TxMap or TxSet. A node holds a branch or a leaf, and a full leaf turns into a branch in place.
import type { Store } from '../../core/store.js';
import type { Structure } from '../../journal/step.js';
import { sharedBoxOf } from '../../objects/construction.js';
import type { Node, StoreAndName } from '../nodes.js';
import { addTo, createFixedPage, createPage, freePage, load, ticket } from '../pages.js';
import { createSlot, freeSlot, overwriteSlot } from '../slots.js';
import { HASH_BITS, hashOf, isSameKey, randomSeed } from './keys.js';
import {
  Child,
  type Content,
  compareAges,
  dated,
  FRESH,
  isBranch,
  LeafItem,
  oldestAge,
  type TrieNode,
  VACANT,
} from './trie-pages.js';

export interface Trie extends Structure {
  readonly root: TrieNode;
  readonly count: Node<number>;
  readonly seed: number;
}

export const MAX_LEAF_LENGTH: number = 24 * LeafItem.Size;
/** Well below `MAX_LEAF_LENGTH`, so that one key coming and going does not split and merge each time. */
const MERGED_LEAF_LENGTH = 12 * LeafItem.Size;
const SHIFT_BELOW_TWO_BRANCHES = 8;

export function createTrie(location: StoreAndName): Trie {
  return {
    root: createFixedPage<Content>(location, []),
    count: createFixedPage(location, 0),
    seed: randomSeed(),
    history: null,
  };
}

export function slotOf({ root, seed }: Trie, key: unknown, ifMissing?: unknown): unknown {
  const hash = hashOf(root, key, seed);
  const leaf = leafOf(root, hash);
  const at = find(leaf, hash, key);
  return at < 0 ? ifMissing : leaf[at + LeafItem.Slot];
}

export function has({ root, seed }: Trie, key: unknown): boolean {
  const hash = hashOf(root, key, seed);
  return find(leafOf(root, hash), hash, key) >= 0;
}

/** Takes the key and the value in their stored forms. */
export function set({ root, count, seed, entryPerKey }: Trie, key: unknown, stored: unknown): void {
  const hash = hashOf(root, key, seed);
  let parent = root;
  let place = -1;
  let node = root;
  let shift = 0;
  for (let page = load(node, false); isBranch(page); page = load(node, false)) {
    parent = node;
    place = route(hash, shift);
    node = page[place] as TrieNode;
    shift += bitsAt(shift);
  }

  const content = load(node);
  const at = find(content, hash, key);
  if (at >= 0 && overwriteSlot(content[at + LeafItem.Slot], stored)) return;
  const leaf = dated(node, content);
  if (at >= 0) {
    leaf[at + LeafItem.Slot] = createSlot(root, stored, false);
    node.set(leaf);
    return;
  }
  const slot = createSlot(root, stored, entryPerKey ?? isWorthAnEntry(root, stored, shift));
  // Unlike push, concat leaves no spare capacity, which would stay for as long as the leaf does.
  store(node, leaf.concat([hash, key, slot, FRESH, ticket()]), shift);
  if (leaf.length === 0 && place >= 0) noteOldest(parent, place);
  addTo(count, 1);
}

export function remove({ root, count, seed }: Trie, key: unknown): void {
  if (removeBelow(root, 0, hashOf(root, key, seed), key) !== VACANT) addTo(count, -1);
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

/** An entry adds little to what a shared object takes anyway. It saves time only where the way to the leaf is long. */
function isWorthAnEntry({ store }: TrieNode, stored: unknown, shift: number): boolean {
  return shift >= SHIFT_BELOW_TWO_BRANCHES && sharedBoxOf(stored) !== undefined && (store as Store).hasRoomForEntries();
}

/** Wide branches near the root keep paths short. Narrow ones below, where most nodes are, keep leaves well filled. */
export function bitsAt(shift: number): number {
  if (shift < 8) return 4;
  return shift < 14 ? 3 : 2;
}

/** Where the child that `hash` belongs to is in a branch. */
function route(hash: number, shift: number): number {
  return ((hash >> shift) & ((1 << bitsAt(shift)) - 1)) * Child.Size;
}

function childrenOf(branch: Content): TrieNode[] {
  return branch.filter((_, at) => at % Child.Size === Child.Node) as TrieNode[];
}

/** A leaf covers the same hashes until it is written, so the branches above it do not count as read. */
function leafOf(root: TrieNode, hash: number): Content {
  let node = root;
  for (let shift = 0, page = load(node, false); isBranch(page); shift += bitsAt(shift), page = load(node, false)) {
    node = page[route(hash, shift)] as TrieNode;
  }
  return load(node);
}

function find(leaf: Content, hash: number, key: unknown): number {
  for (let at = 0; at < leaf.length; at += LeafItem.Size) {
    if (leaf[at + LeafItem.Hash] === hash && isSameKey(leaf[at + LeafItem.Key], key)) return at;
  }
  return -1;
}

/** Brings the age of the child at `place` of a branch up to date. */
function noteOldest(node: TrieNode, place: number): void {
  const branch = dated(node, load(node));
  const child = branch[place] as TrieNode;
  [branch[place + Child.Version], branch[place + Child.Ticket]] = oldestAge(dated(child, load(child)));
  node.set(branch);
}

/** Writes a dated leaf to a node, as a branch if it has too many entries and their hashes have bits left. */
function store(node: TrieNode, leaf: Content, shift: number): void {
  if (leaf.length <= MAX_LEAF_LENGTH || shift >= HASH_BITS) {
    node.set(leaf);
    return;
  }
  const parts = Array.from({ length: 1 << bitsAt(shift) }, (): unknown[] => []);
  for (let at = 0; at < leaf.length; at += LeafItem.Size) {
    parts[((leaf[at + LeafItem.Hash] as number) >> shift) & (parts.length - 1)].push(
      ...leaf.slice(at, at + LeafItem.Size),
    );
  }
  const branch = parts.flatMap((part) => {
    const child = createPage<Content>(node, []);
    store(child, part.slice(), shift + bitsAt(shift));
    return [child, ...oldestAge(part)];
  });
  node.set(branch.slice());
}

/** Returns the ticket of the key, or VACANT if it is not there. */
function removeBelow(node: TrieNode, shift: number, hash: number, key: unknown): number {
  const content = load(node);
  if (!isBranch(content)) {
    const at = find(content, hash, key);
    if (at < 0) return VACANT;
    node.set(dated(node, content).toSpliced(at, LeafItem.Size));
    freeSlot(content[at + LeafItem.Slot]);
    return content[at + LeafItem.Ticket] as number;
  }
  const place = route(hash, shift);
  const child = content[place] as TrieNode;
  const removed = removeBelow(child, shift + bitsAt(shift), hash, key);
  if (removed === VACANT || removed !== content[place + Child.Ticket]) return removed;
  // Merging reads the siblings, so wait until a leaf is empty.
  if (load(child).length > 0 || !merge(node, childrenOf(content))) noteOldest(node, place);
  return removed;
}

/** Turns a branch back into a leaf if it has few entries, and returns whether it did. */
function merge(node: TrieNode, children: readonly TrieNode[]): boolean {
  const entries: Content[] = [];
  for (const child of children) {
    const content = load(child);
    if (isBranch(content) || entries.length * LeafItem.Size + content.length > MERGED_LEAF_LENGTH) return false;
    const leaf = dated(child, content);
    for (let at = 0; at < leaf.length; at += LeafItem.Size) entries.push(leaf.slice(at, at + LeafItem.Size));
  }
  entries.sort((one, other) => compareAges(one, LeafItem.Version, other, LeafItem.Version));
  node.set(([] as Content).concat(...entries));
  for (const child of children) freePage(child);
  return true;
}

function freeBelow(node: TrieNode): void {
  const content = load(node);
  if (!isBranch(content)) {
    for (let at: number = LeafItem.Slot; at < content.length; at += LeafItem.Size) freeSlot(content[at]);
    return;
  }
  for (const child of childrenOf(content)) {
    freeBelow(child);
    freePage(child);
  }
}
