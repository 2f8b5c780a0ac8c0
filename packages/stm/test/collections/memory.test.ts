import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  atomic,
  atomicAsync,
  FreedError,
  HeapFullError,
  SharedHeap,
  TxArray,
  TxMap,
  TxQueue,
  TxSet,
  TxSortedMap,
} from 'atom-stm';
import { collectGarbage } from '../transactions/support.js';
import { assertSameBytes, entriesUpTo, heap, liveBytes, upTo } from './support.js';

const LARGE = 'x'.repeat(5000);
const valueFor = (key: number): unknown => (key % 50 === 0 ? LARGE : key);
/** Every number below `count` once, in no useful order. */
const scattered = (count: number): number[] => upTo(count).map((index) => (index * 7919) % count);

/** The bytes that `write` replaces, which an open snapshot keeps. */
async function bytesRewrittenBy(write: () => void): Promise<number> {
  const anchor = heap.box(0);
  const reader = atomicAsync(async () => {
    anchor.get();
    await null;
  });
  const before = heap.stats().retainedBytes;
  write();
  const bytes = heap.stats().retainedBytes - before;
  await reader;
  return bytes;
}

for (const Kind of [TxMap, TxSortedMap] as (typeof TxMap)[]) {
  test(`a ${Kind.name} gives back every byte as its keys are deleted`, () => {
    const before = liveBytes();
    const map = new Kind<number, unknown>({ heap });
    const empty = liveBytes();
    for (const [fill, drain] of [
      [upTo, scattered],
      [scattered, upTo],
    ]) {
      atomic(() => {
        for (const key of fill(6000)) map.set(key, valueFor(key));
      });
      for (const key of drain(6000)) {
        assert.equal(map.get(key), valueFor(key));
        assert.ok(map.delete(key));
      }
      assertSameBytes(liveBytes(), empty);
    }
    heap.free(map);
    assert.equal(liveBytes(), before);
  });

  test(`changing one key of a ${Kind.name} copies neither the map nor its large neighbours`, async () => {
    const map = new Kind<number, unknown>(entriesUpTo(10_000), { heap });
    const few = new Kind<number, unknown>(entriesUpTo(10), { heap });
    for (const key of upTo(9)) few.set(key, LARGE);
    for (const write of [() => map.set(5000, -1), () => map.delete(77), () => few.set(9, -1)]) {
      const bytes = await bytesRewrittenBy(write);
      assert.ok(bytes > 0 && bytes < 2000, `${bytes} bytes were rewritten`);
    }
  });

  test(`a ${Kind.name} that has filled its heap is whole, and can be cleared`, () => {
    const small = SharedHeap.create({ maxBytes: 2 ** 19 });
    const map = new Kind<number, number>({ heap: small });
    const empty = small.stats().liveBytes;
    let count = 0;
    assert.throws(() => {
      for (; ; count++) map.set(count, count);
    }, HeapFullError);
    assert.deepEqual([map.size, ...map], [count, ...entriesUpTo(count)]);
    for (const key of upTo(count)) map.delete(key);
    assertSameBytes(small.stats().liveBytes, empty);
  });
}

const values = upTo(2000).map(valueFor);
const MAKERS = {
  TxMap: () => new TxMap(values.entries(), { heap }),
  TxSortedMap: () => new TxSortedMap(values.entries(), { heap }),
  TxSet: () => new TxSet(values, { heap }),
  TxArray: () => new TxArray(values, { heap }),
  TxQueue: () => new TxQueue(values, { heap }),
};

for (const [kind, make] of Object.entries(MAKERS)) {
  test(`heap.free gives back every byte of a ${kind}, and using it is then an error`, () => {
    const before = liveBytes();
    const collection = make();
    heap.free(collection);
    assert.equal(liveBytes(), before);
    assert.throws(() => [...collection], FreedError);
    assert.throws(() => collection.clear(), FreedError);
  });

  test(`a ${kind} survives a free that is undone, and clear frees its parts`, () => {
    const before = liveBytes();
    const collection = make();
    const contents = [...collection];
    const freeAndFail = (): never => {
      heap.free(collection);
      throw new RangeError('undo');
    };
    assert.throws(() => atomic(freeAndFail), RangeError);
    assert.deepEqual([...collection], contents);
    collection.clear();
    assert.ok(liveBytes() - before < 1000);
  });
}

test('freeing a collection does not free what it refers to', () => {
  const inner = heap.box('alive');
  heap.free(new TxMap([[inner, inner]], { heap }));
  assert.equal(inner.get(), 'alive');
});

test('a transaction keeps one change of the size, however often keys come and go', async () => {
  const map = new TxSortedMap<number, number>();
  await collectGarbage();
  const before = process.memoryUsage().heapUsed;
  const growth = await atomicAsync(async () => {
    atomic(() => {
      for (let round = 0; round < 200_000; round++) map.set(round, round).delete(round - 1);
    });
    await collectGarbage();
    return process.memoryUsage().heapUsed - before;
  });
  assert.equal(map.size, 1);
  assert.ok(growth < 2_000_000, `grew by ${growth} bytes`);
});
