// A heap keeps the keys of records, and names, in a table. Records of a shape that comes often have code of their own.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { Boxed, decorate, Shared, SharedHeap } from 'atom-stm';
import { freshRuntime, KiB, MiB, runJob, sharedInts } from './support.js';

/** Stores `values`, and gives the writer's copy and the one that is decoded after it has attached again. */
function roundTrip(values) {
  const heap = SharedHeap.create({ maxBytes: 2 ** 26 });
  const copy = heap.root('values', () => values);
  heap.close();
  return [copy, SharedHeap.attach(heap.handle).root('values')];
}

function assertKept(values) {
  for (const copy of roundTrip(values)) {
    assert.deepEqual(copy, values);
    assert.deepEqual(copy.map(Object.keys), values.map(Object.keys));
    assert.ok(copy.every(Object.isFrozen));
  }
}

const many = (make, length = 200) => Array.from({ length }, (_, index) => make(index));

test('keys stay data, whatever they would mean in code', () => {
  const keys = [
    '__proto__',
    'constructor',
    '"',
    "'",
    '\\',
    '\n',
    '\u2028',
    '\ud800',
    '`$',
    '}; throw 1; ({',
    '',
    '2',
    '1',
  ];
  assertKept(many((index) => Object.fromEntries(keys.map((key) => [key, { index }]))));
});

test('records with and without a prototype share a shape', () => {
  assertKept(many((index) => Object.assign(index % 3 === 0 ? Object.create(null) : {}, { a: index, b: index / 2 })));
});

test('dictionaries of any size, and more shapes than are remembered, are kept', () => {
  assertKept(many((index) => Object.fromEntries(many((key) => [`key ${key}`, index], 40))));
  assertKept(many((index) => Object.fromEntries(many((key) => [`key ${key}`, index], 300))));
  assertKept(many((index) => ({ ['long'.repeat(100)]: index, 'wide \u20ac': index })));
  assertKept(many((index) => ({ same: 1, [`key ${index}`]: { same: index } }), 20_000));
});

test('shapes do without code where that is forbidden', () => {
  const program = `
    const box = require('atom-stm').SharedHeap.create().box(Array.from({ length: 200 }, (_, a) => ({ a })));
    console.log(JSON.stringify(box.get()[199]));`;
  const output = execFileSync(process.execPath, ['--disallow-code-generation-from-strings', '--eval', program]);
  assert.equal(String(output), '{"a":199}\n');
});

test('another thread reads and revises records where code is forbidden', () => {
  const program = `
    const { SharedHeap } = require('atom-stm');
    const first = SharedHeap.create();
    first.root('box', () => first.box(Array.from({ length: 200 }, (_, a) => ({ a, ['__proto__']: { b: a } }))));
    first.close();
    const { Worker } = require('node:worker_threads');
    const revise = "const box = require('atom-stm').SharedHeap.attach(require('node:worker_threads').workerData)" +
      ".root('box'); box.set(box.get().with(199, { ...box.get()[199], a: -1 }));";
    const box = SharedHeap.attach(first.handle).root('box');
    const before = box.get();
    new Worker(revise, { eval: true, workerData: first.handle }).on('exit', () => {
      console.log(JSON.stringify(box.get()[199]), box.get()[198] === before[198]);
    });`;
  const output = execFileSync(process.execPath, ['--disallow-code-generation-from-strings', '--eval', program]);
  assert.equal(String(output), '{"a":-1,"__proto__":{"b":199}} true\n');
});

test('a common shape reads each getter once, and still has its refusals', () => {
  const box = SharedHeap.create().box(many((a) => ({ a, b: a })));
  let reads = 0;
  box.set([
    {
      get a() {
        delete this.b;
        return ++reads;
      },
      b: 1,
    },
  ]);
  assert.deepEqual(box.get(), [{ a: 1 }]);
  assert.throws(() => box.set([{ a: 1, b: () => {} }]), { name: 'UnshareableError', path: 'value[0].b' });
  assert.throws(() => box.set([{ a: 1, b: 2, [Symbol()]: 3 }]), { name: 'UnshareableError', path: 'value[0]' });
});

test('a record with no prototype keeps its unchanged parts', () => {
  const bare = (fields) => Object.assign(Object.create(null), fields);
  const box = SharedHeap.create().box(bare({ part: {}, count: 1 }));
  const { part } = box.get();
  box.set(bare({ part, count: 2 }));
  assert.equal(box.get().part, part);
});

test('a common shape keeps what is unchanged, and tells 0 from -0', () => {
  const heap = SharedHeap.create();
  const rows = many((a) => ({ a, b: { c: Number.NaN } }));
  const here = heap.root('box', () => heap.box(rows));
  const there = freshRuntime().SharedHeap.attach(heap.handle).root('box');
  const before = there.get();
  here.set(rows.with(0, { ...rows[0], a: -0 }));
  assert.deepEqual(there.get()[0], { a: -0, b: { c: Number.NaN } });
  assert.equal(there.get()[0].b, before[0].b);
  assert.equal(there.get()[1], before[1]);
});

/** How many bytes of the heap `make` takes. */
function bytesFor(heap, make) {
  const before = heap.stats().liveBytes;
  make();
  return heap.stats().liveBytes - before;
}

test('keys and names take no room in each value', () => {
  const heap = SharedHeap.create({ maxBytes: MiB });
  const [short, long] = ['a', 'a'.repeat(24)].map((name) => {
    class Thing {
      constructor() {
        this[name] = { [name]: 1 };
        this[`${name}Field`] = 2;
      }
    }
    decorate(Thing, { [`${name}Field`]: Boxed }, Shared(name));
    return bytesFor(heap, () => heap.box([heap.new(Thing), heap.box(1, { name })]));
  });
  assert.equal(long, short);
});

test('one thread stores a shape in heaps that number it differently', () => {
  const heaps = many(() => SharedHeap.create({ maxBytes: 128 * KiB }), 2);
  heaps[1].box({ only: 'here' });
  const boxes = heaps.map((heap) => heap.root('box', () => heap.box(null)));
  const seen = heaps.map((heap) => freshRuntime().SharedHeap.attach(heap.handle).root('box'));
  for (let round = 0; round < 4; round++) {
    boxes[round % 2].set({ round });
    assert.deepEqual(seen[round % 2].get(), { round });
  }
});

/** The smallest heap, after `count` shapes that have each come `times` times. */
function crowdedHeap(count, times) {
  const heap = SharedHeap.create({ maxBytes: 128 * KiB });
  const box = heap.box(null);
  for (let shape = 0; shape < count; shape++) box.set(many(() => ({ [`user ${shape}`]: 1 }), times));
  return heap;
}

test('keys that are data leave room in the table for a shape that comes often', () => {
  const heap = crowdedHeap(2000, 1);
  const bytes = bytesFor(heap, () => heap.box(many((index) => ({ quantity: index, description: index }))));
  assert.ok(bytes < 200 * 12 + 100, `200 records of two numbers take ${bytes} bytes.`);
});

test('a heap whose table is full still stores, measures and collects new shapes, names and classes', async () => {
  const heap = crowdedHeap(600, 70);
  const runtime = freshRuntime();
  const [Late] = [{ decorate, Boxed, Shared }, runtime].map((library) => {
    class Late {
      constructor(held) {
        this.constant = { held };
        this.field = 7;
      }
    }
    library.decorate(Late, { field: library.Boxed }, library.Shared('LateInAFullTable'));
    return Late;
  });
  // Once this attachment is closed, only the root keeps the data.
  heap.root('late', () => ({ first: { a: 1 }, late: heap.new(Late, heap.box({ b: 2 }, { name: 'a late name' })) }));
  heap.close();

  const other = runtime.SharedHeap.attach(heap.handle);
  await other.collect();
  const { byClass, byName } = other.usage();
  assert.ok(byClass.some(({ name }) => name === 'LateInAFullTable'));
  assert.ok(byName.some(({ name }) => name === 'a late name'));
  const { first, late } = other.root('late');
  const { held } = late.constant;
  assert.deepEqual([first, late.field, held.name, held.get()], [{ a: 1 }, 7, 'a late name', { b: 2 }]);
  const bytes = bytesFor(other, () => other.box(many((index) => ({ [`has no number ${index % 2}`]: index }))));
  assert.ok(bytes > 200 * 20, 'The table is not full.');
});

test('a list of records with too many keys for a shape has its keys once, and keeps what it refers to', async () => {
  const heap = SharedHeap.create({ maxBytes: 4 * MiB });
  const row = (number) => Object.fromEntries(many((column) => [`column ${column}`, number + column], 150));
  const rows = many(row, 100);
  assert.ok(bytesFor(heap, () => heap.root('rows', () => rows)) < 5 * 150 * 100);
  const maker = freshRuntime().SharedHeap.attach(heap.handle);
  maker.root('last', () => [row(0), row(1), maker.box('kept')]);
  maker.close();
  await heap.collect();
  assert.deepEqual([heap.root('last')[1], heap.root('last')[2].get()], [row(1), 'kept']);
});

test('threads that come and go do not fill the table with the same shapes', () => {
  const heap = SharedHeap.create({ maxBytes: 128 * KiB });
  heap.root('box', () => heap.box(null));
  const records = many((index) => ({ [`a key that takes some room, number ${index}`]: index }), 40);
  const sizes = many(() => {
    const visitor = freshRuntime().SharedHeap.attach(heap.handle);
    visitor.root('box').set(records);
    visitor.close();
    return heap.stats().liveBytes;
  }, 6);
  assert.equal(new Set(sizes).size, 1);
});

test('threads that meet the same shape at once agree on it', async () => {
  const [threads, rounds] = [2, 300];
  const heap = SharedHeap.create({ maxBytes: MiB });
  const boxes = heap.root('boxes', () => many(() => many(() => heap.box(null), rounds), threads));
  const gates = sharedInts(rounds);
  const worker = new URL('./shapes.worker.js', import.meta.url);
  await Promise.all(many((thread) => runJob(worker, 'store', heap, { thread, threads, rounds, gates }), threads));
  for (const [thread, own] of boxes.entries()) {
    assert.deepEqual(
      own.map((box) => box.get()),
      many((round) => ({ [`key ${round}`]: thread, inner: { [`key ${round} of ${thread}`]: round } }), rounds),
    );
  }
});
