// Whether an index or an invariant depends on a boxed field. Every write to one asks, so the usual answer must be cheap.
import { LocalBox } from '../box.js';
import { active, current } from '../core/context.js';
import type { Store } from '../core/store.js';
import { BoxKind, FOR_TABLES, type VBox } from '../core/vbox.js';

/** The method of a class with invariants that has an object checked when the running transaction ends. */
export const CHECK_LATER: unique symbol = Symbol('check later');

export interface Checked {
  readonly [CHECK_LATER]?: () => void;
}

type Names = readonly string[];

const localNames: VBox<Names> = new LocalBox<Names>([], BoxKind.Value, FOR_TABLES);

/**
 * False if no table of `store` has ever indexed a field of these names. That is read from a box, so the first table that
 * does makes a transaction which has written the field conflict, and makes a memo of such a write stale. A durable heap has
 * no such box.
 */
export function mayBeIndexed(store: Store | null, name: string, storedAs: string = name): boolean {
  const box = store === null ? localNames : store.indexedFields;
  if (box === null) return true;
  const transaction = active ?? current();
  if (transaction === null && store !== null) return true;
  const names = (transaction === null ? box.value : transaction.read(box)) as Names;
  return names.length > 0 && (names.includes(name) || (storedAs !== name && names.includes(storedAs)));
}

export function noteIndexed(store: Store | null, names: Names): void {
  const box = store === null ? localNames : store.indexedFields;
  const known = box?.get() ?? names;
  if (names.some((name) => !known.includes(name))) box?.set([...new Set([...known, ...names])]);
}
