import assert from 'node:assert/strict';
import { test } from 'node:test';
import { runInNewContext } from 'node:vm';
import { atomic, SharedHeap } from 'atom-stm';
import fc from 'fast-check';
import Immutable from 'immutable';
import { freshRuntime, MiB, times } from './support.js';

const heap = SharedHeap.create({ maxBytes: 128 * MiB });
const written = heap.root('box', () => heap.box(null));
const decoded = freshRuntime().SharedHeap.attach(heap.handle).root('box');

/** A form that `deepEqual` is strict about: it would overlook order, and look at the insides of Immutable.js. */
function spelledOut(value) {
  if (typeof value !== 'object' || value === null) return value;
  const prototype = Object.getPrototypeOf(value);
  if (value instanceof Date) return ['Date', value.getTime()];
  if (value instanceof ArrayBuffer) return ['ArrayBuffer', Buffer.from(value).toString('hex')];
  if (ArrayBuffer.isView(value)) {
    return [value.constructor.name, Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('hex')];
  }
  if (Array.isArray(value)) return ['Array', value.map(spelledOut)];
  if (prototype === null || prototype === Object.prototype) {
    return [
      prototype === null ? 'bare' : 'Object',
      Object.entries(value).map(([key, part]) => [key, spelledOut(part)]),
    ];
  }
  return [value.constructor.name, Immutable.isImmutable(value), [...value].map(spelledOut)];
}

function assertRoundTrip(value) {
  const expected = spelledOut(value);
  atomic(() => {
    written.set(value);
    assert.deepEqual(spelledOut(written.get()), expected);
  });
  assert.deepEqual(spelledOut(written.get()), expected);
  assert.deepEqual(spelledOut(decoded.get()), expected);
}

const codeUnits = (max) => fc.string({ unit: fc.nat(max).map((code) => String.fromCharCode(code)), maxLength: 40 });
const text = fc.oneof(fc.string(), codeUnits(0xff), codeUnits(0xffff), fc.string({ minLength: 20, maxLength: 300 }));
const key = fc.oneof(text, fc.constantFrom('a', 'b', '0', '__proto__', 'constructor', 'toString'));
const primitive = fc.oneof(fc.constantFrom(undefined, null, true, false), fc.integer(), fc.double(), fc.bigInt(), text);
const binary = fc
  .tuple(
    fc.uint8Array({ minLength: 8, maxLength: 80, size: 'max' }),
    fc.constantFrom(
      ...[Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array],
      ...[Float32Array, Float64Array, BigInt64Array, BigUint64Array, DataView],
    ),
  )
  .chain(([{ buffer, length }, Type]) =>
    fc.constantFrom(
      new Type(buffer, 8, Math.floor((length - 8) / (Type.BYTES_PER_ELEMENT ?? 1))),
      Buffer.from(buffer, 3),
      buffer,
    ),
  );
const { anyValue } = fc.letrec((tie) => {
  const part = tie('anyValue');
  // Up to eight entries, an unordered Immutable.js collection keeps them in the order of insertion.
  const parts = fc.array(part, { maxLength: 5 });
  const pairs = fc.array(fc.tuple(part, part), { maxLength: 4 });
  return {
    anyValue: fc.oneof(
      { maxDepth: 4, depthSize: 'medium' },
      primitive,
      fc.oneof(fc.date(), binary),
      fc.oneof(parts, fc.sparseArray(part, { maxLength: 6 })),
      fc.dictionary(key, part, { maxKeys: 4 }),
      fc.array(fc.record({ a: part, b: primitive }), { maxLength: 3 }),
      fc.oneof(
        pairs.map((items) => new Map(items)),
        parts.map((items) => new Set(items)),
      ),
      fc.oneof(
        ...[Immutable.List, Immutable.Stack].map((make) => parts.map((items) => make(items))),
        ...[Immutable.Set, Immutable.OrderedSet].map((make) => fc.array(primitive, { maxLength: 5 }).map(make)),
        ...[Immutable.Map, Immutable.OrderedMap].map((make) =>
          fc.array(fc.tuple(primitive, part), { maxLength: 4 }).map(make),
        ),
      ),
    ),
  };
});

test('random values of every kind come back the same', () => {
  fc.assert(fc.property(anyValue, assertRoundTrip), { seed: 1, numRuns: 1500 });
});

test('random primitives come back the same', () => {
  fc.assert(fc.property(fc.array(primitive, { maxLength: 20 }), assertRoundTrip), { seed: 2, numRuns: 1000 });
});

test('values at the edges of each encoding come back the same', () => {
  const numbers = [27, 28, 31, 32, 53].flatMap((bits) => [2 ** bits - 1, 2 ** bits, -(2 ** bits), -(2 ** bits) - 1]);
  const strings = times(30, (length) => ['x', '\0', 'ÿ', 'Ā', '\ud800', '\udc00'].map((char) => char.repeat(length)));
  const others = [-0, NaN, Infinity, Number.MIN_VALUE, 0n, -1n, -(7n ** 5000n), new Date(NaN), new Array(3)];
  for (const value of [...numbers, ...strings.flat(), ...others, new Uint8Array(0), new ArrayBuffer(0)]) {
    assertRoundTrip(value);
  }
});

test('large values come back the same', () => {
  const values = [
    'é'.repeat(5 * MiB + 1),
    `${'x'.repeat(2 * MiB)}\ud800`,
    Float64Array.from({ length: 100_000 }, (_, index) => index / 3),
    times(20_000, (id) => ({ id, name: `name ${id}` })),
  ];
  for (const value of values) {
    written.set(value);
    assert.deepEqual(decoded.get(), value);
  }
});

test('large Immutable.js collections come back equal', () => {
  const keyed = Immutable.Map(times(500, (id) => [Immutable.List([id, 'key']), Immutable.Set(times(id % 20, String))]));
  written.set(keyed);
  assert.ok(Immutable.is(decoded.get(), keyed));
});

/** Tries every way to change `value` and its parts in place. */
function vandalize(value) {
  if (typeof value !== 'object' || value === null) return;
  if (value instanceof Date) value.setTime(12345);
  else if (value instanceof ArrayBuffer) new Uint8Array(value).fill(7);
  else if (ArrayBuffer.isView(value)) vandalize(value.buffer);
  else if (Immutable.isImmutable(value)) [...value].forEach(vandalize);
  else if (value instanceof Map || value instanceof Set) {
    [...value].forEach(vandalize);
    value.clear();
  } else {
    Object.values(value).forEach(vandalize);
    Reflect.set(value, Array.isArray(value) ? value.length : 'added', 1);
  }
}

test('neither what went in nor what comes out can change the box', () => {
  const property = fc.property(anyValue, (value) => {
    const expected = spelledOut(value);
    atomic(() => {
      written.set(value);
      vandalize(value);
      vandalize(written.get());
    });
    for (const box of [written, decoded]) {
      atomic(() => [box.get(), box.get()].forEach(vandalize));
      assert.deepEqual(spelledOut(box.get()), expected);
    }
  });
  fc.assert(property, { seed: 3, numRuns: 500 });
});

test('a function given to commute cannot change the old version', () => {
  written.set(new Set([1]));
  const undo = new Error('undo');
  const attempt = () => {
    written.commute((set) => set.add(2));
    assert.deepEqual(written.get(), new Set([1, 2]));
    throw undo;
  };
  assert.throws(() => atomic(attempt), undo);
  assert.deepEqual(written.get(), new Set([1]));
});

test('__proto__ stays data', () => {
  written.set(JSON.parse('[{ "__proto__": { "admin": true } }, { "__proto__": null }]'));
  for (const [first, second] of [written.get(), decoded.get()]) {
    assert.equal(first.admin, undefined);
    assert.deepEqual(Object.entries(first), [['__proto__', { admin: true }]]);
    assert.equal(Object.getPrototypeOf(second), Object.prototype);
  }
});

test('a getter is read once, and stored as data', () => {
  let reads = 0;
  written.set({
    get count() {
      return ++reads;
    },
  });
  assert.deepEqual([written.get(), decoded.get(), reads], [{ count: 1 }, { count: 1 }, 1]);
});

test('an array is its elements, without other properties', () => {
  written.set(/(b)/.exec('abc'));
  assert.deepEqual(written.get(), ['b', 'b']);
  assert.deepEqual(decoded.get(), ['b', 'b']);
});

test('a view of shared memory is copied', () => {
  const view = new Int32Array(new SharedArrayBuffer(8));
  written.set(view);
  view[0] = 1;
  assert.deepEqual(written.get(), new Int32Array(2));
});

test('a part that is there twice comes out as two equal ones', () => {
  for (const size of [2, 5000]) {
    const part = new Set(times(size, (index) => index));
    written.set([part, part]);
    for (const [first, second] of [written.get(), decoded.get()]) {
      first.clear();
      assert.deepEqual(second, part);
    }
  }
});

test('plain data from another vm context is plain data', () => {
  written.set(runInNewContext('({ list: [1, { two: 2 }] })'));
  assert.deepEqual(decoded.get(), { list: [1, { two: 2 }] });
});

test('references keep their identity and names wherever they are', () => {
  const target = heap.box(7, { name: 'target' });
  written.set([target, { target }, new Map([[target, target]]), Immutable.Set([target])]);
  const [first, record, map, set] = decoded.get();
  assert.deepEqual([first.get(), first.name], [7, 'target']);
  assert.equal(record.target, first);
  assert.equal(map.get(first), first);
  assert.ok(set.has(first));
  assert.equal(written.get()[0], target);
});
