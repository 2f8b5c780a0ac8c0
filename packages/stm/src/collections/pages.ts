// The pages of the hash trie and the B+tree. Reading or writing one conflicts with nobody: what counts is the probe
// that is logged for a read, and the edit that a write is made in.

import { LocalBox, localBox, VersionedBox } from '../box.js';
import { active, current } from '../core/context.js';
import { Commute } from '../core/stored.js';
import type { Transaction } from '../core/transaction.js';
import { BoxKind } from '../core/vbox.js';
import { committedVersion } from '../core/versions/viewpoint.js';
import { DISUSED, removalOf } from '../journal/entries.js';
import { isUnlogged, logProbe, makeEdit, readPage } from '../journal/journaling.js';
import { pageReader } from '../journal/page-reader.js';
import { defineOperation, type Operation, Step, type Structure } from '../journal/step.js';
import type { Node, StoreAndName } from './nodes.js';

/** Gives a new collection a page that lasts as long as it does. */
export function createFixedPage<T>({ store, name }: StoreAndName, value: T): Node<T> {
  if (store === null) return localBox(value, BoxKind.SelfValidated, name);
  const root = store.newBox<T>(BoxKind.SelfValidated, name);
  edit(BIRTH, { root }, value);
  return root;
}

const BIRTH: Operation<Structure> = defineOperation({
  name: 'birth',
  run: ({ root }, value) => (active as Transaction).create(root, value, true),
});

/** Only within an edit, like `freePage` and every write to a page. */
export function createPage<T>({ store, name }: StoreAndName, value: T): Node<T> {
  if (store === null) {
    // An iterator finds the uncommitted pages among the writes: a history knows only the committed ones.
    const page = new LocalBox<T>(DISUSED, BoxKind.SelfValidated, name);
    (active as Transaction).write(page, value);
    return page;
  }
  const page = store.newBox<T>(BoxKind.SelfValidated, name);
  (active as Transaction).create(page, value, true);
  return page;
}

export function freePage(page: Node<unknown>): void {
  (active as Transaction).write(page, removalOf(page));
}

export function isPage(item: unknown): item is Node<unknown> {
  return item instanceof VersionedBox && item.kind === BoxKind.SelfValidated;
}

/** Reads a page. A branch need not count, if any change that makes it lead elsewhere also writes the page below. */
export function load<T>(page: Node<T>, counts = true): T {
  if (pageReader !== null) return pageReader.read(page, counts) as T;
  const transaction = active ?? current();
  return (transaction === null ? page.value : readPage(transaction, page, counts)) as T;
}

/** The version that committed the page's visible value, or Infinity if this transaction wrote it. */
export function versionOf(page: Node<unknown>): number {
  if (pageReader !== null) return pageReader.versionOf(page);
  const transaction = current();
  if (transaction === null) return page.version;
  return transaction.writes.find(page) >= 0 ? Infinity : committedVersion(page, transaction);
}

/** Whether anything notes which pages of `structure` are read. */
export function isNoted({ root }: Structure): boolean {
  if (pageReader !== null) return true;
  const transaction = active ?? current();
  return transaction?.tracking === true && !isUnlogged(transaction, root);
}

/** Counts the answer to `query` as read. It comes after the read that it stands for. */
export function probe<S extends Structure>(query: Operation<S>, structure: S, a?: unknown, b?: unknown): void {
  const transaction = active ?? current();
  if (transaction?.tracking && !isUnlogged(transaction, structure.root))
    logProbe(transaction, new Step(query, structure, a, b));
}

/** Makes a change that can be made again on other pages. `b` is a value in its stored form. */
export function edit<S extends Structure>(change: Operation<S>, structure: S, a?: unknown, b?: unknown): void {
  makeEdit(active as Transaction, new Step(change, structure, a, b));
}

/** A queued addition. It is never replayed, so the next one can absorb it. */
class Addition extends Commute {
  constructor(
    readonly amount: number,
    previous: Commute | null,
  ) {
    super((value: number) => value + amount, previous);
  }
}

/** Adds to a count without reading it, so that keeping a size does not make all writers conflict. */
export function addTo(count: Node<number>, amount: number): void {
  const transaction = active as Transaction;
  const slot = transaction.writes.find(count);
  const queued = slot < 0 ? null : transaction.writes.values[slot];
  transaction.hasCommutes = true;
  if (queued instanceof Addition) transaction.write(count, new Addition(queued.amount + amount, queued.previous));
  else if (queued === null || queued instanceof Commute) transaction.write(count, new Addition(amount, queued));
  else transaction.commute(count, (value: number) => value + amount, false);
}

let lastTicket = 0;

/** A number above all earlier ones of this thread. */
export function ticket(): number {
  return ++lastTicket;
}
