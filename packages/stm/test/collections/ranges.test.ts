// Keys that are arrays, and ranges that are reversed or limited.
import assert from 'node:assert/strict';
import { subscribe } from 'node:diagnostics_channel';
import { describe, it } from 'node:test';
import { atomic, atomicAsync, box, memo, OptionError, TxSortedMap, toJS, UsageError } from 'atom-stm';
import fc from 'fast-check';
import { anyPart, compareKeys } from './key-order.js';
import { conflicts, entriesUpTo, HOMES, upTo } from './support.js';

const SEED = { seed: 20_261_230, numRuns: 60 };
const anyKey = fc.array(anyPart, { maxLength: 3 });
const anyOptions = fc.record({ reverse: fc.boolean(), limit: fc.option(fc.nat(90), { nil: undefined }) });
const cut = (entries, { reverse, limit }) => (reverse ? entries.toReversed() : entries).slice(0, limit);
const scratch = box(0);

for (const [home, options] of HOMES) {
  describe(`a ${home} sorted map with arrays as keys`, () => {
    it('orders them element by element, a prefix first, and gives them back as they were', () => {
      const anyKeys = fc.uniqueArray(anyKey, {
        comparator: (a, b) => compareKeys(a, b) === 0,
        maxLength: 120,
        size: 'max',
      });
      const property = fc.property(anyKeys, anyKey, anyKey, anyOptions, (keys, from, to, how) => {
        const entries = keys.map((key, index) => [key, index]);
        const map = new TxSortedMap(entries, options);
        const sorted = entries.toSorted(([a], [b]) => compareKeys(a, b));
        assert.deepEqual([[...map], map.first(), map.last()], [sorted, sorted[0], sorted.at(-1)]);
        assert.deepEqual([...map.keys()], [...toJS(map).keys()]);
        const within = sorted.filter(([key]) => compareKeys(from, key) <= 0 && compareKeys(key, to) < 0);
        assert.deepEqual([...map.range(from, to, how)], cut(within, how));
        const visited = [];
        map.forEachInRange(from, to, (value, key) => visited.push([key, value]));
        assert.deepEqual(visited, within);
        for (const [key, value] of entries) assert.deepEqual([map.get([...key]), map.delete([...key])], [value, true]);
        assert.equal(map.size, 0);
      });
      fc.assert(property, SEED);
    });

    it('keeps no array or Date of the caller, and takes -0 for 0', () => {
      const key = [new Date(5), -0];
      const map = new TxSortedMap([[key, 'a']], options);
      key[0].setTime(6);
      map.first()[0].pop();
      assert.deepEqual([...map], [[[new Date(5), 0], 'a']]);
    });

    it('refuses what has no order, and keys of another type, and loses nothing', () => {
      const map = new TxSortedMap([[[1], 'a']], options);
      for (const key of [[Number.NaN], [{}], [[1]], [new Date(Number.NaN)], [Symbol.iterator]]) {
        assert.throws(() => map.set(key, 'b'), { name: 'UsageError', message: /Each of its elements must be/ });
        assert.throws(() => map.range(key), UsageError);
        assert.deepEqual([map.get(key), map.has(key), map.delete(key)], [undefined, false, false]);
      }
      assert.throws(() => map.set('a', 'b'), /its keys are arrays.*Convert it to an array/);
      assert.throws(() => new TxSortedMap([['a', 1]], options).set(['a'], 2), /\[ 'a' \].*its keys are strings/);
      assert.deepEqual([...map], [[[1], 'a']]);
    });

    it('lets only one of two transactions give an empty map keys of its own type', async () => {
      const map = new TxSortedMap(options);
      const late = atomicAsync(async () => void (await map.set([1], 'array')));
      map.set('a', 'string');
      await assert.rejects(late, /its keys are strings/);
    });

    it('takes no string for an array, whatever it begins with', () => {
      const keys = [
        '',
        '\0',
        '\0atom-st',
        '\0atom-stm',
        '\0atom-stm"',
        '\0atom-stm[',
        '\0atom-stm[\x01',
        '\0atom-stn',
        'a',
      ];
      const map = new TxSortedMap(
        keys.toReversed().map((key) => [key, key]),
        options,
      );
      assert.deepEqual([[...map.keys()], keys.map((key) => map.get(key))], [keys, keys]);
      assert.equal(map.get([undefined]), undefined);
    });

    it('reports a conflict with the array', async () => {
      const map = new TxSortedMap(options);
      let reported: unknown;
      subscribe('atom-stm:conflict', ({ key }) => {
        reported = key;
      });
      assert.ok(
        await conflicts(
          () => scratch.set(map.has(['a', 1])),
          () => map.set(['a', 1], 0),
        ),
      );
      assert.deepEqual(reported, ['a', 1]);
    });
  });

  describe(`a range of a ${home} sorted map`, () => {
    it('is reversed and limited like an array, in a transaction and outside one', () => {
      const map = new TxSortedMap(entriesUpTo(3000), options);
      for (let key = 500; key < 2500; key++) if (key % 97 !== 0) map.delete(key);
      const all = [...map];
      const anyBound = fc.option(fc.integer({ min: -5, max: 3005 }), { nil: undefined });
      const property = fc.property(anyBound, anyBound, anyOptions, (from, to, how) => {
        const within = all.filter(([key]) => !(key < from || key >= to));
        const read = () => [...map.range(from, to, how)];
        assert.deepEqual([read(), atomic(read)], [cut(within, how), cut(within, how)]);
      });
      fc.assert(property, { ...SEED, numRuns: 200 });
    });

    it('gives the entries as they were, in reverse too', () => {
      const map = new TxSortedMap(entriesUpTo(200), options);
      const ranges = [map.range(0, 200, { reverse: true }), map.range(0, 200, { reverse: true, limit: 200 })];
      map.clear();
      for (const range of ranges) assert.deepEqual([...range], entriesUpTo(200).reverse());
    });

    const takeThree = (range) => {
      const [a, b, c] = range;
      return [a, b, c];
    };
    const READERS = {
      'the first three': [(map) => [...map.range(100, 200, { limit: 3 })], [100, 101.5, 102], [99, 102.5, 103]],
      'the last three': [
        (map) => [...map.range(100, 200, { limit: 3, reverse: true })],
        [197, 199.5],
        [196, 196.5, 200],
      ],
      'three in reverse': [(map) => takeThree(map.range(100, 200, { reverse: true })), [197, 199.5], [196.5, 200]],
      'fewer than its limit': [(map) => [...map.range(100, 102, { limit: 3 })], [101.5], [102]],
      none: [(map) => [...map.range(100, 102, { limit: 0 })], [], [100]],
    };
    for (const [what, [read, inside, outside]] of Object.entries(READERS)) {
      it(`that gives ${what} depends on those alone`, async () => {
        for (const key of [...inside, ...outside]) {
          const map = new TxSortedMap(entriesUpTo(300), options);
          const cached = memo(() => read(map));
          cached();
          const hasConflicted = await conflicts(
            () => scratch.set(read(map)),
            () => map.set(key, 'new'),
          );
          assert.deepEqual(cached(), read(map));
          const isInside = inside.includes(key);
          assert.deepEqual([key, hasConflicted, cached.stats().hits], [key, isInside, isInside ? 0 : 1]);
        }
      });
    }

    it('refuses options that it does not know', () => {
      const map = new TxSortedMap(
        upTo(3).map((key) => [key, key]),
        options,
      );
      for (const how of [5, { limit: -1 }, { limit: 1.5 }, { reverse: 1 }, { offset: 1 }])
        assert.throws(() => map.range(0, 3, how), OptionError);
    });
  });
}
