// What a golden store holds: the same sample twice, once in its checkpoint and once in the log after that.
import assert from 'node:assert/strict';
import { atomic, Boxed, FreedError, memo, Shared, TxArray, TxMap, TxQueue, TxSet, TxSortedMap } from 'atom-stm';
import { Set as ImmutableSet } from 'immutable';
import { exactly, PRIMITIVES, VALUES } from './values.js';

export const PLACES = ['checkpoint', 'log'];

@Shared('Person')
class Person {
  @Boxed accessor friend = null;

  constructor(name) {
    this.name = name;
    this.born = new Date(0);
    this.circle = ImmutableSet([this]);
  }
}

// As if a later deployment had added the field: no person has a box for it.
Object.defineProperty(Person.prototype, 'nickname', Boxed({}, 'nickname', { value: undefined }));

const PAIRS = VALUES.map((value, index) => [index, value]);
const SORTED = [
  [-Infinity, -1, 0.5, 3],
  ['', 'B', 'a', '🍵', '\uffff'],
  [-(2n ** 70n), 0n, 9n],
];

/** An entry is found again only if its arguments hash, and its reads are digested, as they were. */
function ticketsOf(heap, place, { ann, box, map, set, sorted, array, queue }) {
  const [numbers] = sorted;
  const read = () => [
    [ann.friend, box.get(), queue.peek(), array.get(0), array.slice(0, 2)],
    [map.get(ann), map.has('none'), map.size, [...set], map.keys().next()],
    [numbers.get(3), numbers.has(4), numbers.first(), numbers.last(), [...numbers.keys()]],
  ];
  const shared = { heap, name: `tickets of the ${place}` };
  const ticketOf = memo(() => read() && heap.box('blank'), { creates: 'share', shared });
  return [VALUES.filter(isSharedArgument), [ann, box, map]].map((args) => ticketOf(...args));
}

function isSharedArgument(value) {
  const isSparse = Array.isArray(value) && Object.keys(value).length < value.length;
  return !(value instanceof ArrayBuffer || value instanceof DataView || isSparse);
}

export async function writeSample(heap, place) {
  const [ann, bob, gone] = ['Ann', 'Bob', 'Gone'].map((name) => heap.new(Person, name));
  const freed = [
    heap.box(1),
    gone,
    new TxMap([[1, 1]], { heap }),
    new TxArray([1], { heap }),
    new TxQueue([1], { heap }),
  ];
  const sample = heap.root(place, () => ({
    ann,
    box: heap.box(VALUES, { name: `the box of the ${place}` }),
    map: new TxMap([['cleared', 0]], { heap, name: `the map of the ${place}` }),
    set: new TxSet(['removed', ...PRIMITIVES], { heap }),
    sorted: SORTED.map(
      (keys) =>
        new TxSortedMap(
          keys.toReversed().map((key) => [key, { key }]),
          { heap },
        ),
    ),
    array: new TxArray(['shifted', ...VALUES], { heap }),
    queue: new TxQueue(['taken', 'tea', new Date(2), ann], { heap, capacity: 4 }),
    revived: heap.box(null),
    freed,
  }));
  const { box, map, set, array, queue, revived } = sample;
  atomic(() => {
    [ann.friend, bob.friend] = [bob, ann];
    ann.nickname = 'Annie';
    map.clear();
    for (const key of ['moved', ann, box, set, freed[0], gone]) map.set(key, key);
    map.delete('moved');
    map.set('moved', 'last');
  });
  set.delete('removed');
  array.shift();
  array.unshift('first', 'second');
  queue.take();
  for (const each of freed) heap.free(each);
  for (const [index, ticket] of ticketsOf(heap, place, sample).entries()) ticket.set(`ticket ${index}`);

  // The log drops what no root reaches, and defines it again when it comes back.
  const stray = new TxMap(PAIRS.slice(0, 3), { heap });
  await heap.collect();
  revived.set(stray);
}

export function checkSample(heap, place) {
  const sample = heap.root(place);
  const { ann, box, map, set, sorted, array, queue, revived, freed } = sample;
  const same = (actual, expected) => assert.deepEqual(exactly(actual), exactly(expected));
  const identical = (actual, expected) =>
    assert.deepEqual(
      [...actual].map((each) => expected.indexOf(each)),
      [...expected.keys()],
    );

  same(box.get(), VALUES);
  assert.ok(ann instanceof Person && ann.friend.friend === ann && ann.circle.has(ann));
  same([ann.name, ann.nickname, ann.friend.name, ann.born], ['Ann', 'Annie', 'Bob', new Date(0)]);

  identical([...map.keys()].slice(0, 3), [ann, box, set]);
  for (const key of [ann, box, set]) assert.equal(map.get(key), key);
  assert.ok(map.has(freed[0]) && map.has(freed[1]) && !map.has(freed[2]));
  same([map.size, [...map].at(-1)], [6, ['moved', 'last']]);

  same([set.size, ...set], [PRIMITIVES.length, ...PRIMITIVES]);
  assert.ok(PRIMITIVES.every((member) => set.has(member)));
  same(
    sorted.map((each) => [each.size, ...each]),
    SORTED.map((keys) => [keys.length, ...keys.map((key) => [key, { key }])]),
  );
  same([array.length, ...array], [2 + VALUES.length, 'first', 'second', ...VALUES]);
  same([queue.size, queue.capacity, ...[...queue].slice(0, 2)], [3, 4, 'tea', new Date(2)]);
  assert.equal([...queue][2], ann);
  same([...revived.get()], PAIRS.slice(0, 3));

  const uses = [(it) => it.get(), (it) => it.friend, (it) => it.size, (it) => it.length, (it) => it.size];
  for (const [index, use] of uses.entries()) assert.throws(() => use(freed[index]), FreedError);

  const names = heap.usage().byName.map(({ name }) => name);
  for (const name of [`the box of the ${place}`, `the map of the ${place}`, 'Person.friend'])
    assert.ok(names.includes(name), name);
  same(
    ticketsOf(heap, place, sample).map((ticket) => ticket.get()),
    ['ticket 0', 'ticket 1'],
  );
}
