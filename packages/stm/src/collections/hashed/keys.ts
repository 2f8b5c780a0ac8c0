// The keys of TxMap and TxSet: which are allowed, which are the same, and their hashes.
import { UnshareableError } from '../../errors.js';
import { sharedBoxOf } from '../../objects/construction.js';
import { show } from '../../options.js';
import type { StoreAndName } from '../nodes.js';

/** As many as the heap stores in one word. */
export const HASH_BITS = 28;

const double = new Float64Array(1);
const doubleWords = new Int32Array(double.buffer);
const localIds = new WeakMap<WeakKey, number>();
let lastLocalId = 0;

/** Each collection has its own seed, so that keys from outside cannot be chosen to fall in one leaf. */
export function randomSeed(): number {
  return (Math.random() * 2 ** 32) >> (32 - HASH_BITS);
}

/** For a shared collection, the same number in every thread. */
export function hashOf(location: StoreAndName, key: unknown, seed: number): number {
  return mix(digest(location, key, seed)) >> (32 - HASH_BITS);
}

/** The form in which a key is stored. Throws if it cannot be one. */
export function keepKey({ store }: StoreAndName, key: unknown): unknown {
  if (key === 0) return 0; // Not -0, as in Map.
  if (store === null) return key;
  if (typeof key === 'object' && key !== null && sharedBoxOf(key) === undefined) {
    throw new UnshareableError(
      `Cannot use ${show(key)} as a key of a shared collection: keys compare by identity, and a copy has none. ` +
        'Use a primitive, or a shared box, object or collection.',
      'key',
    );
  }
  return store.admit(key, 'key');
}

/** SameValueZero. */
export function isSameKey(a: unknown, b: unknown): boolean {
  return a === b || Object.is(a, b) || isSameFreedThing(a, b);
}

/** Once its cell is in other use, each reference to a freed thing decodes to a stand-in of its own. */
function isSameFreedThing(a: unknown, b: unknown): boolean {
  const one = sharedBoxOf(a);
  const other = sharedBoxOf(b);
  return one?.store != null && one.store === other?.store && one.serial === other.serial && one.cell === other.cell;
}

function digest(location: StoreAndName, key: unknown, seed: number): number {
  if (typeof key === 'number') return (key | 0) === key ? key ^ seed : digestDouble(key, seed);
  if (typeof key === 'string') return digestString(key, seed);
  if (typeof key === 'bigint') return digestString(key.toString(16), seed);
  if (key == null || typeof key === 'boolean') return digestString(String(key), seed);
  if (location.store !== null) return (sharedBoxOf(key)?.serial ?? 0) ^ seed;
  // A WeakMap refuses the symbols of Symbol.for().
  const registered = typeof key === 'symbol' ? Symbol.keyFor(key) : undefined;
  return registered === undefined ? localIdOf(key as WeakKey) ^ seed : digestString(registered, seed);
}

function digestDouble(key: number, seed: number): number {
  // NaN has many bit patterns.
  if (Number.isNaN(key)) return seed;
  double[0] = key;
  return mix(doubleWords[0] ^ seed) ^ doubleWords[1];
}

function digestString(key: string, seed: number): number {
  let hash = seed;
  for (let index = 0; index < key.length; index++) {
    hash = Math.imul(hash ^ key.charCodeAt(index), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash;
}

export function localIdOf(key: WeakKey): number {
  let id = localIds.get(key);
  if (id === undefined) {
    id = ++lastLocalId;
    localIds.set(key, id);
  }
  return id;
}

/** Makes every bit of the result depend on every bit of `word`. */
function mix(word: number): number {
  const once = Math.imul(word ^ (word >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return twice ^ (twice >>> 16);
}
