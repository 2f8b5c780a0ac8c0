// The keys of a TxSortedMap as its tree has them. An array is a string behind a mark, and any other key is itself.
import { decodeParts, encodeParts, type KeyPart } from './compound-keys.js';

/** What a `TxSortedMap` can order. */
export type SortKey = number | string | bigint | readonly KeyPart[];

/** For keys that are arrays, any array can bound a range. */
export type SortBound<K> = K | (K extends readonly unknown[] ? readonly KeyPart[] : never);

const MARK = '\0atom-stm';
const ARRAY = `${MARK}[`;
/** Takes the place of the mark in a user's string that begins with it, which keeps the order of strings. */
const TEXT = `${MARK}"`;

/** What cannot be a key stays as it is. */
export function toTreeKey(key: unknown): unknown {
  if (!Array.isArray(key)) return isMarked(key) ? TEXT + key.slice(MARK.length) : key;
  const encoded = encodeParts(key);
  return encoded === undefined ? key : ARRAY + encoded;
}

export function fromTreeKey(key: unknown): unknown {
  if (!isMarked(key)) return key;
  if (key.startsWith(ARRAY)) return decodeParts(key, ARRAY.length);
  return key.startsWith(TEXT) ? MARK + key.slice(TEXT.length) : key;
}

/** Only keys of the same type can be compared. */
export function typeOfTreeKey(key: unknown): string {
  return isMarked(key) && key.startsWith(ARRAY) ? 'array' : typeof key;
}

function isMarked(key: unknown): key is string {
  return typeof key === 'string' && key.charCodeAt(0) === 0 && key.startsWith(MARK);
}
