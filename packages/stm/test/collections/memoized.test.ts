import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout } from 'node:timers/promises';
import { atomic, memo, TxArray, TxMap, TxSortedMap } from 'atom-stm';
import { collectGarbage } from '../transactions/support.js';
import { valueFor } from './programs.js';
import { HOMES, upTo } from './support.js';

for (const [home, options] of HOMES) {
  for (const Kind of [TxMap, TxSortedMap] as (typeof TxMap)[]) {
    test(`a memoized call that overwrites a key of a ${home} ${Kind.name} is cached, and replayed`, () => {
      for (const value of [2, 'x'.repeat(500)]) {
        const map = new Kind<number, unknown>([[1, 0]], options);
        let runs = 0;
        const overwrite = memo(
          () => {
            runs++;
            map.set(1, value);
          },
          { policy: 'value' },
        );
        map.set(1, 0);
        overwrite();
        map.set(1, 0);
        overwrite();
        assert.deepEqual([runs, map.get(1)], [1, value]);
      }
    });

    test(`a memoized call sees a key that a ${home} ${Kind.name} gains`, () => {
      const map = new Kind<number, string>(options);
      const lookUp = memo((key: number) => map.get(key));
      assert.deepEqual([lookUp(1), lookUp(1), lookUp.stats().hits], [undefined, undefined, 1]);
      map.set(1, 'one');
      assert.equal(lookUp(1), 'one');
    });
  }
}

const entriesOf = (keys: number[]): [number, unknown][] => keys.map((key) => [key, valueFor(key)]);
const CROWD = upTo(200).map((index) => 100 + index);

for (const [home, options] of HOMES) {
  for (const policy of ['version', 'value'] as const) {
    for (const Kind of [TxMap, TxSortedMap] as (typeof TxMap)[]) {
      describe(`memos by ${policy} on a ${home} ${Kind.name}`, () => {
        test('get stays valid until its own key changes', () => {
          const map = new Kind(entriesOf(upTo(8)), options);
          const lookUp = memo((key: number) => map.get(key), { policy });
          const keys = [...upTo(5), 50];
          const lookAll = (): unknown[] => [keys.map((key) => lookUp(key)), lookUp.stats().misses];
          const before = [[...upTo(5).map(valueFor), undefined], 6];
          assert.deepEqual(lookAll(), before);
          for (const other of [
            () => map.set(5, { other: true }),
            () => map.delete(6),
            () => CROWD.map((key) => map.set(key, 'splits')),
            () => CROWD.map((key) => map.delete(key)),
          ]) {
            atomic(() => {
              other();
              assert.deepEqual(lookAll(), before);
            });
            assert.deepEqual(lookAll(), before);
          }
          for (const [index, key] of keys.entries()) {
            map.set(key, { key });
            assert.deepEqual([lookUp(key), lookAll()[1]], [{ key }, 7 + index]);
          }
        });

        test('the keys stay valid when a value changes, and not when a key goes', () => {
          const map = new Kind(entriesOf(upTo(40)), options);
          const list = memo(() => [...map.keys()], { policy });
          list();
          for (const key of upTo(5)) map.set(key, { key });
          assert.deepEqual([list(), list.stats().misses], [upTo(40), 1]);
          map.delete(39);
          assert.deepEqual([list(), list.stats().misses], [upTo(39), 2]);
        });

        test('inserts are replayed, on whatever pages there are by then', () => {
          const map = new Kind<number, unknown>(options);
          const fill = memo(() => void CROWD.map((key) => map.set(key, valueFor(key))), { policy });
          for (const others of [0, 3, 60]) {
            map.clear();
            for (const key of upTo(others)) map.set(key, valueFor(key));
            fill();
            assert.deepEqual([map.size, ...map], [others + 200, ...entriesOf([...upTo(others), ...CROWD])]);
          }
          fill();
          assert.deepEqual([map.size, fill.stats().misses], [260, 1]);
        });

        test('deletes are replayed while their keys are there', () => {
          const map = new Kind<number, unknown>(options);
          const drain = memo(() => CROWD.every((key) => map.delete(key)), { policy });
          for (const others of [0, 3, 60]) {
            map.clear();
            for (const key of [...CROWD, ...upTo(others)]) map.set(key, valueFor(key));
            assert.deepEqual([drain(), map.size, ...map], [true, others, ...entriesOf(upTo(others))]);
          }
          assert.equal(drain.stats().misses, 1);
          assert.deepEqual([drain(), map.size], [false, 60]);
        });
      });
    }

    test(`memos by ${policy} of a range and of an index stay valid until a ${home} write falls inside`, () => {
      const [map, array] = [new TxSortedMap(entriesOf(upTo(8)), options), new TxArray(upTo(8).map(valueFor), options)];
      const read = memo(() => [...new Map(map.range(2, 4)).keys(), array.get(3)], { policy });
      read();
      map.set(1.5, {}).set(4, {});
      array.set(2, {}).push(...CROWD);
      assert.deepEqual([read(), read.stats().misses], [[2, 3, valueFor(3)], 1]);
      map.set(3.5, {});
      assert.deepEqual(read(), [2, 3, 3.5, valueFor(3)]);
      array.set(3, 'new');
      assert.deepEqual(read(), [2, 3, 3.5, 'new']);
    });
  }
}

describe('what a thread-local collection has lost is not kept alive by a memo', () => {
  const REMOVALS = {
    'deleted one by one': (map: TxMap<number, object>) => upTo(200).map((key) => map.delete(key)),
    overwritten: (map: TxMap<number, object>) => upTo(200).map((key) => map.set(key, {})),
    cleared: (map: TxMap<number, object>) => map.clear(),
  };
  /** V8 holds a closure, with all that it has captured, while it optimizes it in the background. So this may repeat. */
  async function countAlive(refs: readonly WeakRef<object>[], expected: number): Promise<number> {
    for (let round = 1; ; round++) {
      await collectGarbage();
      const alive = refs.filter((ref) => ref.deref() !== undefined).length;
      if (alive <= expected || round === 50) return alive;
      await setTimeout(round);
    }
  }

  for (const Kind of [TxMap, TxSortedMap] as (typeof TxMap)[]) {
    for (const [how, remove] of Object.entries(REMOVALS)) {
      test(`values of a ${Kind.name} that are ${how}`, async () => {
        const map = new Kind<number, object>(upTo(200).map((key) => [key, { key }]));
        const refs = upTo(200).map((key) => new WeakRef(map.get(key) as object));
        const memos = [
          memo(() => map.get(7) !== undefined),
          memo(() => [...map.values()].length),
          // By value, a memo keeps the values that it saw, and these see none.
          memo(() => [map.has(7), map.get(500), [...map.keys()].length], { policy: 'value' }),
        ];
        for (const each of memos) each();
        assert.equal(await countAlive(refs, 200), 200);
        remove(map);
        assert.equal(await countAlive(refs, 0), 0);
        for (const each of memos) assert.equal(each.stats().size, 1);
      });
    }
  }

  test('keys of a TxMap that were listed', async () => {
    const map = new TxMap<object, number>(upTo(200).map((index) => [{ index }, index]));
    const refs = [...map.keys()].map((key) => new WeakRef(key));
    const count = memo(() => [...map].length);
    assert.equal(count(), 200);
    map.clear();
    assert.deepEqual([await countAlive(refs, 0), count.stats().size], [0, 1]);
  });

  test('elements of a TxArray', async () => {
    const array = new TxArray(upTo(200).map((index) => ({ index })));
    const refs = array.map((element) => new WeakRef(element));
    const total = memo(() => array.reduce((sum, { index }) => sum + index, 0));
    assert.equal(total(), 19_900);
    array.splice(10);
    assert.deepEqual([await countAlive(refs, 10), total.stats().size], [10, 1]);
  });
});
