import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import {
  atomic,
  atomicAsync,
  box,
  FreedError,
  memo,
  memoReduce,
  OptionError,
  ReadOnlyError,
  retry,
  subscribe,
  TxArray,
  TxMap,
  TxQueue,
  TxSet,
  TxSortedMap,
  UsageError,
} from 'atom-stm';
import { Boom, boom, collectGarbage, newHeap, openTransaction, runJob, tick, times } from './support.js';

const WORKER = new URL('./reduce.worker.js', import.meta.url);
const SIZE = 10_000;
/** The most calls of `map`, or of `combine`, that one change may cost. */
const FEW = 250;

const add = (a, b) => a + b;
const SUM = { map: (value) => value, combine: add, initial: 0 };
const ones = (count) => times(count, (key) => [key, 1]);

/** A sum that counts its calls. `work()` gives those of `map` or of `combine`, whichever were more, since it last did. */
function countedSum(collection, map = (value) => value) {
  let [maps, combines] = [0, 0];
  const total = memoReduce(collection, {
    map: (value) => ++maps && map(value),
    combine: (a, b) => ++combines && a + b,
    initial: 0,
  });
  function work() {
    const most = Math.max(maps, combines);
    maps = combines = 0;
    return most;
  }
  return Object.assign(total, { work });
}

function assertRepaired(total, expected, ...range) {
  total.work();
  assert.equal(total(...range), expected);
  const work = total.work();
  assert.ok(work <= FEW, `${work} calls`);
}

for (const where of ['local', 'shared']) {
  describe(`memoReduce over a ${where} collection`, () => {
    const options = where === 'local' ? {} : { heap: newHeap() };
    const make = (value) => options.heap?.box(value) ?? box(value);

    for (const Class of [TxMap, TxSortedMap]) {
      it(`redoes little of a ${Class.name} after a set, an insert or a delete`, () => {
        const orders = new Class(
          times(SIZE, (id) => [id, { total: 1 }]),
          options,
        );
        const revenue = countedSum(orders, (order) => order.total);
        assert.equal(revenue(), SIZE);
        for (let id = 0; id < SIZE; id += 499) {
          orders.set(id, { total: 5 });
          assertRepaired(revenue, SIZE + 4);
          orders.delete(id);
          assertRepaired(revenue, SIZE - 1);
          orders.set(id + 0.5, { total: 1 });
          assertRepaired(revenue, SIZE);
        }
      });

      it(`stays balanced while a ${Class.name} grows and shrinks`, () => {
        const map = new Class(options);
        const total = countedSum(map);
        const round = (change) => {
          for (let from = 0; from < SIZE; from += 50) {
            atomic(() => times(50, (index) => change(from + index)));
            assert.equal(total(), map.size);
          }
          map.set(SIZE, 1);
          assertRepaired(total, map.size);
        };
        round((key) => map.set(key, 1));
        round((key) => key % 20 === 0 || map.delete(key));
        map.clear();
        assert.equal(total(), 0);
      });

      it(`sees a transaction's own writes to a ${Class.name}, and forgets those that are undone`, () => {
        const map = new Class(ones(SIZE), options);
        const total = countedSum(map);
        total();
        const undone = () => {
          map.set(7, 3);
          assertRepaired(total, SIZE + 2);
          map.set(7, 4);
          assertRepaired(total, SIZE + 3);
          boom();
        };
        assert.throws(() => atomic(undone), Boom);
        assertRepaired(total, SIZE);
      });
    }

    it('gives a set its members, and counts the boxes that map reads', () => {
      const accounts = times(2000, () => make(1));
      const rate = make(1);
      const total = countedSum(new TxSet(accounts, options), (account) => account.get() * rate.get());
      assert.equal(total(), 2000);
      accounts[1234].set(2);
      assertRepaired(total, 2001);
      rate.set(2);
      assert.equal(total(), 4002);
    });

    it('keeps the order of an array, with initial first and indexes that follow its front', () => {
      const array = new TxArray(times(1000, String), options);
      const map = (item, index) => ` ${index}:${item}`;
      const texts = [map, (item, index = -1) => map(item, index), (...args) => map(args[0], args[1])].map((each) =>
        memoReduce(array, { map: each, combine: add, initial: '>' }),
      );
      for (const change of [() => {}, () => array.shift(), () => array.unshift('a', 'b'), () => array.splice(9, 1)]) {
        change();
        for (const text of texts) assert.equal(text(), `>${array.map(map).join('')}`);
      }
    });

    it('redoes little after a change at the front of an array, if map takes no index', () => {
      const window = new TxArray(new Array(SIZE).fill(1), options);
      const total = countedSum(window);
      total();
      window.shift();
      assertRepaired(total, SIZE - 1);
      window.unshift(2);
      assertRepaired(total, SIZE + 1);
    });

    it('maps only the keys of a range, and depends on no others', () => {
      const map = new TxSortedMap(ones(SIZE), options);
      const total = countedSum(map);
      assert.deepEqual([total(1001, 1004), total.work()], [3, 3]);
      assert.deepEqual([total(9000), total(undefined, 5), total(7, 7), total(9, 2)], [1000, 5, 0, 0]);
      assert.equal(total(1001, 8001), 7000);
      const { misses } = total.stats();
      map.set(1000, 9).set(8001, 9);
      assert.deepEqual([total(1001, 8001), total.stats().misses], [7000, misses]);
      assertRepaired(total, 6000, 1500, 7500);
    });

    it('follows a sorted map to keys of another type', () => {
      const map = new TxSortedMap(ones(1000), options);
      const total = memoReduce(map, SUM);
      assert.deepEqual([total(), total(0, 500), total(5, 5)], [1000, 500, 0]);
      atomic(() => {
        map.clear();
        for (let key = 0; key < 900; key++) map.set(`k${key}`, 1);
      });
      assert.deepEqual([total(), total('k1', 'k2')], [900, 111]);
      for (const range of [[0, 500], [5, 5], [Number.NaN]]) assert.throws(() => total(...range), UsageError);
    });

    it('nests in a memo, and wakes retry and subscribe', async () => {
      const map = new TxMap(ones(1000), options);
      const total = memoReduce(map, SUM);
      const label = memo(() => `${total()} in all`);
      const seen = [];
      const stop = subscribe(label, (text) => seen.push(text));
      const reached = atomicAsync(async () => (total() > 1000 ? total() : retry()));
      await tick();
      map.set('new', 5);
      assert.equal(await reached, 1005);
      await tick();
      stop();
      assert.deepEqual([seen.at(-1), label()], ['1005 in all', '1005 in all']);
    });

    it('conflicts with a change in its range, and with no other', async () => {
      const map = new TxSortedMap(ones(1000), options);
      const [total, copy] = [memoReduce(map, SUM), make(0)];
      const commitsAfter = async (change) => {
        const transaction = openTransaction();
        await transaction.run(() => copy.set(total(100, 900)));
        change();
        return transaction.commit();
      };
      assert.equal(await commitsAfter(() => map.set(99, 2).delete(900)), true);
      assert.equal(await commitsAfter(() => map.set(500.5, 1)), false);
      assert.equal(await commitsAfter(() => map.delete(899)), false);
    });
  });
}

describe('memoReduce', () => {
  it('keeps a limit that threads fill a map up to', async () => {
    const heap = newHeap();
    const map = heap.root('map', () => new TxMap(ones(500), { heap }));
    const total = memoReduce(map, SUM);
    assert.equal(total(), 500);
    await Promise.all(times(2, (name) => runJob(WORKER, 'fill', heap, { name, limit: 800 })));
    assert.deepEqual([total(), map.size], [800, 800]);
    heap.free(map);
    assert.throws(() => total(), FreedError);
  });

  it('has stats, and starts afresh after delete and clear', () => {
    let scale = 1;
    const total = memoReduce(new TxMap(ones(1000)), { ...SUM, map: (value) => value * scale });
    assert.deepEqual([total(), total(), total.stats().hits, total.stats().misses], [1000, 1000, 1, 1]);
    scale = 2;
    assert.deepEqual([total(), total.delete(), total()], [1000, true, 2000]);
    scale = 3;
    total.clear();
    assert.equal(total(), 3000);
  });

  it('redoes what has used a memoized call that is deleted', () => {
    const prices = new Array(SIZE).fill(1);
    const priceOf = memo((id) => prices[id]);
    const total = countedSum(new TxSet(prices.keys()), priceOf);
    total();
    prices[77] = 2;
    priceOf.delete(77);
    assertRepaired(total, SIZE + 1);
  });

  it('passes a throw on, and recovers', () => {
    const map = new TxMap(ones(1000));
    const total = countedSum(map, (value) => value || boom());
    total();
    map.set(500, 0);
    assert.throws(() => total(), Boom);
    map.set(500, 2);
    assertRepaired(total, 1001);
  });

  it('groups with a combine that copies', () => {
    const words = new TxArray(times(1000, (index) => 'abc'[index % 3]));
    const counts = memoReduce(words, {
      map: (word) => new Map([[word, 1]]),
      combine: (a, b) => new Map([...a, ...[...b].map(([word, count]) => [word, count + (a.get(word) ?? 0)])]),
      initial: new Map(),
    });
    counts();
    words.set(0, 'z');
    assert.deepEqual(Object.fromEntries(counts()), { a: 333, b: 333, c: 333, z: 1 });
  });

  it('refuses a combine that changes an argument', () => {
    const mutators = [
      [(key) => new Map([[key, 1]]), (a, b) => b.forEach((value, key) => void a.set(key, value)) ?? a],
      [(key) => ({ [key]: 1 }), (a, b) => Object.assign(b, a)],
      [(key) => ({ all: [key] }), (a, b) => a.all.push(...b.all) && { ...a }],
      [(key) => Float64Array.of(key), (a, b) => a.fill(a[0] + b[0])],
    ];
    for (const [map, combine] of mutators) {
      for (const keys of [[1], times(500, (key) => key + 1)]) {
        const reduced = memoReduce(new TxSet(keys), { map, combine, initial: map(0) });
        assert.throws(() => reduced(), { name: 'UsageError', message: /changed one of its arguments/ });
      }
    }
  });

  it('refuses writes and bad input', () => {
    const [map, calls] = [new TxMap(ones(1000)), box(0)];
    assert.throws(() => memoReduce(map, { ...SUM, map: () => calls.set(1) })(), ReadOnlyError);
    assert.throws(() => memoReduce(map, SUM)(1, 2), /only a TxSortedMap has ranges/);
    for (const other of [new Map(), [], new TxQueue(), null]) assert.throws(() => memoReduce(other, SUM), UsageError);
    const wrong = [undefined, add, { ...SUM, map: 1 }, { ...SUM, combine: undefined }, { map: add, combine: add }];
    for (const options of [...wrong, { ...SUM, max: 1 }]) assert.throws(() => memoReduce(map, options), OptionError);
    assert.throws(() => memoReduce(map, { ...SUM, map: async () => 1 }), /synchronous/);
  });

  for (const isByRange of [false, true]) {
    it(`lets removed values go while a map churns, if asked for ${isByRange ? 'recent keys' : 'all'}`, async () => {
      const map = new TxSortedMap();
      const last = memoReduce(map, { map: (value) => value, combine: (_, b) => b, initial: null });
      const references = [];
      for (let from = 0; from < 40_000; from += 100) {
        atomic(() => {
          for (let key = from; key < from + 100; key++) map.set(key, { key }).delete(key - 1000);
        });
        assert.equal((isByRange ? last(from - 500) : last()).key, from + 99);
        if (from < 30_000) for (const [, value] of map.range(from, undefined)) references.push(new WeakRef(value));
      }
      await tick();
      await collectGarbage();
      assert.equal(references.filter((reference) => reference.deref()).length, 0);
      assert.equal(last().key, 39_999);
    });
  }
});
