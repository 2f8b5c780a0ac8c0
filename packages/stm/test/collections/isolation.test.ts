import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { atomic, atomicAsync, box, orElse, TxArray, TxMap, TxQueue, TxSet, TxSortedMap } from 'atom-stm';
import { conflicts, entriesUpTo, HOMES, upTo } from './support.js';

type NumberMap = TxMap<number, unknown> | TxSortedMap<number, unknown>;
const LARGE = 'x'.repeat(500);

for (const [home, options] of HOMES) {
  for (const Kind of [TxMap, TxSortedMap]) {
    const mapOf = (entries: [number, unknown][]): NumberMap => new (Kind as typeof TxMap)(entries, options);

    describe(`a ${home} ${Kind.name}`, () => {
      test('an iterator keeps its snapshot outside a transaction', () => {
        const map = mapOf(upTo(200).map((key) => [key, LARGE]));
        const [keys, values, entries] = [map.keys(), map.values(), map.entries()];
        map.clear();
        assert.deepEqual([...keys], upTo(200));
        assert.deepEqual([...values], Array(200).fill(LARGE));
        assert.equal([...entries].length, 200);
      });

      test('forEach visits what was there when it began, whatever its callback removes or adds', () => {
        const map = mapOf(upTo(200).map((key) => [key, LARGE + key]));
        const seen: unknown[] = [];
        atomic(() =>
          map.forEach((value, key) => {
            seen.push(value);
            map.delete(199 - key);
            map.set(1000 + key, 0);
          }),
        );
        assert.deepEqual(
          seen,
          upTo(200).map((key) => LARGE + key),
        );
        assert.equal(map.size, 200);
      });

      test('a reader sees one snapshot across await, and runs once', async () => {
        const map = mapOf(entriesUpTo(300));
        let runs = 0;
        const reader = atomicAsync(async () => {
          runs++;
          map.get(0);
          await null;
          return [map.size, ...map];
        });
        for (const key of upTo(280)) map.delete(key);
        map.set(-1, 0);
        assert.deepEqual(await reader, [300, ...entriesUpTo(300)]);
        assert.equal(runs, 1);
      });

      test('there are no phantoms: a missing key, a listing and the size all conflict with an insert', async () => {
        const map = mapOf(entriesUpTo(1000));
        const result = box<unknown>(null);
        const reads = [() => map.has(1000), () => [...map.keys()], () => map.size];
        for (const [index, read] of reads.entries()) {
          assert.ok(
            await conflicts(
              () => result.set(read()),
              () => map.set(1000 + index, 0),
            ),
          );
        }
      });

      test('writers of different keys never conflict, though all of them change the size', async () => {
        const map = mapOf(upTo(20_000).map((key) => [2 * key, 0]));
        let count = 0;
        for (const round of upTo(300)) {
          const [mine, theirs] = [62 * round, 20_000 + 62 * round];
          const conflicted = await conflicts(
            () => map.set(mine + 1, map.get(mine)).delete(mine + 2),
            () => map.set(theirs + 1, map.get(theirs)),
          );
          if (conflicted) count++;
        }
        assert.equal(count, 0);
        assert.equal(map.size, 20_300);
      });

      test('two writers of one key conflict', async () => {
        const map = mapOf([[1, 0]]);
        const increment = (): unknown => map.set(1, (map.get(1) as number) + 1);
        assert.ok(await conflicts(increment, increment));
        assert.equal(map.get(1), 2);
      });

      test('clear and a concurrent insert leave the size right, in either order', async () => {
        const map = mapOf(entriesUpTo(100));
        await conflicts(
          () => map.clear(),
          () => map.set(500, 0),
        );
        assert.deepEqual([map.size, ...map], [0]);
        await conflicts(
          () => map.set(600, 0),
          () => map.set(1, 1).clear(),
        );
        assert.deepEqual([map.size, ...map], [1, [600, 0]]);
      });
    });
  }

  describe(`other ${home} collections`, () => {
    test('insertion order is the order of commits, not of calls', async () => {
      const set = new TxSet<number | string>(upTo(5000), options);
      await conflicts(
        () => set.add('called first'),
        () => set.add('committed first'),
      );
      assert.deepEqual([...set].slice(5000), ['committed first', 'called first']);
    });

    test('a range conflicts with an insert inside it, and not with one far away', async () => {
      const map = new TxSortedMap(entriesUpTo(1000), options);
      const count = box(0);
      const countRange = (): void => count.set([...map.range(100, 200)].length);
      assert.equal(await conflicts(countRange, () => map.set(800.5, 0)), false);
      assert.equal(await conflicts(countRange, () => map.set(150.5, 0)), true);
      assert.equal(count.get(), 101);
    });

    test('setting an element conflicts with neither a distant one nor a push', async () => {
      const array = new TxArray(upTo(1000), options);
      const conflicted = await conflicts(
        () => array.set(3, -1),
        () => array.set(500, -1).push(1000),
      );
      assert.equal(conflicted, false);
      assert.deepEqual([array.get(3), array.get(500), array.length], [-1, -1, 1001]);
    });

    test('a producer and a consumer do not conflict while the queue is neither empty nor full', async () => {
      const queue = new TxQueue(upTo(2), { ...options, capacity: 100 });
      const [put, take] = [() => queue.put(0), () => queue.take()];
      for (const _ of upTo(20)) {
        assert.equal(await conflicts(put, take), false);
        assert.equal(await conflicts(take, put), false);
      }
    });

    test('take waits for a put, and put for room', async () => {
      const queue = new TxQueue<string>({ ...options, capacity: 1 });
      const taken = atomicAsync(async () => queue.take());
      queue.put('a');
      assert.equal(await taken, 'a');
      queue.put('b');
      const put = atomicAsync(async () => queue.put('c'));
      assert.equal(queue.take(), 'b');
      await put;
      assert.deepEqual([...queue], ['c']);
    });

    test('orElse takes from whichever queue has an item', () => {
      const [empty, other] = [new TxQueue<string>(options), new TxQueue(['job'], options)];
      const job = orElse(
        () => empty.take(),
        () => other.take(),
      );
      assert.deepEqual([job, other.size], ['job', 0]);
    });
  });
}
