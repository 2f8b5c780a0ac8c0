// Which small values of a shared map get entries of their own, and that those behave like the ones in a leaf.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { atomic, Boxed, decorate, memo, Shared, SharedHeap, TxMap, TxSortedMap } from 'atom-stm';
import { freshRuntime, MiB } from '../heap/support.js';
import { conflicts, entriesUpTo, upTo } from './support.js';

function bytesAddedBy(heap, make) {
  const before = heap.stats().liveBytes;
  make();
  return heap.stats().liveBytes - before;
}

for (const Kind of [TxMap, TxSortedMap]) {
  describe(`a ${Kind.name} with entryPerKey`, () => {
    test('takes some 70 bytes more for each key, and no more as they are overwritten', () => {
      using heap = SharedHeap.create({ maxBytes: 4 * MiB });
      const plain = bytesAddedBy(heap, () => new Kind(entriesUpTo(1000), { heap }));
      const bytes = bytesAddedBy(heap, () =>
        heap.root('map', () => new Kind(entriesUpTo(1000), { heap, entryPerKey: true })),
      );
      assert.ok(bytes - plain > 60_000 && bytes - plain < 80_000, `${bytes - plain} bytes more`);
      const overwrite = () => upTo(1000).map((key) => heap.root('map').set(key, -key - 1));
      assert.equal(bytesAddedBy(heap, overwrite), 0);
    });

    test('has the option in every thread', () => {
      using heap = SharedHeap.create({ maxBytes: 4 * MiB });
      const map = heap.root('map', () => new Kind({ heap, entryPerKey: true }));
      using view = freshRuntime().SharedHeap.attach(heap.handle);
      for (const key of upTo(40)) view.root('map').set(key, undefined);
      const overwrite = () => upTo(40).map((key) => map.set(key, key));
      assert.equal(bytesAddedBy(heap, overwrite), 0);
      assert.deepEqual([...view.root('map')], entriesUpTo(40));
    });

    test('tells a key whose value is undefined from a missing one', async () => {
      using heap = SharedHeap.create({ maxBytes: MiB });
      const [map, result] = [new Kind([[1, undefined]], { heap, entryPerKey: true }), heap.box(null)];
      assert.equal(map.has(1), true);
      const body = () => result.set([map.get(1), map.has(1)]);
      assert.equal(await conflicts(body, () => map.delete(1)), true);
      assert.deepEqual(result.get(), [undefined, false]);
    });

    test('needs no heap, and refuses what is no boolean', () => {
      assert.deepEqual([...new Kind(entriesUpTo(3), { entryPerKey: true })], entriesUpTo(3));
      assert.throws(() => new Kind({ entryPerKey: 1 }), { name: 'OptionError', message: /entryPerKey.*true or false/ });
    });
  });
}

describe('a large TxMap of shared objects', () => {
  class Seat {
    constructor(number) {
      this.number = number;
    }
  }
  decorate(Seat, { number: Boxed }, Shared('small-values.Seat'));
  const KEYS = 2000;
  const LAST = KEYS - 1;

  function setUp(heap) {
    const seats = atomic(() => upTo(KEYS).map((key) => [key, heap.new(Seat, key)]));
    const bytes = bytesAddedBy(heap, () => heap.root('map', () => new TxMap(seats, { heap })));
    return { map: heap.root('map'), seats, bytesEach: bytes / KEYS };
  }

  test('spends memory on entries only while the heap is nearly empty', () => {
    using roomy = SharedHeap.create({ maxBytes: 64 * MiB });
    using tight = SharedHeap.create({ maxBytes: 4 * MiB });
    const [withEntries, without] = [roomy, tight].map((heap) => setUp(heap).bytesEach);
    assert.ok(without < 55 && withEntries > without + 40, `${withEntries} and ${without} bytes for each key`);
  });

  test('conflicts, and makes a memo stale, by key', async () => {
    using heap = SharedHeap.create({ maxBytes: 64 * MiB });
    const { map, seats } = setUp(heap);
    const result = heap.box(0);
    const numberOf = memo((key) => map.get(key)?.number);
    const body = () => result.set(map.get(LAST).number);
    assert.equal(numberOf(LAST), LAST);
    assert.equal(await conflicts(body, () => map.delete(LAST - 1)), false);
    assert.equal(await conflicts(body, () => map.set(LAST, seats[LAST][1])), false);
    assert.deepEqual([numberOf(LAST), numberOf.stats().hits], [LAST, 1]);
    assert.equal(await conflicts(body, () => map.set(LAST, seats[5][1])), true);
    assert.deepEqual([result.get(), numberOf(LAST)], [5, 5]);
  });

  test('gives all its memory back when it is cleared', () => {
    using heap = SharedHeap.create({ maxBytes: 64 * MiB });
    const { map, bytesEach } = setUp(heap);
    assert.ok(bytesEach * KEYS + bytesAddedBy(heap, () => map.clear()) < 1000);
  });
});
