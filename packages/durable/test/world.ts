// One of every kind of shared thing, and operations on them that give the same results in any kind of heap.
import { atomic, Boxed, Shared, TxArray, TxMap, TxQueue, TxSet, TxSortedMap, toJS } from 'atom-stm';
import fc from 'fast-check';

@Shared('Link')
class Link {
  @Boxed accessor next = null;

  constructor(heap, label) {
    this.label = label;
    this.notes = new TxMap([[label, { at: new Date(label) }]], { heap });
  }
}

export function worldIn(heap) {
  return heap.root('world', () => ({
    total: heap.box(0),
    map: new TxMap({ heap }),
    sorted: new TxSortedMap({ heap }),
    set: new TxSet({ heap }),
    array: new TxArray({ heap }),
    queue: new TxQueue({ heap }),
    links: new TxMap({ heap }),
  }));
}

const OPERATIONS = {
  add: ({ total }, key) => void total.commute((sum) => sum + key),
  halve: ({ total }) => total.set(total.get() >> 1),
  get: ({ map }, key) => map.get(key),
  put: ({ map }, key, value) => void map.set(key, { value }),
  remove: ({ map }, key) => map.delete(key),
  oldest: ({ map }) => map.keys().next().value,
  count: ({ map, set, sorted, queue }) => [map.size, set.size, sorted.size, queue.size],
  clear: ({ map }, key) => key === 0 && map.clear(),
  insert: ({ sorted }, key, value) => void sorted.set(key, value),
  takeFirst: ({ sorted }) => sorted.delete(sorted.first()?.[0] ?? 0),
  range: ({ sorted }, key) => [...sorted.range(key, key + 4)],
  toggle: ({ set }, key) => set.delete(`k${key}`) || void set.add(`k${key}`),
  push: ({ array }, _, value) => array.push(value),
  splice: ({ array }, key, value) => array.splice(key % 3, 2, value),
  offer: ({ queue }, _, value) => queue.offer([value]),
  poll: ({ queue }) => queue.poll(),
  make: ({ links }, key, value, heap) => void links.set(key, heap.new(Link, heap, value)),
  join: ({ links }, key, value) => {
    if (links.has(key)) links.get(key).next = links.get(value % 12) ?? null;
  },
  annotate: ({ links }, key, value) => links.get(key)?.next?.notes.set(value % 5, value).size,
  skip: ({ links }, key) => links.get(key)?.next && void links.set(key, links.get(key).next),
  unlink: ({ links }, key) => links.delete(key),
};

const step = fc.record({
  name: fc.constantFrom(...Object.keys(OPERATIONS)),
  key: fc.nat(11),
  value: fc.nat(999),
  isUndone: fc.nat(9).map((draw) => draw === 0),
});

export const transactions = (count, seed) =>
  fc.sample(fc.array(step, { minLength: 1, maxLength: 5 }), { numRuns: count, seed });

/** In a transaction. Gives what each step has returned. */
export function perform(heap, steps) {
  const world = worldIn(heap);
  return steps.map(({ name, key, value, isUndone }) => {
    try {
      return atomic(() => {
        const result = OPERATIONS[name](world, key, value, heap);
        if (isUndone) throw new RangeError('undone', { cause: result });
        return result;
      });
    } catch (error) {
      if (error instanceof RangeError) return error.cause;
      throw error;
    }
  });
}

/** With the order of each map and set, which `deepEqual` would overlook. */
export function stateOf(heap) {
  const { map, sorted, set, links, ...rest } = toJS(worldIn(heap));
  return { ...rest, map: [...map], sorted: [...sorted], set: [...set], links: [...links] };
}
