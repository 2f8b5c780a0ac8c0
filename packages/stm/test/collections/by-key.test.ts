import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout } from 'node:timers/promises';
import { atomic, atomicAsync, box, memo, retry, TxArray, TxMap, TxSet, TxSortedMap } from 'atom-stm';
import { Boom, boom, gate, tick } from '../transactions/support.js';
import { KINDS, makeCollection, valueFor } from './programs.js';
import { conflicts, HOMES, upTo } from './support.js';

const entriesOf = (keys: number[]): [number, unknown][] => keys.map((key) => [key, valueFor(key)]);

/** Whether a transaction that reads with `read`, and writes elsewhere, conflicts with `rival`. */
function isUpsetBy(read: () => unknown, rival: () => unknown): Promise<boolean> {
  const result = box<unknown>(null);
  return conflicts(() => result.set([read()]), rival);
}

/** Starts a transaction that waits until `isReady`, and counts its attempts. */
function waitUntil(isReady: () => boolean): { attempts: number; done: Promise<void> } {
  const waiter = { attempts: 0, done: Promise.resolve() };
  waiter.done = atomicAsync(async () => {
    waiter.attempts++;
    if (!isReady()) retry();
  });
  return waiter;
}

/** Commits each change by itself, and gives a waiter that it wakes the time to run. */
async function oneByOne(...changes: (() => unknown)[]): Promise<void> {
  for (const change of [() => {}, ...changes]) {
    atomic(() => void change());
    await setTimeout(1);
    await tick();
  }
}

for (const [home, options] of HOMES) {
  for (const Kind of [TxMap, TxSortedMap] as (typeof TxMap)[]) {
    const mapOf = (keys: number[]): TxMap<number, unknown> => new Kind(entriesOf(keys), options);
    const crowd = upTo(200).map((index) => 100 + index);
    /** Changes that leave the keys 3 and 50 alone, but not their pages. */
    const othersOf = (map: TxMap<number, unknown>): (() => unknown)[] => [
      () => map.set(2, { other: true }),
      () => map.delete(4),
      () => crowd.map((key) => map.set(key, 'splits')),
      () => crowd.map((key) => map.delete(key)),
    ];

    describe(`the keys of a ${home} ${Kind.name}`, () => {
      test('16 slow transactions on their own keys of 16 all commit at their first attempt', async () => {
        const map = mapOf(upTo(16));
        const attempts = Array(16).fill(0);
        const wrap = (key: number): Promise<void> =>
          atomicAsync(async () => {
            attempts[key]++;
            const before = map.get(key);
            await setTimeout(20);
            map.set(key, { before });
          });
        await Promise.all(upTo(16).map(wrap));
        assert.deepEqual(attempts, Array(16).fill(1));
        assert.deepEqual(
          [...map],
          upTo(16).map((key) => [key, { before: valueFor(key) }]),
        );
      });

      test('reading one, present or missing, conflicts only with a change of that one', async () => {
        const map = mapOf(upTo(8));
        const read = (): unknown => [map.get(3), map.get(50)];
        for (const other of othersOf(map)) assert.equal(await isUpsetBy(read, other), false);
        for (const own of [() => map.set(3, { id: 'new' }), () => map.delete(3), () => map.set(50, undefined)]) {
          assert.equal(await isUpsetBy(() => [read(), map.has(50)], own), true);
        }
      });

      test('has, keys and size conflict with a delete, and not with a change of a value', async () => {
        for (const read of ['has', 'keys', 'size'] as const) {
          const map = mapOf(upTo(40));
          const look = { has: () => map.has(3), keys: () => [...map.keys()], size: () => map.size }[read];
          for (const id of upTo(5)) assert.equal(await isUpsetBy(look, () => map.set(3, valueFor(id))), false, read);
          assert.equal(await isUpsetBy(look, () => map.delete(3)), true, read);
        }
      });

      test('reading the values conflicts with a change of any of them', async () => {
        const map = mapOf(upTo(40));
        for (const key of upTo(5)) {
          const change = (): unknown => map.set(key, valueFor(key + 5));
          assert.equal(await isUpsetBy(() => [...map.values()], change), true);
        }
      });

      test('retry is woken only by the key that it read', async () => {
        const map = mapOf(upTo(8));
        const forChange = waitUntil(() => map.get(3) === 'ready');
        const forInsert = waitUntil(() => map.has(50));
        await oneByOne(...othersOf(map));
        assert.deepEqual([forChange.attempts, forInsert.attempts], [1, 1]);
        map.set(3, 'ready');
        await forChange.done;
        assert.deepEqual([forChange.attempts, forInsert.attempts], [2, 1]);
        map.set(50, {});
        await forInsert.done;
        assert.equal(forInsert.attempts, 2);
      });

      test('a nested level runs again only if the transaction around it writes the key that it read', async () => {
        const runsBeside = async (write: (map: TxMap<number, unknown>) => unknown): Promise<unknown[]> => {
          const map = mapOf(upTo(8));
          const [hasRead, hasWritten] = [gate(), gate()];
          let runs = 0;
          await atomicAsync(async () => {
            const level = atomicAsync(async () => {
              runs++;
              map.set(50, map.get(3));
              hasRead.open();
              await hasWritten.opened;
            });
            await hasRead.opened;
            write(map);
            hasWritten.open();
            await level;
          });
          return [runs, map.get(50), map.size];
        };
        assert.deepEqual(await runsBeside((map) => othersOf(map).map((other) => other())), [1, valueFor(3), 8]);
        assert.deepEqual(await runsBeside((map) => map.set(3, 'new')), [2, 'new', 9]);
        assert.deepEqual(await runsBeside((map) => map.delete(3)), [2, undefined, 8]);
        assert.deepEqual(await runsBeside((map) => map.clear()), [2, undefined, 1]);
      });
    });
  }

  describe(`the parts of other ${home} collections`, () => {
    const evens = upTo(100).map((index) => 2 * index);
    type Sorted = TxSortedMap<number, unknown>;
    const upsets = (read: (map: Sorted) => unknown, rival: (map: Sorted) => unknown): Promise<boolean> => {
      const map = new TxSortedMap(entriesOf(evens), options);
      return isUpsetBy(
        () => read(map),
        () => rival(map),
      );
    };

    test('a range conflicts with exactly the writes from its start up to its end', async () => {
      const read = (map: Sorted): unknown => [...map.range(10, 20)];
      for (const key of [8, 9, 9.99, 10, 11, 14, 18, 19.99, 20, 21]) {
        const isInside = key >= 10 && key < 20;
        assert.equal(await upsets(read, (map) => map.set(key, { id: 'new' })), isInside, `set ${key}`);
        assert.equal(await upsets(read, (map) => map.delete(key)), isInside && key % 2 === 0, `delete ${key}`);
      }
    });

    test('an empty range conflicts with an insert into it, and not with splits and merges around it', async () => {
      const read = (map: Sorted): unknown => [...map.range(10.5, 11.5)];
      assert.equal(await upsets(read, (map) => map.set(11, 'phantom')), true);
      assert.equal(await upsets(read, (map) => upTo(200).map((index) => map.set(10 + index / 1000, 'near'))), false);
      assert.equal(await upsets(read, (map) => evens.map((key) => map.delete(key))), false);
    });

    test('first and last conflict with a change of their entry or beyond it, and not next to it', async () => {
      for (const [side, beyond, own, next] of [
        ['first', -1, 0, 1],
        ['last', 199, 198, 197],
      ] as const) {
        const read = (map: Sorted): unknown => map[side]();
        assert.equal(await upsets(read, (map) => map.set(beyond, 'new')), true, side);
        assert.equal(await upsets(read, (map) => map.set(own, 'new')), true, side);
        assert.equal(await upsets(read, (map) => map.delete(own)), true, side);
        assert.equal(await upsets(read, (map) => map.set(next, 'new')), false, side);
      }
    });

    test('first conflicts with the removal of an entry whose value is undefined', async () => {
      const map = new TxSortedMap([[1, undefined]], options);
      const [read, remove] = [() => map.first(), () => map.delete(1)];
      assert.equal(await isUpsetBy(read, remove), true);
    });

    test('retry on a range is woken only by a write inside it', async () => {
      const map = new TxSortedMap(entriesOf(evens), options);
      const waiter = waitUntil(() => [...map.range(11, 12)].length > 0);
      await oneByOne(
        () => map.set(12, 'end'),
        () => map.set(10.5, 'before'),
        () => map.clear(),
      );
      assert.equal(waiter.attempts, 1);
      map.set(11, 'start');
      await waiter.done;
      assert.equal(waiter.attempts, 2);
    });

    test('an index conflicts with neither its neighbours nor the growth of the array', async () => {
      const array = new TxArray(upTo(4).map(valueFor), options);
      const wrap = (): unknown => array.set(1, [array.get(1)]);
      assert.equal(await conflicts(wrap, () => array.set(0, {}).set(2, {})), false);
      assert.equal(await conflicts(wrap, () => array.push(...upTo(200))), false);
      assert.equal(await conflicts(wrap, () => array.splice(4)), false);
      assert.deepEqual([...array], [{}, [[[valueFor(1)]]], {}, valueFor(3)]);
      assert.equal(await conflicts(wrap, () => array.set(1, 'new')), true);
      assert.equal(await conflicts(wrap, () => array.unshift('front')), true);
      assert.deepEqual(array.slice(0, 3), ['front', [{}], ['new']]);
    });

    test('what a nested level reads from a page that its transaction has edited still conflicts', async () => {
      const set = new TxSet<string>(options);
      const isOver = gate();
      // This keeps the first version readable, which agrees with the edit below.
      const keeper = atomicAsync(async () => {
        set.has('mine');
        await isOver.opened;
      });
      set.add('mine');
      const sizeOf = memo(() => set.size);
      const hasRivalCommitted = gate();
      const seen = atomicAsync(async () => {
        set.delete('mine');
        await hasRivalCommitted.opened;
        return atomicAsync(async () => [set.has('mine'), set.has('theirs')]);
      });
      set.add('theirs');
      sizeOf();
      hasRivalCommitted.open();
      const result = await seen.finally(isOver.open);
      await keeper;
      assert.deepEqual(result, [false, true]);
    });

    test('members of a small set do not conflict, and take their places in the order of commits', async () => {
      const set = new TxSet(['a', 'b'], options);
      const conflicted = await conflicts(
        () => set.delete('a') && set.add('called first').add('a'),
        () => set.delete('b') && set.add('committed first'),
      );
      assert.deepEqual([conflicted, ...set], [false, 'committed first', 'called first', 'a']);
    });
  });
}

for (const kind of KINDS) {
  describe(`a thread-local ${kind} that is made with items`, () => {
    for (const size of [3, 200]) {
      const items = { TxSet: upTo(size), TxArray: upTo(size).map(valueFor) }[kind as string] ?? entriesOf(upTo(size));
      const contentsOf = (made: TxSet<unknown> & TxArray<unknown>): unknown[] => [made.size ?? made.length, ...made];

      test(`has all ${size} in a snapshot that is older than itself`, async () => {
        const isMade = gate();
        const seen = atomicAsync(async () => {
          await isMade.opened;
          return contentsOf(made);
        });
        const made = makeCollection(kind, items, {});
        made.clear();
        isMade.open();
        assert.deepEqual(await seen, [size, ...items]);
      });

      test(`keeps all ${size} when the transaction that made it is undone`, () => {
        let made!: TxSet<unknown> & TxArray<unknown>;
        const makeAndFail = (): void => {
          made = makeCollection(kind, items, {});
          made.clear();
          boom();
        };
        assert.throws(() => atomic(makeAndFail), Boom);
        assert.deepEqual(contentsOf(made), [size, ...items]);
      });
    }
  });
}
