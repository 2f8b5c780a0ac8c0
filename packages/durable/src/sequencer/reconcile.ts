// A thing that is defined again changes only where it differs. That takes no room, wakes nobody and keeps memos valid.
import { Buffer } from 'node:buffer';
import { type Edit, forEachEntry, isSorted, sharedBoxOf, type Tree } from '@atom-stm/stm/replication';
import { comparableBytesOf } from '../format/writer.js';

export type KeyAndValue = readonly [key: unknown, stored: unknown];

export function isSameValue(one: unknown, other: unknown): boolean {
  if (typeof one !== 'object' || typeof other !== 'object') return Object.is(one, other);
  const [first, second] = [one, other].map((value) => comparableBytesOf(value, (box) => box.serial));
  return Buffer.compare(first, second) === 0;
}

/** Makes the edits that leave `tree` with the `wanted` entries, in their order. Runs in a transaction. */
export function reconcile(
  tree: Tree,
  wanted: readonly KeyAndValue[],
  make: (edit: Edit, key: unknown, stored?: unknown) => void,
): void {
  const removals: unknown[] = [];
  const unchanged = new Set<KeyAndValue>();
  // A hashed tree gains keys only at its end, so the keys that stay are the first of the wanted ones.
  let next = 0;
  forEachEntry(tree, (key, stored) => {
    while (isSorted(tree) && next < wanted.length && isBefore(wanted[next][0], key)) next++;
    if (next === wanted.length || !isSameKey(wanted[next][0], key)) removals.push(key);
    else if (isSameValue(wanted[next++][1], stored)) unchanged.add(wanted[next - 1]);
  });
  for (const key of removals) make('remove', key);
  for (const entry of wanted) if (!unchanged.has(entry)) make('set', ...entry);
}

function isBefore(one: unknown, other: unknown): boolean {
  return typeof one === typeof other && (one as number) < (other as number);
}

function isSameKey(one: unknown, other: unknown): boolean {
  const box = sharedBoxOf(one);
  return box === undefined ? Object.is(one, other) : box.serial === sharedBoxOf(other)?.serial;
}
