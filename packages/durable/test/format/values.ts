// One of each kind of value that a heap takes. A golden store has them, so add to these only along with a new store.
import { Map as ImmutableMap, Set as ImmutableSet, List, OrderedMap, OrderedSet, Stack } from 'immutable';

const NUMBER_ARRAYS = [Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array];

export const PRIMITIVES = [
  ...[undefined, null, false, true],
  ...[
    0,
    1,
    -1,
    2 ** 31 - 1,
    -(2 ** 31),
    2 ** 31,
    Number.MAX_SAFE_INTEGER,
    0.1,
    Number.MIN_VALUE,
    Infinity,
    -Infinity,
    NaN,
  ],
  ...[0n, -255n, 2n ** 200n],
  ...['', 'tea', 'long '.repeat(30), 'thé', '茶🍵', '\0', '\ufeffmarked', 'lone \ud83c'],
];

export const VALUES = [
  ...PRIMITIVES,
  -0,
  [],
  Object.assign(new Array(4), { 1: undefined, 2: [1] }),
  { b: 1, a: { b: [{ '': 2 }] } },
  JSON.parse('{ "__proto__": 1 }'),
  Object.assign(Object.create(null), { bare: true }),
  new Date(1e12),
  { within: [new Date(-1)] },
  new Map([
    ['a', 1],
    [{ key: 1 }, new Set([2])],
  ]),
  new Set(['b', 'a']),
  List([1, List([2])]),
  Stack([1, 2]),
  ImmutableMap([[List([1]), 'one']]),
  ImmutableSet([1, 'two']),
  OrderedMap({ b: 1, a: 2 }),
  OrderedSet(['b', 'a']),
  Buffer.from('tea'),
  Uint8Array.of(1, 2).buffer,
  new DataView(Uint8Array.of(1, 2, 3).buffer),
  ...[...NUMBER_ARRAYS, Float32Array, Float64Array].map((Type) => Type.of(1, -2, 300.5)),
  ...[BigInt64Array, BigUint64Array].map((Type) => Type.of(1n, -2n)),
];

/** Plain data that is deeply equal only for values of the same types, with the same contents in the same order. */
export function exactly(value) {
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Date) return ['Date', value.getTime()];
  if (value instanceof ArrayBuffer) return ['ArrayBuffer', ...new Uint8Array(value)];
  const type = Object.getPrototypeOf(value)?.constructor;
  if (ArrayBuffer.isView(value)) return [type, ...new Uint8Array(value.buffer, value.byteOffset, value.byteLength)];
  if (Array.isArray(value)) return value.map(exactly);
  if (Symbol.iterator in value) return [type, ...Array.from(value, exactly)];
  return [type, ...Object.entries(value).map(exactly)];
}
