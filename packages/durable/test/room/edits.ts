// Bulk edits of every collection, with every kind of value. They do the same in any kind of heap.
import { createHash } from 'node:crypto';
import { inspect } from 'node:util';
import { Boxed, Shared, TxArray, TxMap, TxQueue, TxSet, TxSortedMap, toJS } from 'atom-stm';
import fc from 'fast-check';
import { exactly, VALUES } from '../format/values.js';

@Shared('Parcel')
class Parcel {
  @Boxed accessor weight = 0;

  constructor(label) {
    this.label = label;
  }
}

export function depotIn(heap) {
  return heap.root('depot', () => ({
    map: new TxMap({ heap, name: 'a map with a long name, which each of its pages repeats: 茶'.repeat(3) }),
    sorted: new TxSortedMap({ heap }),
    set: new TxSet({ heap }),
    array: new TxArray({ heap }),
    queue: new TxQueue({ heap }),
    box: heap.box(null),
  }));
}

const KINDS = {
  integer: (n) => n,
  double: (n) => n + 0.5,
  bigint: (n, size) => BigInt(n + 1) << BigInt(size),
  narrow: (n, size) => `${n}`.padEnd(size, 'a'),
  accented: (n, size) => `${n}`.padEnd(size, 'é'),
  curly: (n, size) => `${n}\u2019`.padEnd(size, 'a'),
  wide: (n, size) => `${n}`.padEnd(size, '茶'),
  bytes: (n, size) => new Uint8Array(size).fill(n),
  record: (n, size) => ({ [`ключ ${n}`.padEnd(size >> 2, '.')]: n }),
  sample: (n) => VALUES[n % VALUES.length],
  box: (n, _, heap) => heap.box(n),
  object: (n, _, heap) => heap.new(Parcel, n),
  collection: (n, _, heap) => new TxMap([[n, n]], { heap }),
};

const keysOf = (collection, every) => [...collection.keys()].filter((_, index) => index % every === 0);

export const ADDING = {
  put: ({ map }, values, { from }) => values.map((value, index) => map.set(`key ${from + index}`, value)),
  insert: ({ sorted }, values, { from }) => values.map((value, index) => sorted.set(from + 7 * index, value)),
  add: ({ set }, values, { from, size }) => values.map((_, index) => set.add(KINDS.curly(from + index, size))),
  push: ({ array }, values) => array.push(...values),
  splice: ({ array }, values, { from }) => array.splice(from % (array.length + 1), 1, ...values),
  offer: ({ queue }, values) => values.map((value) => queue.offer(value)),
  replace: ({ box }, values) => box.set(values),
};

/** No heap is too full for these. */
export const NOT_ADDING = {
  thinMap: ({ map }, { every }) => keysOf(map, every).map((key) => map.delete(key)),
  thinSorted: ({ sorted }, { every }) => keysOf(sorted, every).map((key) => sorted.delete(key)),
  thinSet: ({ set }, { every }) => keysOf(set, every).map((key) => set.delete(key)),
  thinQueue: ({ queue }, { every }) => Array.from({ length: queue.size / every }, () => queue.poll()),
  rewrite: ({ map }) => [...map].map(([key, value]) => map.set(key, typeof value === 'number' ? value / 3 : value)),
  reinsert: ({ map }, { every }) => keysOf(map, every).map((key) => move(map, key, map, key)),
  rekey: ({ sorted }, { every }) => keysOf(sorted, every).map((key) => move(sorted, key, sorted, -key - 0.5)),
  moveOver: ({ sorted, map }, { every }) => keysOf(sorted, every).map((key) => move(sorted, key, map, key)),
  reverse: ({ array }) => array.reverse(),
  rotate: ({ array }, { every }) => array.push(...array.splice(0, array.length / every)),
  requeue: ({ queue }) => Array.from({ length: queue.size }, () => queue.offer(queue.poll())),
  clear: (depot, { from }) => Object.values(depot)[from % 20]?.clear?.(),
};

function move(source, key, target, newKey) {
  const value = source.get(key);
  source.delete(key);
  target.set(newKey, value);
}

const edit = fc.record({
  name: fc.oneof(...[ADDING, NOT_ADDING].map((edits) => fc.constantFrom(...Object.keys(edits)))),
  kind: fc.constantFrom(...Object.keys(KINDS)),
  size: fc.constantFrom(3, 40, 60, 700, 9000),
  /** Roughly what its values take. */
  bytes: fc.constantFrom(100, 20_000, 100_000, 300_000),
  from: fc.nat(9999),
  every: fc.integer({ min: 5, max: 30 }),
});

export const randomEdits = (count, seed) => fc.sample(edit, { numRuns: count, seed, unbiased: true });

/** In a transaction. */
export function perform(heap, edit) {
  const { name, kind, size, bytes, from } = edit;
  if (name in NOT_ADDING) return void NOT_ADDING[name](depotIn(heap), edit);
  const values = Array.from({ length: 1 + bytes / (size + 150) }, (_, index) => KINDS[kind](from + index, size, heap));
  ADDING[name](depotIn(heap), values, edit);
}

export function digestOf(heap) {
  const limitless = { depth: null, maxArrayLength: null, maxStringLength: null, compact: true, breakLength: Infinity };
  return createHash('sha256')
    .update(inspect(exactly(toJS(depotIn(heap))), limitless))
    .digest('hex');
}
