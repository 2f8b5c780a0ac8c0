// This thread's way from a key of a shared map straight to its entry, if that has one. The removal of a key ends its entry,
// so a reader that finds the entry alive need not look at the tree.

import type { SharedBox } from '../box.js';
import { active, current } from '../core/context.js';
import { expose, FREED } from '../core/stored.js';
import type { Transaction } from '../core/transaction.js';
import { isInSnapshot } from '../core/validation.js';
import { storedIn } from '../journal/entries.js';
import { logEntryFound, logEntryRead, tryOverwrite } from '../journal/journaling.js';
import type { EntryOperations, Place, Structure } from '../journal/step.js';
import { KeyIndex } from './key-index.js';
import type { Node } from './nodes.js';
import { isPage } from './pages.js';

const FIRST_SWEEP = 64;

class KnownEntries extends KeyIndex<Node<unknown>> {
  /** The size at which removed keys are next dropped. Nothing reports the keys that other threads remove. */
  sweepAt = FIRST_SWEEP;
}

let byRoot = new WeakMap<Node<unknown>, KnownEntries>();

/** The entry of `key` in the running transaction, if this thread has met it before. */
export function knownEntry({ root }: Structure, key: unknown): Node<unknown> | undefined {
  const entry = root.store === null ? undefined : byRoot.get(root)?.get(key);
  return entry !== undefined && isInUse(entry, running()) ? entry : undefined;
}

export function readEntry(entry: Node<unknown>): unknown {
  const transaction = running();
  const stored = peekEntry(entry, transaction);
  logEntryRead(transaction, entry);
  return expose(stored);
}

/** Whether `key` has a known entry in use. If so, a removal of the key counts as a change of what was read. */
export function isKnownKey(structure: Structure, key: unknown): boolean {
  const entry = knownEntry(structure, key);
  if (entry !== undefined) logEntryFound(running(), entry);
  return entry !== undefined;
}

/** The value that an entry which is in use has, in its stored form. Logs nothing. */
export function peekEntry(entry: Node<unknown>, transaction: Transaction = running()): unknown {
  const slot = transaction.writes.find(entry);
  return storedIn(entry, slot < 0 ? transaction.readCommitted(entry) : transaction.writes.values[slot]);
}

/** False if the write must be made as an edit. */
export function overwriteEntry(entry: Node<unknown> | undefined, stored: unknown): boolean {
  return entry !== undefined && tryOverwrite(active as Transaction, entry, stored);
}

/**
 * If the slot that a search has found is an entry, remembers and returns it. Objects as keys are left out, so as not to
 * keep them alive.
 */
export function learnEntry(
  operations: EntryOperations,
  structure: Structure,
  key: unknown,
  slot: unknown,
): Node<unknown> | undefined {
  if (!isPage(slot) || typeof key === 'object') return undefined;
  const place: Place = { operations, structure, key: key === 0 ? 0 : key };
  (slot as SharedBox<unknown>).place = place;
  let entries = byRoot.get(structure.root);
  if (entries === undefined) {
    entries = new KnownEntries();
    byRoot.set(structure.root, entries);
  }
  entries.set(key, slot);
  if (entries.size >= entries.sweepAt) sweep(entries);
  return slot;
}

export function forgetKey({ root }: Structure, key: unknown): void {
  byRoot.get(root)?.delete(key);
}

export function forgetAllKeys({ root }: Structure): void {
  byRoot.delete(root);
}

/** Drops all known entries, so that they keep no box alive. */
export function forgetAllEntries(): void {
  byRoot = new WeakMap();
}

function running(): Transaction {
  return active ?? (current() as Transaction);
}

function isInUse(entry: Node<unknown>, transaction: Transaction): boolean {
  const slot = transaction.writes.find(entry);
  return slot < 0 ? isInSnapshot(entry, transaction) : transaction.writes.values[slot] !== FREED;
}

function sweep(entries: KnownEntries): void {
  const transaction = running();
  entries.deleteAll((entry) => !isInUse(entry, transaction));
  entries.sweepAt = FIRST_SWEEP + 2 * entries.size;
}
