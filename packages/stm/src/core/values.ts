// From a user's value to what a box stores.
import { callCommuting } from './context.js';
import { type Change, expose } from './stored.js';
import { BoxKind, type VBox } from './vbox.js';

/** The form in which `box` stores a user's value, which may have been made from the stored value `before`. */
export function toStored(box: VBox, value: unknown, before?: unknown): unknown {
  return box.store === null || box.kind !== BoxKind.Value ? value : box.store.admit(value, undefined, before);
}

/** The stored form of what commuting `changes` make of `value`. */
export function applyChanges(box: VBox, changes: readonly Change[], value: unknown): unknown {
  let stored = value;
  for (const change of changes) stored = toStored(box, callCommuting(change, expose(stored)), stored);
  return stored;
}
