// How a leaf holds a user's value. A small primitive or a shared reference is in place, and stands for itself in the
// answer to a probe. Any other value has a number for the write that stored it, which the answer shows in its place.
// If it is shared, or has replaced another in a trie, the pair has a page of its own, so that no write copies its neighbours.

import { lens } from '../core/lens.js';
import { expose } from '../core/stored.js';
import { toLocal } from '../core/values.js';
import { sharedBoxOf } from '../objects/construction.js';
import type { Home } from './nodes.js';
import { createPage, freePage, isPage, load, ticket } from './pages.js';

type Held = readonly [write: number, stored: unknown];

const LONGEST_IN_PLACE = 48;

/** The stored form of a user's value, which is to replace what `slot` holds. Throws if it cannot be shared. */
export function keep({ store }: Home, value: unknown, slot?: unknown): unknown {
  return store === null
    ? toLocal(value)
    : store.admit(value, undefined, isPage(slot) ? (load(slot) as Held)[1] : undefined);
}

/** Whether `keep` has a use for the slot. */
export function mayShareParts({ store }: Home, value: unknown): boolean {
  return store !== null && typeof value === 'object' && sharedBoxOf(value) === undefined;
}

export function createSlot(home: Home, stored: unknown): unknown {
  return home.store === null && !fitsInPlace(home, stored) ? hold(home, stored) : createPagedSlot(home, stored);
}

/** A slot that is the value itself, or a page. */
export function createPagedSlot(home: Home, stored: unknown): unknown {
  return fitsInPlace(home, stored) ? stored : createPage(home, hold(home, stored));
}

/** Replaces the value of a slot if that leaves the leaf as it is, and returns whether it did. */
export function overwriteSlot(slot: unknown, stored: unknown): boolean {
  if (!isPage(slot)) return false;
  slot.set(hold(slot, stored));
  return true;
}

/** The value to give a user, or to a lens. */
export function readSlot(slot: unknown): unknown {
  if (isDirect(slot)) return slot;
  const held = (isPage(slot) ? load(slot) : slot) as Held;
  return lens === null || lens.showsValues ? expose(held[1]) : [held[0]];
}

/** Whether `readSlot` gives the slot itself. */
export function isDirect(slot: unknown): boolean {
  return typeof slot !== 'object' || !(Array.isArray(slot) || isPage(slot));
}

export function freeSlot(slot: unknown): void {
  if (isPage(slot)) freePage(slot);
}

function hold({ store }: Home, stored: unknown): Held {
  return [store === null ? ticket() : store.nextSerial(), stored];
}

function fitsInPlace({ store }: Home, stored: unknown): boolean {
  if (typeof stored === 'string') return store === null || stored.length <= LONGEST_IN_PLACE;
  if (typeof stored === 'bigint') return store === null || BigInt.asIntN(128, stored) === stored;
  return !hasIdentity(stored) || (store !== null && sharedBoxOf(stored) !== undefined);
}

export function hasIdentity(value: unknown): boolean {
  return typeof value === 'object' ? value !== null : typeof value === 'function';
}
