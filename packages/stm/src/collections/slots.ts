// How a leaf holds a user's value: in place, or if it is shared and large, spilled to a node of its own,
// so that changing its neighbours does not copy it.
import { VersionedBox } from '../box.js';
import { current } from '../core/context.js';
import { expose, Fragile } from '../core/stored.js';
import { BoxKind } from '../core/vbox.js';
import { sharedBoxOf } from '../objects/construction.js';
import { createNode, freeNode, type Home, type Node } from './nodes.js';

/** The array keeps a user's own array frozen: the outermost one in a node is not. */
type Spill = Node<readonly [stored: unknown]>;

const MAX_WORDS_IN_PLACE = 24;

/** The stored form of a user's value. Throws if it cannot be shared. */
export function keep({ store }: Home, value: unknown): unknown {
  return store === null ? value : store.admit(value);
}

export function createSlot(home: Home, stored: unknown): unknown {
  return home.store !== null && roomAfter(stored, MAX_WORDS_IN_PLACE) < 0 ? createNode(home, [stored]) : stored;
}

/** Replaces the value of a slot if that leaves the leaf as it is, and returns whether it did. */
export function overwriteSpill(slot: unknown, stored: unknown): boolean {
  if (!isSpill(slot)) return false;
  slot.set([stored]);
  return true;
}

/** The slot that takes the place of one that was not spilled. */
export function replacementSlot(home: Home, stored: unknown): unknown {
  // Making a node would keep a memoized call from being cached.
  return current()?.recorder === null ? createSlot(home, stored) : stored;
}

/** The value to give a user. */
export function readSlot(slot: unknown): unknown {
  if (typeof slot !== 'object') return slot;
  return expose(isSpill(slot) ? slot.get()[0] : slot);
}

/** Whether `readSlot` gives the slot itself. */
export function isDirect(slot: unknown): boolean {
  return !(isSpill(slot) || slot instanceof Fragile);
}

export function freeSlot(slot: unknown): void {
  if (isSpill(slot)) freeNode(slot);
}

function isSpill(slot: unknown): slot is Spill {
  return slot instanceof VersionedBox && slot.kind === BoxKind.Node;
}

/** Roughly how many of `room` words are left once `stored` is encoded. Stops counting below zero. */
function roomAfter(stored: unknown, room: number): number {
  if (typeof stored === 'string') return room - 1 - (stored.length >> 2);
  if (typeof stored === 'bigint') return BigInt.asIntN(128, stored) === stored ? room - 6 : -1;
  if (typeof stored !== 'object' || stored === null) return room - 1;
  if (stored instanceof Fragile) return roomAfter(stored.value, room);
  if (stored instanceof Date || sharedBoxOf(stored) !== undefined) return room - 3;

  let left = room - 1;
  if (Array.isArray(stored)) {
    for (let index = 0; index < stored.length && left >= 0; index++) left = roomAfter(stored[index], left);
    return left;
  }
  const prototype = Object.getPrototypeOf(stored);
  if (prototype !== Object.prototype && prototype !== null) return -1;
  for (const key in stored) {
    if (left < 0) break;
    left = roomAfter((stored as Record<string, unknown>)[key], roomAfter(key, left));
  }
  return left;
}
