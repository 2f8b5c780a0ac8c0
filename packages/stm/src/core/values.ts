// From a user's value to what a box stores.
import { BoxKind, type VBox } from './vbox.js';

/** Applied to each value that a user puts in a local box or collection. Null unless `freezeValues` is on. */
let guard: ((value: unknown) => void) | null = null;

export function guardLocalValues(check: (value: unknown) => void): void {
  guard = check;
}

/** The form in which a local box or collection stores `value`: as it is. */
export function toLocal<T>(value: T, kind: BoxKind = BoxKind.Value): T {
  if (guard !== null && kind === BoxKind.Value) guard(value);
  return value;
}

/** The form in which `box` stores a user's value, which may have been made from the stored value `before`. */
export function toStored(box: VBox, value: unknown, before?: unknown): unknown {
  if (box.store === null) return toLocal(value, box.kind);
  return box.kind === BoxKind.Value ? box.store.admit(value, undefined, before) : value;
}
