import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { atomic, box, TxArray, TxMap, TxQueue, TxSet, TxSortedMap } from 'atom-stm';
import fc from 'fast-check';
import { alike, anyValue, compareWithModel, HOMES, heap, type Operation, upTo } from './support.js';

interface MapLike<K> {
  get(key: K): unknown;
  has(key: K): boolean;
  set(key: K, value: unknown): unknown;
  delete(key: K): boolean;
  clear(): void;
}

/** Many neighbouring numbers at once, so that nodes split and merge. */
const run = fc.tuple(fc.nat(300), fc.nat(200)).map(([from, count]) => upTo(count).map((index) => from + index));
const ODD_KEYS = [Number.NaN, -0, 0.5, 2 ** 40, '1', '', '__proto__', '\ud800', 1n, true, null, undefined];

function mapOperation<K>(
  key: fc.Arbitrary<K>,
  keys: fc.Arbitrary<K[]>,
): fc.Arbitrary<Operation<MapLike<K>, MapLike<K>>> {
  const on = alike<MapLike<K>>;
  return fc.oneof(
    { weight: 4, arbitrary: key.map((k) => on((map) => [map.get(k), map.has(k)])) },
    { weight: 6, arbitrary: fc.tuple(key, anyValue).map(([k, value]) => on((map) => map.set(k, value) === map)) },
    { weight: 4, arbitrary: key.map((k) => on((map) => map.delete(k))) },
    { weight: 4, arbitrary: keys.map((all) => on((map) => all.map((k) => map.set(k, k) === map))) },
    { weight: 4, arbitrary: keys.map((all) => on((map) => all.map((k) => map.delete(k)))) },
    { weight: 1, arbitrary: fc.constant(on((map) => map.clear())) },
  );
}

function sorted<K>(model: Map<K, unknown>): [K, unknown][] {
  return [...model].sort(([a], [b]) => (a < b ? -1 : 1));
}

for (const [Kind, inOrder] of [
  [TxMap, (model) => [...model]],
  [TxSortedMap, sorted],
]) {
  test(`a ${Kind.name} with entryPerKey behaves as a Map, with rollbacks`, () => {
    compareWithModel({
      options: { heap },
      makeSubject: () => new Kind({ heap, entryPerKey: true }),
      makeModel: (from) => new Map(from),
      operation: mapOperation(fc.nat(20), run),
      assertSame: (map, model) => assert.deepEqual([map.size, ...map], [model.size, ...inOrder(model)]),
    });
  });
}

for (const [home, options] of HOMES) {
  const things = options.heap
    ? [heap.box(1), heap.box(1), new TxSet({ heap })]
    : [box(1), {}, {}, () => 1, Symbol('s'), Symbol('s'), Symbol.for('s')];
  const anyKey = fc.oneof(
    fc.nat(20),
    fc.nat(ODD_KEYS.length + things.length - 1).map((index): unknown => [...ODD_KEYS, ...things][index]),
  );

  describe(`a ${home} collection, with rollbacks`, () => {
    test('TxMap behaves as Map, insertion order included', () => {
      compareWithModel<TxMap<unknown, unknown>, Map<unknown, unknown>>({
        options,
        makeSubject: () => new TxMap(options),
        makeModel: (from) => new Map(from),
        operation: mapOperation<unknown>(anyKey, run),
        assertSame: (map, model) => assert.deepEqual([map.size, ...map], [model.size, ...model]),
      });
    });

    test('TxSet behaves as Set, insertion order included', () => {
      const on = alike<TxSet<unknown> | Set<unknown>>;
      compareWithModel<TxSet<unknown>, Set<unknown>>({
        options,
        makeSubject: () => new TxSet(options),
        makeModel: (from) => new Set(from),
        operation: fc.oneof(
          anyKey.map((member) => on((set) => [set.has(member), set.add(member) === set])),
          anyKey.map((member) => on((set) => set.delete(member))),
          run.map((all) => on((set) => all.map((member) => set.add(member) === set))),
          run.map((all) => on((set) => all.map((member) => set.delete(member)))),
          fc.constant(on((set) => [[...set.keys()], [...set.entries()], set.size > 250 && set.clear()])),
        ),
        assertSame: (set, model) => assert.deepEqual([set.size, ...set], [model.size, ...model]),
      });
    });

    for (const toKey of [Number, String, BigInt]) {
      test(`TxSortedMap behaves as a Map sorted by ${toKey.name} keys`, () => {
        type Key = number | string | bigint;
        type Sorted = TxSortedMap<Key, unknown>;
        const key = fc.oneof(fc.nat(20), fc.nat(500)).map((number): Key => toKey(number));
        const bound = fc.option(key, { nil: undefined });
        const range = fc
          .tuple(bound, bound)
          .map(
            ([from, to]): Operation<Sorted, Map<Key, unknown>> => [
              (map) => [...map.range(from, to)],
              (model) =>
                sorted(model).filter(([k]) => (from === undefined || k >= from) && (to === undefined || k < to)),
            ],
          );
        const keys = run.map((numbers) => numbers.map((number): Key => toKey(number)));
        compareWithModel<Sorted, Map<Key, unknown>>({
          options,
          makeSubject: () => new TxSortedMap(options),
          makeModel: (from) => new Map(from),
          operation: fc.oneof({ weight: 4, arbitrary: mapOperation(key, keys) }, { weight: 1, arbitrary: range }),
          assertSame: (map, model) => {
            const entries = sorted(model);
            assert.deepEqual([map.size, map.first(), map.last()], [model.size, entries[0], entries.at(-1)]);
            assert.deepEqual([...map], entries);
          },
        });
      });
    }

    test('a TxSortedMap of three levels stays in order as its branches split and merge', () => {
      const map = new TxSortedMap<number, number>(options);
      const model = new Map<number, number>();
      const stretches = fc.sample(fc.tuple(fc.nat(4000), fc.nat(1500)), { seed: 7, numRuns: 30 });
      for (const [round, [from, count]] of stretches.entries()) {
        const keys = upTo(count).map((index) => from + ((index * 7919) % count));
        const inserts = round < 6 || round % 3 === 0;
        for (const target of [map, model]) {
          atomic(() => keys.map((key) => (inserts ? target.set(key, round) : target.delete(key))));
        }
        const around = sorted(model).filter(([key]) => key >= from - 700 && key < from + 700);
        assert.deepEqual([...map.range(from - 700, from + 700)], around);
        assert.ok(map.size === model.size && [...model].every(([key, value]) => map.get(key) === value));
      }
    });

    test('TxArray behaves as Array', () => {
      const on = alike<TxArray<unknown> | unknown[]>;
      const index = fc.oneof(fc.integer({ min: -150, max: 150 }), fc.constantFrom(0, 1.5, Number.NaN, Infinity));
      const elements = fc.oneof(fc.array(anyValue, { maxLength: 3 }), fc.nat(100).map(upTo));
      compareWithModel<TxArray<unknown>, unknown[]>({
        options,
        makeSubject: () => new TxArray(options),
        makeModel: (from) => [...(from ?? [])],
        operation: fc.oneof(
          elements.map((more) => on((array) => array.push(...more))),
          elements.map((more) => on((array) => array.unshift(...more))),
          fc.constantFrom(
            on((array) => array.pop()),
            on((array) => array.shift()),
            on((array) => array.reverse() === array),
            on((array) => array.sort() === array),
          ),
          index.map((start) => on((array) => array.splice(start))),
          fc.tuple(index, index, elements).map(([at, count, more]) => on((array) => array.splice(at, count, ...more))),
          fc.tuple(index, index).map(([from, to]) => on((array) => [array.at(from), array.slice(from, to)])),
          fc.tuple(anyValue, index, index).map((args) => on((array) => array.fill(...args) === array)),
          fc.tuple(index, index, index).map((args) => on((array) => array.copyWithin(...args) === array)),
          fc
            .tuple(fc.nat(), anyValue)
            .map(
              ([seed, value]): Operation<TxArray<unknown>, unknown[]> => [
                (array) => [array.get(seed % 200), array.set(seed % (array.length + 1), value).length],
                (model) => [model[seed % 200], Object.assign(model, { [seed % (model.length + 1)]: value }).length],
              ],
            ),
        ),
        assertSame: (array, model) => assert.deepEqual([array.length, ...array], [model.length, ...model]),
      });
    });

    for (const capacity of [1, 4, Infinity]) {
      test(`TxQueue of capacity ${capacity} behaves as an Array used at both ends`, () => {
        type QueueOperation = Operation<TxQueue<unknown>, unknown[]>;
        const offer = anyValue.map(
          (item): QueueOperation => [
            (queue) => queue.offer(item),
            (model) => model.length < capacity && model.push(item) > 0,
          ],
        );
        const poll: QueueOperation = [(queue) => queue.poll(), (model) => model.shift()];
        const peek: QueueOperation = [(queue) => queue.peek(), (model) => model[0]];
        const clear: QueueOperation = [(queue) => queue.clear(), (model) => void model.splice(0)];
        compareWithModel<TxQueue<unknown>, unknown[]>({
          options,
          makeSubject: () => new TxQueue({ ...options, capacity }),
          makeModel: (from) => [...(from ?? [])],
          operation: fc.oneof(offer, fc.constantFrom(poll, poll, poll, peek, peek, clear)),
          assertSame: (queue, model) => assert.deepEqual([queue.size, ...queue], [model.length, ...model]),
        });
      });
    }
  });
}
