import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { atomic, atomicAsync, memo, outside, SharedHeap, TxArray, TxMap, TxSet, TxSortedMap } from 'atom-stm';
import fc from 'fast-check';
import { sized } from '../../../../test/soak/size.js';
import { collectGarbage } from '../transactions/support.js';
import { conflicts, entriesUpTo, HOMES, heap, upTo } from './support.js';

const MAPS = [TxMap, TxSortedMap] as (typeof TxMap)[];
const UNDO = new Error('undo');

/** Without a turn of the event loop. */
function heapUsed(): number {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
  return process.memoryUsage().heapUsed;
}

function take<T>(iterator: Iterator<T>, count: number): T[] {
  const taken: T[] = [];
  while (taken.length < count) {
    const { done, value } = iterator.next();
    if (done) break;
    taken.push(value);
  }
  return taken;
}

const key = fc.nat(400);
const act = fc.oneof(
  fc.record({ is: fc.constant('set'), key, count: fc.nat(150) }),
  fc.record({ is: fc.constant('delete'), key, count: fc.nat(300) }),
  fc.record({ is: fc.constantFrom('open', 'advance', 'advance', 'clear'), key, count: fc.nat(40) }),
);
const round = fc.record({
  mode: fc.constantFrom('alone', 'together', 'undone', 'on an old snapshot'),
  acts: fc.array(act, { maxLength: 6, size: 'max' }),
});

for (const [home, options] of HOMES) {
  for (const Kind of MAPS) {
    test(`an iterator of a ${home} ${Kind.name} gives what was there, whenever it goes on`, async () => {
      const property = fc.asyncProperty(fc.array(round, { maxLength: 14, size: 'max' }), async (rounds) => {
        const map = new Kind<number, unknown>(entriesUpTo(200), options);
        let model = new Map<number, unknown>(entriesUpTo(200));
        const open: { iterator: Iterator<unknown>; rest: unknown[] }[] = [];
        let writes = 0;
        const contents = () => (Kind === TxMap ? [...model] : [...model].sort(([a], [b]) => a - b));
        const apply = ({ is, key, count }): void => {
          const keys = upTo(count).map((index) => (key + 7 * index) % 400);
          if (is === 'set') {
            for (const each of keys) {
              const value = each % 3 === 0 ? { write: ++writes } : ++writes;
              for (const target of [map, model]) target.set(each, value);
            }
          } else if (is === 'delete') {
            for (const each of keys) assert.equal(map.delete(each), model.delete(each));
          } else if (is === 'open') {
            open.push({ iterator: map.entries(), rest: contents() });
          } else if (is === 'clear') {
            if (count < 10) for (const target of [map, model]) target.clear();
          } else if (open.length > 0) {
            const { iterator, rest } = open[key % open.length];
            assert.deepEqual(take(iterator, count), rest.splice(0, count));
          }
        };

        for (const { mode, acts } of rounds) {
          const before = new Map(model);
          const applyAll = (): void => acts.forEach(apply);
          const applyAndFail = (): never => {
            applyAll();
            throw UNDO;
          };
          if (mode === 'alone') applyAll();
          else if (mode === 'together') atomic(applyAll);
          else if (mode === 'undone') {
            assert.throws(() => atomic(applyAndFail), UNDO);
            model = before;
          } else {
            const late = atomicAsync(async () => {
              map.has(0);
              await null;
              applyAndFail();
            });
            map.set(399, 'meanwhile');
            await assert.rejects(late, UNDO);
            model = before.set(399, 'meanwhile');
          }
          assert.deepEqual([...map], contents());
        }
        for (const { iterator, rest } of open) assert.deepEqual(take(iterator, Infinity), rest);
        options.heap?.free(map);
      });
      await fc.assert(property, { seed: 11, numRuns: sized(12, 60) });
    });

    test(`a loop that leaves a ${home} ${Kind.name} early conflicts only with what it saw`, async () => {
      const scratch = new TxMap<number, number>(options);
      for (const size of [5, 500]) {
        const map = new Kind<number, number>(entriesUpTo(size), options);
        const firstTwo = (): void => {
          const [first, second] = map;
          scratch.set(first[1], second[1]);
        };
        assert.equal(await conflicts(firstTwo, () => map.set(2, -1).set(size, size).delete(3)), false);
        assert.equal(await conflicts(firstTwo, () => map.set(1, -1)), true);
        assert.equal(await conflicts(firstTwo, () => map.delete(0)), true);
      }
    });

    test(`an iterator that leaves a transaction has all that it cleared from a ${home} ${Kind.name}`, async () => {
      const map = new Kind<number, number>(entriesUpTo(500), options);
      const drained = atomicAsync(async () => {
        const iterator = map.entries();
        await null;
        map.clear();
        return iterator;
      });
      map.set(500, 500);
      assert.deepEqual([[...(await drained)], map.size], [entriesUpTo(501), 0]);
    });

    test(`what an iterator of a ${home} ${Kind.name} gives in outside() counts as read`, async () => {
      const map = new Kind<number, number>(entriesUpTo(500), options);
      const sum = (): void => {
        const values = map.values();
        map.set(
          -1,
          outside(() => [...values].length),
        );
      };
      assert.equal(await conflicts(sum, () => map.set(499, 0)), true);
    });

    test(`a memoized look at the first entry of a ${home} ${Kind.name} lasts until that changes`, () => {
      const map = new Kind<number, number>(entriesUpTo(500), options);
      const first = memo(() => {
        const [entry] = map;
        return entry;
      });
      assert.deepEqual(first(), [0, 0]);
      for (const other of upTo(600)) map.set(other + 1, -1);
      assert.deepEqual([first(), first.stats().misses], [[0, 0], 1]);
      map.delete(0);
      assert.deepEqual(first(), [1, -1]);
    });
  }

  const LARGE = {
    TxMap: () => new TxMap(entriesUpTo(50_000), options),
    TxSortedMap: () => new TxSortedMap(entriesUpTo(50_000), options),
    TxSet: () => new TxSet(upTo(50_000), options),
    TxArray: () => new TxArray(upTo(50_000), options),
  };
  for (const [kind, make] of Object.entries(LARGE)) {
    test(`the first entry of a ${home} ${kind} takes no copy of the rest`, () => {
      const collection = make();
      atomic(() => {
        const before = heapUsed();
        const iterators = upTo(100).map(() => collection[Symbol.iterator]());
        for (const iterator of iterators) assert.equal([iterator.next().value].flat()[0], 0);
        const each = (heapUsed() - before) / iterators.length;
        for (const iterator of iterators) iterator.return();
        assert.ok(each < 12_000, `an iterator holds ${each} bytes`);
      });
      options.heap?.free(collection);
    });
  }

  test(`a second loop goes on where the first left an iterator of a ${home} set or array`, () => {
    for (const collection of [new TxSet(upTo(100), options), new TxArray(upTo(100), options)]) {
      for (const open of [() => collection.values(), () => collection[Symbol.iterator]()]) {
        const [first, iterator] = atomic(() => {
          const named = open();
          const [head] = named;
          return [head, named] as const;
        });
        assert.deepEqual([first, ...iterator], upTo(100));
      }
    }
  });
}

for (const Kind of MAPS) {
  test(`a ${Kind.name} that evicts its oldest key stays level without yielding, also beside an old iterator`, () => {
    const map = new Kind<number, number>(entriesUpTo(2000));
    const old = map.keys();
    const evict = (from: number, count: number): void => {
      for (let next = from; next < from + count; next++) {
        assert.ok(map.delete(map.keys().next().value));
        map.set(next, next);
      }
    };
    evict(2000, 5000);
    const before = heapUsed();
    evict(7000, 30_000);
    const growth = heapUsed() - before;
    assert.ok(growth < 3_000_000, `grew by ${growth} bytes`);
    assert.deepEqual([[...old], map.keys().next().value], [upTo(2000), 35_000]);
  });

  test(`an abandoned iterator keeps no value that is removed from a ${Kind.name}`, async () => {
    const map = new Kind<number, object>(upTo(500).map((each) => [each, {}]));
    const removed = new WeakRef(map.get(300) as object);
    map.values().next();
    map.delete(300);
    await collectGarbage();
    assert.equal(removed.deref(), undefined);
    assert.equal(map.size, 499);
  });
}

test('an abandoned iterator keeps no snapshot of a heap', () => {
  const map = new TxMap(entriesUpTo(500), { heap });
  const iterators = [map.keys(), atomic(() => map.keys())];
  map.clear();
  assert.equal(heap.stats().retainedBytes, 0);
  for (const iterator of iterators) assert.deepEqual([...iterator], upTo(500));
});

test('an iterator that has left its transaction outlasts the heap', () => {
  const brief = SharedHeap.create({ maxBytes: 2 ** 20 });
  const map = new TxSortedMap(entriesUpTo(500), { heap: brief });
  const iterator = atomic(() => map.entries());
  brief.close();
  assert.deepEqual([...iterator], entriesUpTo(500));
});
