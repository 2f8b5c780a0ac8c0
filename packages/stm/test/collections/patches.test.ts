import assert from 'node:assert/strict';
import { test } from 'node:test';
import { atomicAsync, Shared, SharedHeap, TxMap, TxSortedMap } from 'atom-stm';
import fc from 'fast-check';
import { freshRuntime } from '../heap/support.js';
import { anyValue, entriesUpTo, upTo } from './support.js';

const other = freshRuntime();

/** The mean of the bytes that each of 200 writes adds to a heap that can reclaim nothing. */
function bytesPerWrite(heap: SharedHeap, write: (round: number) => void): Promise<number> {
  const anchor = heap.box(0);
  const reader = atomicAsync(async () => {
    anchor.get();
    const before = heap.stats().usedBytes;
    await null;
    return (heap.stats().usedBytes - before) / 200;
  });
  for (const round of upTo(200)) write(round);
  return reader;
}

for (const [Kind, fullLeaf] of [
  [TxMap, 24],
  [TxSortedMap, 32],
] as [typeof TxMap, number][]) {
  test(`a write to a ${Kind.name} takes about as many bytes in a full leaf as in an empty one`, async () => {
    using heap = SharedHeap.create({ maxBytes: 2 ** 22 });
    const text = (number: number): string => `${number}`.padStart(20, '.');
    const writes = {
      overwrite: (map, round) => map.set(text(0), text(round)),
      comeAndGo: (map, round) => map.delete(text(-1)) || map.set(text(-1), text(round)),
    };
    for (const [name, write] of Object.entries(writes)) {
      const costs: number[] = [];
      for (const size of [1, fullLeaf - 1]) {
        const map = new Kind(
          upTo(size).map((key) => [text(key), text(key)]),
          { heap },
        );
        costs.push(await bytesPerWrite(heap, (round) => write(map, round)));
      }
      assert.ok(costs[1] < 1.5 * costs[0], `${name} takes ${costs.join(' and ')} bytes`);
    }
  });

  test(`another thread sees every version of a ${Kind.name}, however many writes it has missed`, async () => {
    const write = fc.record({
      key: fc.nat(60),
      value: fc.oneof(fc.nat(), fc.constantFrom(0, -0), anyValue),
      removes: fc.boolean(),
    });
    const round = fc.record({ writes: fc.array(write, { maxLength: 12 }), waits: fc.boolean() });
    const property = fc.asyncProperty(fc.array(round, { maxLength: 30, size: 'max' }), async (rounds) => {
      using heap = SharedHeap.create({ maxBytes: 2 ** 20 });
      using far = other.SharedHeap.attach(heap.handle);
      const map = heap.root('map', () => new Kind<number, unknown>(entriesUpTo(25), { heap }));
      const model = new Map<number, unknown>(entriesUpTo(25));
      const farMap = far.root('map');
      const lateReaders: Promise<void>[] = [];
      for (const { writes, waits } of rounds) {
        for (const { key, value, removes } of writes) {
          for (const target of [map, model]) removes ? target.delete(key) : target.set(key, value);
        }
        const expected = new Map(model);
        const check = (): void => assert.deepEqual(new Map(farMap), expected);
        const checkLater = async (): Promise<void> => {
          assert.equal(farMap.size, expected.size);
          await null;
          check();
        };
        if (waits) lateReaders.push(other.atomicAsync(checkLater));
        else check();
      }
      await Promise.all(lateReaders);
    });
    await fc.assert(property, { seed: 3, numRuns: 25 });
  });

  test(`however its keys are overwritten, a ${Kind.name} takes at most twice its first size`, () => {
    using heap = SharedHeap.create({ maxBytes: 2 ** 22 });
    const map = new Kind<number, number>(entriesUpTo(1000), { heap });
    const first = heap.stats().liveBytes;
    for (const round of upTo(30)) {
      for (const key of upTo(1000)) map.set(key, round);
      assert.ok(heap.stats().liveBytes <= 2 * first);
    }
  });

  test(`a long key that is removed from a ${Kind.name} is freed at once`, () => {
    for (const [keyOf, long] of [
      [String, 'k'.repeat(400_000)],
      [BigInt, -(2n ** 800_000n)],
    ] as const) {
      using heap = SharedHeap.create({ maxBytes: 2 ** 20 });
      const map = new Kind<unknown, number>(
        upTo(10).map((key) => [keyOf(key), key]),
        { heap },
      );
      const before = heap.stats().liveBytes;
      map.set(long, 0).delete(long);
      assert.equal(heap.stats().liveBytes, before);
    }
  });

  test(`a thread needs no class for an object that has been removed from a ${Kind.name}`, () => {
    @Shared(`patches.${Kind.name}.Guest`)
    class Guest {}
    using heap = SharedHeap.create({ maxBytes: 2 ** 20 });
    const map = heap.root('map', () => new Kind<number, unknown>(entriesUpTo(14), { heap }));
    map.set(14, heap.new(Guest));
    map.delete(14);
    using far = other.SharedHeap.attach(heap.handle);
    assert.deepEqual([...far.root('map')], entriesUpTo(14));
  });
}
