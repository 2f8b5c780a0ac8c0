// The steps of a thread-local TxMap or TxSet, with the probes and edits that stand for its use.

import { LocalBox } from '../../box.js';
import { active, current } from '../../core/context.js';
import type { Transaction } from '../../core/transaction.js';
import { toLocal } from '../../core/values.js';
import { BoxKind } from '../../core/vbox.js';
import { DISUSED } from '../../journal/entries.js';
import { journalOf } from '../../journal/journal.js';
import { logEntryFound, logEntryRead, tryOverwrite } from '../../journal/journaling.js';
import { pageReader } from '../../journal/page-reader.js';
import { defineOperation, type Operation, Step } from '../../journal/step.js';
import type { Walk } from '../iteration/cursor.js';
import { KeyIndex } from '../key-index.js';
import type { Node, StoreAndName } from '../nodes.js';
import { addTo, createFixedPage, edit, isNoted, load, probe } from '../pages.js';
import { readEntryPage } from '../slots.js';
import * as tree from '../sorted/b-tree.js';
import { FIRST, type PageItems } from '../sorted/b-tree.js';
import { hashOf, keepKey } from './keys.js';
import { LocalEntry, type LocalMap, NOT_INSERTED } from './local-entry.js';

/** A map has a page in `absences` for this many keys at most. */
const KEYS_PER_PAGE = 64;

const hash = ({ root }: LocalMap, key: unknown): number => hashOf(root, key, hashOf(root, root, 0));

const VALUE: Operation<LocalMap> = defineOperation({
  name: 'local.get',
  run(map, key) {
    const entry = find(map, key);
    return [entry && readEntryPage(entry)];
  },
  hash,
});
const PRESENCE: Operation<LocalMap> = defineOperation({
  name: 'local.has',
  run: (map, key) => find(map, key) !== undefined,
  hash,
});
/** The entries below some age, or all. An age stands for a key, and does not keep it alive. */
const LISTING: Operation<LocalMap> = defineOperation({
  name: 'local.list',
  covers: ({ a, b }, narrow) => a === narrow.a && (b === undefined || (narrow.b as number) <= (b as number)),
  run: ({ root }, withValues, end) => listingOf(tree.collect(root, undefined, end, false, []), withValues).slice(FIRST),
});

const SET: Operation<LocalMap> = defineOperation({ name: 'local.set', run: put, hash, presence: PRESENCE });
const REMOVE: Operation<LocalMap> = defineOperation({ name: 'local.remove', run: takeOut, hash });
const CLEAR: Operation<LocalMap> = defineOperation({ name: 'local.clear', run: takeAllOut });

const OPERATIONS = { get: VALUE, has: PRESENCE, set: SET };

export function create(location: StoreAndName): LocalMap {
  const [root, count] = [tree.createRoot(location), createFixedPage(location, 0)];
  const absences = createFixedPage<(Node<unknown> | undefined)[] | null>(location, null);
  return { entries: new KeyIndex(), root, count, absences, operations: OPERATIONS, lastAge: 0, history: null };
}

export function get(map: LocalMap, key: unknown): unknown {
  const transaction = active ?? current();
  for (let entry = map.entries.get(key); entry !== undefined; entry = entry.earlier) {
    const value = valueIn(entry, transaction);
    if (value === DISUSED) break;
    if (value === NOT_INSERTED) continue;
    if (transaction !== null) logEntryRead(transaction, entry);
    return value;
  }
  if (isNoted(map)) find(map, key);
  probe(VALUE, map, key);
  return undefined;
}

export function has(map: LocalMap, key: unknown): boolean {
  const transaction = active ?? current();
  const entry = map.entries.get(key);
  if (entry !== undefined && isValue(valueIn(entry, transaction))) {
    if (transaction !== null) logEntryFound(transaction, entry);
    return true;
  }
  const isThere = find(map, key) !== undefined;
  probe(PRESENCE, map, key);
  return isThere;
}

export function set(map: LocalMap, key: unknown, value: unknown): void {
  const transaction = active as Transaction;
  const stored = toLocal(value);
  const entry = map.entries.get(key);
  if (entry !== undefined && isValue(valueIn(entry, transaction)) && tryOverwrite(transaction, entry, stored)) return;
  edit(SET, map, keepKey(map.root, key), stored);
}

export function remove(map: LocalMap, key: unknown): void {
  edit(REMOVE, map, key);
}

export function clear(map: LocalMap): void {
  edit(CLEAR, map);
}

export function list(map: LocalMap, withValues: boolean): PageItems {
  const listing = listingOf(tree.collect(map.root, undefined, undefined, false, []), withValues);
  probe(LISTING, map, withValues);
  return listing;
}

export function walk(map: LocalMap, withValues: boolean): Walk {
  return new LocalWalk(map, withValues);
}

class LocalWalk implements Walk {
  readonly whole: Step;
  isDone = false;
  private age: number | undefined;

  constructor(
    private readonly map: LocalMap,
    private readonly withValues: boolean,
  ) {
    this.whole = new Step(LISTING, map, withValues, undefined);
  }

  next(): PageItems {
    const [leaf, next] = tree.leafAround(this.map.root, this.age);
    this.age = next as number | undefined;
    this.isDone = next === undefined;
    return listingOf([load(leaf)], this.withValues);
  }

  through(batch: PageItems, at: number): Step {
    const { age, value } = (batch[0] as LocalEntry[])[(at - FIRST) / 2];
    // An uncommitted key comes after all that any other transaction has.
    return value === NOT_INSERTED ? this.whole : new Step(LISTING, this.map, this.withValues, age + 1);
  }
}

/** The entries of some leaves, and then each one's key and value. */
function listingOf(leaves: readonly PageItems[], withValues: boolean): unknown[] {
  const entries: LocalEntry[] = [];
  const listing: unknown[] = [entries];
  const showsKeys = pageReader === null || pageReader.showsValues;
  for (const leaf of leaves) {
    for (let at = FIRST + 1; at < leaf.length; at += 2) {
      const entry = leaf[at] as LocalEntry;
      entries.push(entry);
      listing.push(showsKeys ? keyOf(entry) : entry.age, withValues ? readEntryPage(entry) : undefined);
    }
  }
  return listing;
}

function keyOf(entry: LocalEntry): unknown {
  return entry.key === undefined ? pageReader?.keyOf?.(entry) : entry.key;
}

function valueIn(entry: LocalEntry, transaction: Transaction | null): unknown {
  if (transaction === null) return entry.value;
  const slot = transaction.writes.find(entry);
  return slot < 0 ? transaction.readCommitted(entry) : transaction.writes.values[slot];
}

function isValue(content: unknown): boolean {
  return content !== NOT_INSERTED && content !== DISUSED;
}

/** The entry of `key`, with the page that says so counted as read. Of the key's entries, the latest visible one decides. */
function find(map: LocalMap, key: unknown): LocalEntry | undefined {
  let entry = map.entries.get(key);
  while (entry !== undefined && load(entry, false) === NOT_INSERTED) entry = entry.earlier;
  if (entry !== undefined && load(entry, false) !== DISUSED) {
    load(entry);
    return entry;
  }
  if (isNoted(map)) load(absenceOf(map, key));
  return undefined;
}

function put(map: LocalMap, key: unknown, stored: unknown): void {
  const transaction = active as Transaction;
  const present = find(map, key);
  if (present !== undefined) {
    transaction.write(present, stored);
    return;
  }
  noteSizeChange(map, key, 1);
  const entry = LocalEntry.toInsert(map, key, transaction);
  journalOf(transaction).made.push(entry);
  transaction.write(entry, stored);
  tree.insert(map.root, entry.age, entry);
}

/** The page that says for how long `key` has been missing. */
function absenceOf(map: LocalMap, key: unknown): Node<unknown> {
  const pages = load(map.absences);
  if (pages === null) return map.count;
  const at = hash(map, key) & (pages.length - 1);
  pages[at] ??= new LocalBox(undefined, BoxKind.SelfValidated, map.root.name);
  return pages[at];
}

function noteSizeChange(map: LocalMap, key: unknown, change: number): void {
  const page = absenceOf(map, key);
  // The page is read first, since a read after the write would not be logged.
  load(page);
  if (page !== map.count) page.set(undefined);
  addTo(map.count, change);
  const pages = load(map.absences)?.length ?? 1;
  if (map.entries.size > KEYS_PER_PAGE * pages) map.absences.set(new Array(4 * pages).fill(undefined));
}

function takeOut(map: LocalMap, key: unknown): void {
  const entry = find(map, key);
  if (entry === undefined) return;
  tree.remove(map.root, entry.age);
  noteSizeChange(map, key, -1);
  journalOf(active as Transaction).removed.push(entry);
}

function takeAllOut(map: LocalMap): void {
  const { removed } = journalOf(active as Transaction);
  for (const leaf of tree.collect(map.root, undefined, undefined, false, []))
    for (let at = FIRST + 1; at < leaf.length; at += 2) removed.push(leaf[at] as LocalEntry);
  tree.clear(map.root);
  map.count.set(0);
  map.absences.set(null);
}
