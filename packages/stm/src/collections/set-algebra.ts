// The set algebra of ECMAScript, over the public methods of a set. The caller provides the snapshot.
import { UsageError } from '../errors.js';
import { show } from '../options.js';

/** A `Set`, a `TxSet`, a map that stands for its keys, or anything else with these members. */
export interface SetLike<T> {
  /** The number of members, if it is known, which decides the side to walk. */
  readonly size?: unknown;
  /** Returns whether `member` is there. */
  has(member: T): boolean;
  /** Returns the members. */
  keys(): Iterable<T> | Iterator<T>;
}

interface Receiver<T> extends Iterable<T> {
  readonly size: number;
  has(member: unknown): boolean;
}

/** The other set, with each of its properties read once. */
interface Operand<T> {
  readonly size: number | undefined;
  has(member: unknown): boolean;
  keys(): Iterable<T>;
}

export function union<T, U>(set: Receiver<T>, given: SetLike<U>): Set<T | U> {
  const keys = operandOf(given).keys();
  const result = new Set<T | U>(set);
  for (const key of keys) result.add(key);
  return result;
}

export function intersection<T, U>(set: Receiver<T>, given: SetLike<U>): Set<T & U> {
  const other = operandOf(given);
  const [walked, asked] = isLarger(set, other) ? [other.keys(), set] : [set, other];
  const result = new Set<T & U>();
  for (const member of walked) if (asked.has(member)) result.add(member as T & U);
  return result;
}

export function difference<T>(set: Receiver<T>, given: SetLike<unknown>): Set<T> {
  return without(set, operandOf(given));
}

export function symmetricDifference<T, U>(set: Receiver<T>, given: SetLike<U>): Set<T | U> {
  const other = operandOf(given);
  const keys = other.keys();
  const result: Set<T | U> = other.size === undefined ? without(set, other) : new Set(set);
  for (const key of keys) {
    if (set.has(key)) result.delete(key);
    else result.add(key);
  }
  return result;
}

export function isSubsetOf(set: Receiver<unknown>, given: SetLike<unknown>): boolean {
  const other = operandOf(given);
  return !isLarger(set, other) && hasAll(other, set);
}

export function isSupersetOf(set: Receiver<unknown>, given: SetLike<unknown>): boolean {
  const other = operandOf(given);
  return (other.size === undefined || set.size >= other.size) && hasAll(set, other.keys());
}

export function isDisjointFrom(set: Receiver<unknown>, given: SetLike<unknown>): boolean {
  const other = operandOf(given);
  const [walked, asked] = other.size === undefined || isLarger(set, other) ? [other.keys(), set] : [set, other];
  for (const member of walked) if (asked.has(member)) return false;
  return true;
}

function without<T>(set: Receiver<T>, other: Operand<unknown>): Set<T> {
  const result = new Set(set);
  if (isLarger(set, other)) for (const key of other.keys()) result.delete(key as T);
  else for (const member of result) if (other.has(member)) result.delete(member);
  return result;
}

function hasAll(asked: { has(member: unknown): boolean }, members: Iterable<unknown>): boolean {
  for (const member of members) if (!asked.has(member)) return false;
  return true;
}

function isLarger(set: Receiver<unknown>, other: Operand<unknown>): boolean {
  return other.size !== undefined && set.size > other.size;
}

function operandOf<T>(given: SetLike<T>): Operand<T> {
  const size = countOf(given?.size);
  const has = given?.has;
  // An array has `keys()` too, and would be taken for the set of its indexes.
  const keys = typeof has === 'function' ? given.keys : undefined;
  if (typeof keys !== 'function') {
    throw new UsageError(`A TxSet compares only with another set, not ${show(given)}. Wrap it in new Set().`);
  }
  return { size, has: (member) => has.call(given, member as T), keys: () => walkOf(keys.call(given)) };
}

/** A `size` as a whole number, or `undefined` if it is no count. */
function countOf(size: unknown): number | undefined {
  if (size === null || typeof size === 'bigint' || typeof size === 'symbol') return undefined;
  const count = Math.trunc(size as number);
  return count >= 0 ? count : undefined;
}

/** Opens `keys` now, for a `for...of` that comes later and closes it on an early exit. */
function walkOf<T>(keys: Iterable<T> | Iterator<T>): Iterable<T> {
  const iterator = (keys as Partial<Iterable<T>>)[Symbol.iterator]?.() ?? (keys as Iterator<T>);
  const { next } = iterator;
  return {
    [Symbol.iterator]: () => ({
      next: () => next.call(iterator),
      get return() {
        return iterator.return?.bind(iterator);
      },
    }),
  };
}
