import assert from 'node:assert/strict';
import { test } from 'node:test';
import { atomic, box, Shared, SharedHeap, TxMap } from 'atom-stm';
import Immutable from 'immutable';
import { Header } from '../../src/heap/memory/layout.js';
import { freshRuntime, KiB, MiB } from './support.js';

const heap = SharedHeap.create({ maxBytes: 16 * MiB });
const other = SharedHeap.create({ maxBytes: 128 * KiB });

class Point {}
class Row extends Array {}

const UNSHAREABLE = [
  ['a function', { on: [() => {}] }, 'value.on[0]', /a function/],
  ['a symbol', [1, Symbol('s')], 'value[1]', /a symbol/],
  ['a symbol key', { inner: { [Symbol('s')]: 1 } }, 'value.inner', /symbol for a key/],
  ['an instance', { 'odd key': new Point() }, 'value["odd key"]', /instance of Point.*@Shared/],
  ['a subclass of Array', [new Row()], 'value[0]', /instance of Row/],
  ['an object that inherits data', Object.create({ a: 1 }), 'value', /an unnamed class/],
  ['a promise', Promise.resolve(), 'value', /instance of Promise/],
  ['a value in a Map', new Map([['k', { re: /x/ }]]), 'value.k.re', /instance of RegExp/],
  ['a key in a Map', new Map([[new WeakMap(), 1]]), 'value["key of entry 0"]', /instance of WeakMap/],
  ['an item of a Set', new Set([1, new Error()]), 'value[1]', /instance of Error/],
  ['an item of a List', Immutable.fromJS({ a: [0, Point] }), 'value.a[1]', /a function/],
  ['a Record', [Immutable.Record({ a: 1 })()], 'value[0]', /Record.*toObject/],
  ['an endless Seq', Immutable.Range(0, Infinity), 'value', /Seq.*toList/],
  ['a SharedArrayBuffer', new SharedArrayBuffer(4), 'value', /instance of SharedArrayBuffer/],
  ['a thread-local box', { local: box(1) }, 'value.local', /thread-local box.*heap\.box/],
  ['a thread-local collection', [new TxMap()], 'value[0]', /thread-local TxMap.*\{ heap \}/],
  ['a box of another heap', [other.box(1)], 'value[0]', /another heap/],
];

for (const [what, value, path, message] of UNSHAREABLE) {
  test(`${what} is refused with its path`, () => {
    const target = heap.box('before');
    assert.throws(() => target.set(value), { name: 'UnshareableError', path, message });
    assert.throws(() => target.commute(() => value), { name: 'UnshareableError', path });
    assert.throws(() => heap.box(value), { name: 'UnshareableError', path });
    assert.equal(target.get(), 'before');
  });
}

test('cyclic data is refused where the cycle closes', () => {
  const parent = { children: [] };
  parent.children.push({ parent });
  assert.throws(() => heap.box({ parent }), { path: 'value.parent.children[0].parent', message: /cycle/ });

  const map = new Map();
  assert.throws(() => heap.box(map.set('self', map)), { path: 'value.self', message: /cycle/ });
});

test('a long cycle, or one through much data, is still called a cycle', () => {
  const first = {};
  let last = first;
  for (let length = 1; length < 100; length++) last = last.next = {};
  last.next = first;
  assert.throws(() => heap.box(first), { path: `value${'.next'.repeat(100)}`, message: /cycle/ });

  const heavy = ['x'.repeat(2 ** 28)];
  heavy.push(heavy);
  assert.throws(() => heap.box(heavy), { path: 'value[1]', message: /cycle/ });
});

test('a transaction cannot use two heaps', () => {
  const [here, there] = [heap.box(1), other.box(2)];
  const both = () => {
    here.set(0);
    there.get();
  };
  assert.throws(() => atomic(both), { name: 'UsageError', message: /another heap/ });
  assert.throws(() => heap.free(there), { name: 'UsageError', message: /another heap/ });
  assert.deepEqual([here.get(), there.get()], [1, 2]);
});

test('a class that this thread has not loaded is named, and can be loaded afterwards', () => {
  const define = (mark, name) => {
    class Holder {
      constructor(held) {
        this.held = held;
      }
    }
    mark(name)(Holder);
    return Holder;
  };
  const [Outer, Inner] = [define(Shared, 'Outer'), define(Shared, 'Inner')];
  heap.root('nested', () => heap.new(Outer, heap.new(Inner, 5)));

  const runtime = freshRuntime();
  const read = () => runtime.SharedHeap.attach(heap.handle).root('nested');
  assert.throws(read, { name: 'UsageError', message: /not loaded.*'Outer'/ });
  define(runtime.Shared, 'Outer');
  assert.throws(read, { name: 'UsageError', message: /not loaded.*'Inner'/ });
  define(runtime.Shared, 'Inner');
  assert.equal(read().held.held, 5);
});

test('heap.new refuses a class that is not marked', () => {
  assert.throws(() => heap.new(Point), { name: 'UnshareableError', message: /Point.*not a shared class/ });
});

test('what is not a handle is refused', () => {
  const lookalikes = [new SharedArrayBuffer(4), new SharedArrayBuffer(MiB), new ArrayBuffer(MiB)];
  const throughJson = JSON.parse(JSON.stringify(heap.handle));
  const wrapped = { handle: heap.handle };
  for (const handle of [
    undefined,
    null,
    3,
    heap,
    wrapped,
    throughJson,
    ...lookalikes.map((atomStmHeap) => ({ atomStmHeap })),
  ]) {
    assert.throws(() => SharedHeap.attach(handle), { name: 'AttachError', message: /not the handle.*heap\.handle/ });
  }
});

test('a handle from an incompatible build is refused', () => {
  const { handle } = SharedHeap.create({ maxBytes: 128 * KiB });
  new Int32Array(handle.atomStmHeap)[Header.Format]++;
  assert.throws(() => SharedHeap.attach(handle), { name: 'AttachError', message: /incompatible build/ });
});

test('a read-only transaction cannot write, make or free', () => {
  const target = heap.box(1, { name: 'target' });
  const readOnly = (body) => () => atomic(body, { readOnly: true });
  assert.throws(
    readOnly(() => target.set(2)),
    { name: 'ReadOnlyError', message: /'target'.*read-only/ },
  );
  for (const write of [() => heap.box(1), () => heap.free(target), () => heap.root('new', () => 1)]) {
    assert.throws(readOnly(write), { name: 'ReadOnlyError' });
  }
  assert.equal(target.get(), 1);
});

test('a bad option is named, with what is allowed', () => {
  assert.throws(() => SharedHeap.create({ size: MiB }), { name: 'OptionError', message: /'size'.*maxBytes/ });
  assert.throws(() => SharedHeap.create(MiB), { name: 'OptionError', message: /must be an object/ });
  assert.throws(() => heap.box(1, { name: 2 }), { name: 'OptionError', message: /'name'.*a string/ });
});

test('a bad argument is named', () => {
  const refuses = (call, message) => assert.throws(call, { name: 'UsageError', message });
  refuses(() => other.root('missing'), /no root 'missing' \(it has: none\)/);
  refuses(() => other.root(1), /must be a string/);
  refuses(() => other.root('value', 1), /takes a function/);
  refuses(() => other.root('value', async () => 1), /cannot be async/);
  refuses(() => heap.watch({}), /takes a Worker/);
  refuses(() => SharedHeap.of({}), /takes a shared box/);
  for (const unshared of [box(1), {}, 5, undefined]) refuses(() => heap.free(unshared), /takes a shared box/);
});
