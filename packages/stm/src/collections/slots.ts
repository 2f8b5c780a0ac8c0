// How a leaf holds a user's value. A small primitive or a shared reference fits in place, and stands for itself in the answer
// to a probe. In a shared collection, any other value has an entry, a page of its own, so that no write copies its
// neighbours. For such a value, an answer has numbers that identify the write, and so keeps nothing alive.

import { expose, rewrites } from '../core/stored.js';
import { toLocal } from '../core/values.js';
import { contentFor, storedIn } from '../journal/entries.js';
import { pageReader } from '../journal/page-reader.js';
import type { Structure } from '../journal/step.js';
import { sharedBoxOf } from '../objects/construction.js';
import { localIdOf } from './hashed/keys.js';
import { peekEntry } from './known-entries.js';
import type { Node, StoreAndName } from './nodes.js';
import { createPage, freePage, isPage, load, ticket, versionOf } from './pages.js';

/** In a thread-local B+tree, an object's slot is a pair: a number for the write that stored it, and the object. */
const enum Held {
  Write,
  Stored,
}

const LONGEST_IN_PLACE = 48;

/** In place of the slot of a key that is not there, where a slot may be `undefined`. */
export const MISSING: unique symbol = Symbol('missing');

/** The stored form of a user's value, which is to replace what `entry` holds. Throws if it cannot be shared. */
export function keep({ store }: StoreAndName, value: unknown, entry?: Node<unknown>): unknown {
  if (store === null) return toLocal(value);
  return store.admit(value, undefined, entry !== undefined && typeof value === 'object' ? peekEntry(entry) : undefined);
}

/** Whether a write should look for the key's entry first. Most small values have none, and would walk the tree twice. */
export function isWorthALookUp({ root, entryPerKey }: Structure, value: unknown): boolean {
  return entryPerKey ?? (root.store !== null && typeof value === 'object' && sharedBoxOf(value) === undefined);
}

/** With `hasEntry`, even a value that would fit in place gets an entry. */
export function createSlot(location: StoreAndName, stored: unknown, hasEntry: boolean): unknown {
  if (!hasEntry && fitsInPlace(location, stored)) return stored;
  return location.store === null ? [ticket(), stored] : createPage(location, contentFor(location, stored));
}

/** Replaces the value of a slot if that leaves the leaf as it is, and returns whether it did. */
export function overwriteSlot(slot: unknown, stored: unknown): boolean {
  if (!isPage(slot)) return false;
  slot.set(contentFor(slot, stored));
  return true;
}

/** The value to give a user, or to a page reader. */
export function readSlot(slot: unknown): unknown {
  if (isPage(slot)) return pageReader?.defersValues ? slot : readEntryPage(slot);
  if (!Array.isArray(slot)) return slot;
  return pageReader === null || pageReader.showsValues ? slot[Held.Stored] : [slot[Held.Write]];
}

export function readEntryPage(page: Node<unknown>): unknown {
  const stored = storedIn(page, load(page));
  if (pageReader === null || pageReader.showsValues || fitsInPlace(page, stored)) return expose(stored);
  const version = versionOf(page);
  if (version !== Infinity) return [version, 0];
  return [hasIdentity(stored) ? localIdOf(stored as object) : stored, rewrites.count, 0];
}

/** Whether `readSlot` gives the slot itself. */
export function isDirect(slot: unknown): boolean {
  return typeof slot !== 'object' || !(Array.isArray(slot) || isPage(slot));
}

export function freeSlot(slot: unknown): void {
  if (isPage(slot)) freePage(slot);
}

export function fitsInPlace({ store }: StoreAndName, stored: unknown): boolean {
  if (typeof stored === 'string') return store === null || stored.length <= LONGEST_IN_PLACE;
  if (typeof stored === 'bigint') return store === null || BigInt.asIntN(128, stored) === stored;
  return !hasIdentity(stored) || (store !== null && sharedBoxOf(stored) !== undefined);
}

function hasIdentity(value: unknown): boolean {
  return typeof value === 'object' ? value !== null : typeof value === 'function';
}
