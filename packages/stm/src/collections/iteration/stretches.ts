// Reading a collection by stretches, which are ranges of positions. Each is read with one probe whose answer is far smaller
// than its entries. A stretch is named by positions and not by pages, so it means the same after edits are made again on
// newer pages, and in every thread and process.
import { expose } from '../../core/stored.js';
import { storedIn } from '../../journal/entries.js';
import { pageReader } from '../../journal/page-reader.js';
import { defineOperation, type Operation } from '../../journal/step.js';
import type { LocalEntry } from '../hashed/local-entry.js';
import { isPage, load, probe, versionOf } from '../pages.js';
import { readSlot } from '../slots.js';
import { FIRST, sampleKey } from '../sorted/b-tree.js';
import { fromTreeKey, toTreeKey, typeOfTreeKey } from '../sorted/sort-keys.js';
import { checkBounds, type Entries } from '../sorted/sorted-entries.js';
import { TxArray } from '../tx-array.js';
import { TxMap } from '../tx-map.js';
import { TxSet } from '../tx-set.js';
import { TxSortedMap } from '../tx-sorted-map.js';
import { type Bound, type Leaf, treeLeaves, trieLeaves } from './leaves.js';
import { prefetch } from './prefetch.js';

/** A collection whose entries each have a position. Its methods are for use within a recording. */
export interface Stretches {
  /** Whether the positions are the user's keys. */
  readonly hasRanges: boolean;
  /** The position of a key that bounds a user's range. */
  positionOf(key: unknown): Bound;
  /** Throws unless the user may ask for this range. Returns the type of the positions, which can be compared only with their like. */
  check(from: Bound, to: Bound): string;
  /** How the entries from `from` up to but not including `to` are laid out. It does not count as a read. */
  leaves(from: Bound, to: Bound): readonly Leaf[];
  /** Reads those entries, whose `leaves` these are. */
  read(leaves: readonly Leaf[], from: Bound, to: Bound, visit: (value: unknown, key: unknown) => void): void;
}

/** The kind of collection, which says what a leaf's keys and slots mean. */
type Shape = 'sorted map' | 'map' | 'set' | 'array' | 'array with indexes';

/** Null unless `collection` can be read so. An array gives indexes only `withIndexes`, since a change at its front moves all. */
export function collectionStretches(collection: unknown, withIndexes: boolean): Stretches | null {
  const of = (shape: Shape): Stretches => new CollectionStretches((collection as { nodes: Entries }).nodes, shape);
  if (collection instanceof TxSortedMap) return of('sorted map');
  if (collection instanceof TxMap) return of('map');
  if (collection instanceof TxSet) return of('set');
  return collection instanceof TxArray ? of(withIndexes ? 'array with indexes' : 'array') : null;
}

const TREE_STRETCH: Operation<Entries> = defineOperation({
  name: 'tree.stretch',
  run({ root }, from: Bound, to: Bound) {
    // Not `sampleKey`, which would make every stretch rest on the root.
    const sample = load(root, false)[FIRST] as Bound;
    const fits = (bound: Bound): boolean =>
      bound === undefined || sample === undefined || typeOfTreeKey(bound) === typeOfTreeKey(sample);
    if (fits(from) && fits(to)) return answerFor(treeLeaves(root, from, to), false);
    // The keys are of another type by now, and will be for as long as any one leaf stays.
    load(treeLeaves(root, sample, sample)[0].node);
    return null;
  },
});
const TRIE_STRETCH: Operation<Entries> = defineOperation({
  name: 'trie.stretch',
  run: ({ root }, from: number | undefined, to: number | undefined) => answerFor(trieLeaves(root, from, to), true),
});

/**
 * The answer to a stretch's probe. For a whole, committed leaf it has one position and the newest version, and for any
 * other leaf the entries. In a B+tree the position is the first key, since a leaf takes over an empty neighbour's start
 * without a write.
 */
function answerFor(leaves: readonly Leaf[], byStart: boolean): unknown[] {
  const answer: unknown[] = [];
  for (const leaf of leaves) {
    const { node, items } = leaf;
    load(node);
    const version = leaf.isWhole && !pageReader?.showsValues ? newestVersionIn(leaf) : Infinity;
    if (version !== Infinity) answer.push([byStart ? leaf.start : items[FIRST], version]);
    else for (let at = FIRST; at < items.length; at += 2) answer.push(items[at], readSlot(items[at + 1]));
  }
  // The answer is kept, so the spare capacity is dropped.
  return answer.slice();
}

function newestVersionIn({ node, items }: Leaf): number {
  let newest = versionOf(node);
  // In a thread-local tree, either every slot is a page or none is.
  if (node.store === null && !isPage(items[FIRST + 1])) return newest;
  for (let at = FIRST + 1; at < items.length; at += 2) {
    const slot = items[at];
    if (typeof slot !== 'object' || !isPage(slot)) continue;
    load(slot);
    newest = Math.max(newest, versionOf(slot));
  }
  return newest;
}

/** Like `readSlot`, but the recording keeps the pages, so the journal need not. */
function valueIn(slot: unknown): unknown {
  return !Array.isArray(slot) && isPage(slot) ? expose(storedIn(slot, load(slot, false))) : readSlot(slot);
}

class CollectionStretches implements Stretches {
  readonly hasRanges: boolean;
  private readonly isTrie: boolean;
  /** Whether its tree holds entries by their ages. */
  private readonly isByAge: boolean;

  constructor(
    private readonly structure: Entries,
    private readonly shape: Shape,
  ) {
    const isHashed = shape === 'map' || shape === 'set';
    this.hasRanges = shape === 'sorted map';
    this.isTrie = isHashed && structure.root.store !== null;
    this.isByAge = isHashed && !this.isTrie;
  }

  positionOf(key: unknown): Bound {
    return toTreeKey(key) as Bound;
  }

  check(from: Bound, to: Bound): string {
    if (!this.hasRanges) return 'number';
    checkBounds(this.structure, from, to);
    return typeOfTreeKey(sampleKey(this.structure.root));
  }

  leaves(from: Bound, to: Bound): readonly Leaf[] {
    const { root } = this.structure;
    return this.isTrie ? trieLeaves(root, from as number, to as number) : treeLeaves(root, from, to);
  }

  read(leaves: readonly Leaf[], from: Bound, to: Bound, visit: (value: unknown, key: unknown) => void): void {
    const { structure, shape, isByAge, hasRanges } = this;
    probe(this.isTrie ? TRIE_STRETCH : TREE_STRETCH, structure, from, to);
    const start = shape === 'array with indexes' ? structure.start?.get() : undefined;
    const isSet = shape === 'set';
    const hasKeys = shape !== 'array';
    for (const { items } of leaves) {
      prefetch(items);
      for (let at = FIRST; at < items.length; at += 2) {
        const slot = items[at + 1];
        const key = isByAge ? (slot as LocalEntry).key : hasRanges ? fromTreeKey(items[at]) : items[at];
        const value = isSet ? key : typeof slot === 'object' ? valueIn(slot) : slot;
        visit(value, start !== undefined ? (key as number) - start : hasKeys ? key : undefined);
      }
    }
  }
}
