// One index of a table: a sorted map from the encoded values of a row, and then its encoded key, to that row.
//
// A unique index leaves the key out. A row then meets its rival by looking up one key, and conflicts with no other row.
// While a transaction has several rows with the same values, those are kept as in any index, and that place has their count.
import { ABOVE_ALL, encodePart } from '../collections/sorted/compound-keys.js';
import type { TxSortedMap } from '../collections/tx-sorted-map.js';
import { encodeFields, type TableOfRows } from './field-values.js';

export type RowKey = number | string | bigint;

/** A row or, in place of a record that a heap would have to copy, its key. */
export type RowOrKey = object | RowKey;

type Duplicates = readonly [count: number];

export interface Index {
  readonly name: string;
  readonly fields: readonly string[];
  readonly unique: boolean;
  readonly entries: TxSortedMap<string, RowOrKey | Duplicates>;
}

/** Tells the key of what an index holds. */
export interface Keys extends TableOfRows {
  keyOf(held: RowOrKey): RowKey;
}

/** A stretch of an index, in encoded form. */
export interface Stretch {
  readonly from: string;
  readonly to: string;
  /** The values and the key of the row after which it goes on. */
  readonly after?: { readonly values: string; readonly key: string };
  readonly reverse: boolean;
  readonly limit: number;
}

/** Where `row` belongs in `index`. */
export function placeFor({ fields, unique }: Index, row: object, key: RowKey, table: Keys): string {
  const values = encodeFields(row, fields, table);
  return unique ? values : values + encodePart(key);
}

/** Adds a row. Returns false if a unique index now has duplicates. */
export function insert({ entries, unique }: Index, place: string, key: RowKey, held: RowOrKey, table: Keys): boolean {
  const rival = unique ? entries.get(place) : undefined;
  if (rival === undefined) {
    entries.set(place, held);
    return true;
  }
  if (!isDuplicates(rival)) entries.set(place + encodePart(table.keyOf(rival)), rival);
  entries.set(place + encodePart(key), held).set(place, [isDuplicates(rival) ? rival[0] + 1 : 2]);
  return false;
}

export function remove({ entries, unique }: Index, place: string, key: RowKey): void {
  const found = unique ? entries.get(place) : undefined;
  if (!isDuplicates(found)) {
    entries.delete(place);
    return;
  }
  entries.delete(place + encodePart(key));
  if (found[0] > 2) {
    entries.set(place, [found[0] - 1]);
    return;
  }
  for (const [last, held] of entries.range(justAfter(place), place + ABOVE_ALL, { limit: 1 })) {
    entries.delete(last);
    entries.set(place, held);
  }
}

/** Puts another row with the same values and key in the place of one. */
export function replace({ entries, unique }: Index, place: string, key: RowKey, held: RowOrKey): void {
  entries.set(unique && isDuplicates(entries.get(place)) ? place + encodePart(key) : place, held);
}

/** The first few rows at `place`, if there are several. */
export function duplicatesAt(index: Index, place: string, table: Keys): RowOrKey[] {
  return isDuplicates(index.entries.get(place)) ? read(index, within(place, 2), table) : [];
}

/** The first row whose values begin with `values`. */
export function first(index: Index, values: string, isAllValues: boolean, table: Keys): RowOrKey | undefined {
  if (index.unique && isAllValues) {
    const found = index.entries.get(values);
    if (!isDuplicates(found)) return found;
  }
  return read(index, within(values, 1), table)[0];
}

export function read({ entries, unique }: Index, stretch: Stretch, table: Keys): RowOrKey[] {
  const { after, reverse, limit } = stretch;
  let { from, to } = stretch;
  // In a unique index, another row may have taken the values of the cursor's row. The keys then decide.
  const isBehind = (place: string, held: RowOrKey): boolean => {
    if (!unique || after === undefined || !place.startsWith(after.values)) return false;
    const key = encodePart(table.keyOf(held)) as string;
    return reverse ? key >= after.key : key <= after.key;
  };

  const rows: RowOrKey[] = [];
  for (let missing = limit; missing > 0; missing = limit - rows.length) {
    let last = '';
    for (const [place, held] of entries.range(from, to, { reverse, limit: missing })) {
      if (!isDuplicates(held) && !isBehind(place, held)) rows.push(held);
      last = place;
      missing--;
    }
    if (missing > 0) break;
    if (reverse) to = last;
    else from = justAfter(last);
  }
  return rows;
}

function within(values: string, limit: number): Stretch {
  return { from: values, to: values + ABOVE_ALL, reverse: false, limit };
}

export function justAfter(place: string): string {
  return `${place}\0`;
}

function isDuplicates(held: unknown): held is Duplicates {
  return Array.isArray(held);
}
