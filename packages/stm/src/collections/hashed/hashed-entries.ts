// The steps of a shared TxMap or TxSet: a hash trie, with the probes and edits that stand for its use.

import { pageReader } from '../../journal/page-reader.js';
import { defineOperation, type Operation, Step } from '../../journal/step.js';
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
import { edit, probe } from '../pages.js';
import { isWorthALookUp, keep, MISSING, readSlot } from '../slots.js';
import { FIRST, type PageItems } from '../sorted/b-tree.js';
import type { Trie } from './hash-trie.js';
import * as trie from './hash-trie.js';
import { InsertionOrder, type Listing } from './insertion-order.js';
import { hashOf, keepKey } from './keys.js';
import { type Age, compareAges } from './trie-pages.js';

export { createTrie as create } from './hash-trie.js';

const hash = ({ root, seed }: Trie, key: unknown): number => hashOf(root, key, seed);

const VALUE: Operation<Trie> = defineOperation({
  name: 'trie.get',
  run: (map, key) => [readSlot(trie.slotOf(map, key))],
  hash,
});
const PRESENCE: Operation<Trie> = defineOperation({ name: 'trie.has', run: trie.has, hash });
const LISTING: Operation<Trie> = defineOperation({
  name: 'trie.list',
  covers: ({ a, b }, narrow) =>
    a === narrow.a &&
    (b === undefined || (narrow.b !== undefined && compareAges(narrow.b as Age, 0, b as Age, 0) <= 0)),
  run: ({ root }, withValues, last) => answerOf(new InsertionOrder(root, withValues).take(Infinity, last)),
  forAnyReplica(probe, answerTo) {
    const answer = probe.b === undefined ? null : answerTo(probe);
    return Array.isArray(answer) ? new Step(OLDEST, probe.structure, probe.a, answer.length / 2) : probe;
  },
});
/** Like `LISTING`, up to a number of entries. */
const OLDEST: Operation<Trie> = defineOperation({
  name: 'trie.oldest',
  run({ root }, withValues, count: number) {
    const [ages, ...entries] = new InsertionOrder(root, withValues).take(count);
    return answerOf([ages.slice(0, 2 * count), ...entries.slice(0, 2 * count)]);
  },
});

const SET: Operation<Trie> = defineOperation({ name: 'trie.set', run: trie.set, hash, presence: PRESENCE });
const REMOVE: Operation<Trie> = defineOperation({ name: 'trie.remove', run: trie.remove, hash });
const CLEAR: Operation<Trie> = defineOperation({ name: 'trie.clear', run: trie.clear });
const FREE: Operation<Trie> = defineOperation({ name: 'trie.free', run: trie.freeTrie });

const OPERATIONS = { get: VALUE, has: PRESENCE, set: SET };

/** A probe's answer has ages in place of keys. An age tells an insert from all others, and keeps no key alive. */
function answerOf(listing: Listing): unknown[] {
  return pageReader?.showsValues ? listing.slice(FIRST) : listing.filter((_, at) => at % 2 !== FIRST);
}

export function get(map: Trie, key: unknown): unknown {
  const entry = knownEntry(map, key);
  if (entry !== undefined) return readEntry(entry);
  const slot = trie.slotOf(map, key);
  const value = readSlot(slot);
  learnEntry(OPERATIONS, map, key, slot);
  probe(VALUE, map, key);
  return value;
}

export function has(map: Trie, key: unknown): boolean {
  if (isKnownKey(map, key)) return true;
  const slot = trie.slotOf(map, key, MISSING);
  learnEntry(OPERATIONS, map, key, slot);
  probe(PRESENCE, map, key);
  return slot !== MISSING;
}

export function list(map: Trie, withValues: boolean): Listing {
  const listing = new InsertionOrder(map.root, withValues).take(Infinity);
  probe(LISTING, map, withValues);
  return listing;
}

export function walk(map: Trie, withValues: boolean): Walk {
  return new TrieWalk(map, withValues);
}

/** Takes batches that grow, so that it loads few pages for a few entries. */
class TrieWalk implements Walk {
  readonly whole: Step;
  private readonly order: InsertionOrder;
  private batchSize = 1;

  constructor(map: Trie, withValues: boolean) {
    this.whole = new Step(LISTING, map, withValues, undefined);
    this.order = new InsertionOrder(map.root, withValues);
  }

  get isDone(): boolean {
    return this.order.isDone;
  }

  next(): PageItems {
    const batch = this.order.take(this.batchSize);
    if (this.batchSize < 256) this.batchSize *= 2;
    return batch;
  }

  forgetPages(): void {
    this.order.forgetLeaves();
  }

  through(batch: PageItems, at: number): Step {
    const { whole } = this;
    const age = (batch as Listing)[0].slice(at - FIRST, at - FIRST + 2);
    // An uncommitted key comes after all that any other transaction has.
    return age[0] === Infinity ? whole : new Step(LISTING, whole.structure, whole.a, age);
  }
}

export function set(map: Trie, key: unknown, value: unknown): void {
  const { root } = map;
  const storedKey = keepKey(root, key);
  let entry = knownEntry(map, key);
  if (entry === undefined && isWorthALookUp(map, value))
    entry = learnEntry(OPERATIONS, map, key, trie.slotOf(map, key));
  const stored = keep(root, value, entry);
  if (!overwriteEntry(entry, stored)) edit(SET, map, storedKey, stored);
}

export function remove(map: Trie, key: unknown): void {
  forgetKey(map, key);
  edit(REMOVE, map, key);
}

export function clear(map: Trie): void {
  forgetAllKeys(map);
  edit(CLEAR, map);
}

export function free(map: Trie): void {
  forgetAllKeys(map);
  edit(FREE, map);
}
