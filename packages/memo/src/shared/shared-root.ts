// What the shared caches of one heap have in common. Any thread can find it, and empty the caches when the heap is full.
import { type Box, type SharedHeap, TxMap, TxQueue, TxSet } from '@atom-stm/stm';
import { findRoot, type ReadGraph, runOutside, SharedReadSets, whenHeapIsFull } from '@atom-stm/stm/recording';
import type { Holders } from './claims.js';
import { ifShareable, isCaching } from './shareable.js';
import type { CallId, SharedEntry } from './shared-entry.js';

const ROOT = 'atom-stm memo';

/** The entries of one function. The names of these fields, and of those below, are stored. */
export interface Contents {
  readonly rowsByHash: TxMap<number, readonly SharedEntry[]>;
  /** The hashes from the oldest on. A hit writes nothing here, so eviction is first in, first out. */
  readonly order: TxQueue<number>;
  /** Whether a full heap may drop the entries. Not with `creates: 'share'`, where they say which boxes all threads use. */
  readonly givesWay: boolean;
}

export interface SharedRoot extends ReadGraph {
  readonly contentsByName: TxMap<string, Contents>;
  readonly holders: Holders;
  /** How many deletions there have been, and the latest of them. */
  readonly deletions: Box<{ readonly count: number; readonly recent: readonly CallId[] }>;
  /** The ids of the functions that shared entries rest on. */
  readonly usedFunctions: TxSet<number>;
}

export function sharedRootOf(heap: SharedHeap): SharedRoot {
  const options = { heap, name: ROOT };
  const make = (): SharedRoot => ({
    contentsByName: new TxMap(options),
    holders: new TxMap(options),
    deletions: heap.box({ count: 0, recent: [] }, { name: ROOT }),
    usedFunctions: new TxSet(options),
    nodes: new TxMap(options),
    links: new TxMap(options),
  });
  return runOutside(() => heap.root(ROOT, make));
}

export function contentsOf(
  heap: SharedHeap,
  { contentsByName }: SharedRoot,
  name: string,
  givesWay: boolean,
): Contents {
  const options = { heap, name: `${ROOT} '${name}'` };
  const make = (): Contents => ({ rowsByHash: new TxMap(options), order: new TxQueue(options), givesWay });
  return runOutside(() => contentsByName.getOrInsertComputed(name, make));
}

export function empty(readSets: SharedReadSets, { rowsByHash, order }: Contents): void {
  for (const entries of rowsByHash.values()) for (const { reads } of entries) readSets.release(reads);
  rowsByHash.clear();
  order.clear();
}

function giveWay(heap: SharedHeap): boolean {
  const sharedRoot = findRoot<SharedRoot>(heap, ROOT);
  if (sharedRoot === undefined) return false;
  const filled = [...sharedRoot.contentsByName.values()].filter(({ givesWay, order }) => givesWay && order.size > 0);
  for (const contents of filled) empty(new SharedReadSets(sharedRoot), contents);
  return filled.length > 0;
}

whenHeapIsFull((heap) => !isCaching && ifShareable(heap, () => giveWay(heap)) === true);
