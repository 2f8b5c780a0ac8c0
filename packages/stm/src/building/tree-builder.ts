// The collections of a heap that is being built. Their entries are only listed at first. Once all are known, each tree is
// made from the bottom, so that every page is written once.

import { bitsAt, MAX_LEAF_LENGTH } from '../collections/hashed/hash-trie.js';
import { HASH_BITS, hashOf, randomSeed } from '../collections/hashed/keys.js';
import { type Content, LeafItem, oldestAge } from '../collections/hashed/trie-pages.js';
import { isPage } from '../collections/pages.js';
import { fitsInPlace, isDirect } from '../collections/slots.js';
import { EMPTY_TREE, FIRST, Kind, MERGED_LENGTH, type PageItems } from '../collections/sorted/b-tree.js';
import { BoxKind, type VBox } from '../core/vbox.js';
import type { HeapBuilder } from '../heap/builder.js';
import { contentFor } from '../journal/entries.js';
import { EntryList, NO_ENTRY } from './entry-list.js';

/** What holds a collection's entries: a hash trie or, without a seed, a B+tree. The stored format calls this a table. */
export interface Tree {
  readonly root: VBox;
  /** Holds the number of entries. A TxArray has none. */
  readonly count?: VBox;
  readonly seed?: number;
}

/** Items to a page: as many as inserting keys in rising order leaves. */
const FAN_OUT = (MERGED_LENGTH - FIRST) / 2;

export class TreeBuilder {
  /** How many entries there are, and how many of those are in pages by now. */
  size = 0;
  built = 0;
  private readonly list: EntryList;
  private readonly seed = randomSeed();

  /** `scratch` has a zero for each cell. */
  constructor(
    private readonly builder: HeapBuilder,
    scratch: Int32Array,
    /** Hears of each page of a tree. */
    private readonly onPage: () => void,
  ) {
    this.list = new EntryList(builder, scratch);
  }

  /** A key that is a box must have no name. Returns the cell of the value's own page, or 0. */
  set({ root, seed = this.seed }: Tree, key: unknown, stored: unknown): number {
    const { list, builder } = this;
    const hash = hashOf(root, key, seed);
    let entry = list.find(root.cell, hash, canonical(key));
    if (entry === NO_ENTRY) {
      entry = list.add(root.cell, hash, canonical(key));
      this.size++;
    } else {
      this.freeSlot(entry);
    }
    const page = fitsInPlace(root, stored) ? null : builder.newBox(BoxKind.SelfValidated, root.name);
    if (page !== null) builder.write(page.cell, BoxKind.SelfValidated, contentFor(root, stored));
    list.setSlot(entry, page ?? stored);
    return page?.cell ?? 0;
  }

  remove({ root, seed = this.seed }: Tree, key: unknown): void {
    const entry = this.list.find(root.cell, hashOf(root, key, seed), canonical(key));
    if (entry !== NO_ENTRY) this.drop(entry);
  }

  clear({ root }: Tree): void {
    for (const entry of this.list.takeAll(root.cell)) this.drop(entry);
  }

  /** Writes the pages of a tree, which must not be edited afterwards. */
  build({ root, count, seed }: Tree): void {
    const entries = this.list.takeAll(root.cell);
    const top = seed === undefined ? this.bTree(root, entries) : this.trie(root, entries, entries.slice(), 0);
    this.builder.write(root.cell, BoxKind.SelfValidated, top);
    if (count !== undefined) this.builder.write(count.cell, BoxKind.SelfValidated, entries.length);
  }

  private drop(entry: number): void {
    this.freeSlot(entry);
    this.list.remove(entry);
    this.size--;
  }

  private freeSlot(entry: number): void {
    const slot = this.list.slotOf(entry);
    if (isPage(slot)) this.builder.free(slot.cell);
  }

  /** The top page of a trie of `entries`, which are in the order of insertion. Sorting them overwrites `spare`. */
  private trie(root: VBox, entries: Int32Array, spare: Int32Array, shift: number): Content {
    const { list } = this;
    const content: unknown[] = [];
    if (entries.length * LeafItem.Size <= MAX_LEAF_LENGTH || shift >= HASH_BITS) {
      for (const entry of entries)
        content.push(list.hashOf(entry), list.keyOf(entry), list.slotOf(entry), this.builder.version, entry);
      this.built += entries.length;
      return content;
    }
    const mask = (1 << bitsAt(shift)) - 1;
    const starts: number[] = new Array(mask + 2).fill(0);
    for (const entry of entries) starts[((list.hashOf(entry) >> shift) & mask) + 1]++;
    for (let digit = 1; digit <= mask + 1; digit++) starts[digit] += starts[digit - 1];
    const ends = starts.slice();
    for (const entry of entries) spare[ends[(list.hashOf(entry) >> shift) & mask]++] = entry;
    for (let digit = 0; digit <= mask; digit++) {
      const [start, end] = [starts[digit], ends[digit]];
      const child = this.trie(root, spare.subarray(start, end), entries.subarray(start, end), shift + bitsAt(shift));
      content.push(this.newPage(root, child), ...oldestAge(child));
    }
    return content;
  }

  private bTree(root: VBox, entries: Int32Array): PageItems {
    if (entries.length === 0) return EMPTY_TREE;
    const { compare } = this.list;
    if (entries.some((entry, at) => at > 0 && compare(entries[at - 1], entry) > 0)) entries.sort(compare);
    let span = 1;
    while (span * FAN_OUT < entries.length) span *= FAN_OUT;
    return this.bTreePage(root, entries, span);
  }

  /** A page in which each item stands for `span` of the sorted `entries`. */
  private bTreePage(root: VBox, entries: Int32Array, span: number): PageItems {
    const page: unknown[] = [span === 1 ? Kind.DirectLeaf : Kind.Branch];
    for (let at = 0; at < entries.length; at += span) {
      const item =
        span === 1
          ? this.list.slotOf(entries[at])
          : this.newPage(root, this.bTreePage(root, entries.subarray(at, at + span), span / FAN_OUT));
      if (span === 1 && !isDirect(item)) page[0] = Kind.Leaf;
      page.push(this.list.keyOf(entries[at]), item);
    }
    if (span === 1) this.built += entries.length;
    return page;
  }

  private newPage(root: VBox, content: Content): VBox {
    const page = this.builder.newBox(BoxKind.SelfValidated, root.name);
    this.builder.write(page.cell, BoxKind.SelfValidated, content);
    this.onPage();
    return page;
  }
}

/** Keys are compared by their encoded words, and NaN and 0 each have several encodings. */
function canonical(key: unknown): unknown {
  if (key === 0) return 0;
  return Number.isNaN(key) ? Number.NaN : key;
}
