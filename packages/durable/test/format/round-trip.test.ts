import assert from 'node:assert/strict';
import { it } from 'node:test';
import { atomic, Boxed, Shared, TxMap, TxQueue } from 'atom-stm';
import fc from 'fast-check';
import { Map as ImmutableMap, Set as ImmutableSet, List, OrderedMap, OrderedSet, Stack } from 'immutable';
import { sized } from '../../../../test/soak/size.js';
import { open, sqlite } from '../support/databases.js';
import { takeCheckpoint } from './checkpoint.js';
import { exactly, VALUES } from './values.js';

@Shared('Holder')
class Holder {
  @Boxed accessor boxed;

  constructor(value) {
    this.boxed = value;
    this.constant = value;
  }
}

/** Its fields have the names that a collection's have. */
@Shared('Graph')
class Graph {
  @Boxed accessor nodes = [];
  @Boxed accessor root = null;
}

const codeUnit = fc.nat(0xffff).map((code) => String.fromCharCode(code));
const text = fc.oneof(
  fc.string({ maxLength: 70, size: 'max' }),
  fc.string({ unit: 'binary' }),
  fc.string({ unit: codeUnit }),
);
const primitive = fc.oneof(
  fc.constantFrom(undefined, null),
  fc.boolean(),
  fc.maxSafeInteger(),
  fc.integer(),
  fc.double(),
  fc.bigInt(),
  text,
);
const binary = fc.oneof(
  fc.uint8Array(),
  fc.int16Array(),
  fc.float64Array(),
  fc.bigInt64Array(),
  fc.uint8Array().map(Buffer.from),
);
const few = { maxLength: 4, maxKeys: 4, maxNumElements: 4 };

const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(primitive, primitive, fc.date(), binary, fc.constantFrom(...VALUES)),
    fc.sparseArray(tie('value'), few),
    fc.dictionary(text, tie('value'), few),
    ...[List, Stack, OrderedSet, (items) => new Set(items)].map((of) =>
      fc.array(tie('value'), few).map((items) => of(items)),
    ),
    ...[OrderedMap, (pairs) => new Map(pairs)].map((of) =>
      fc.array(fc.tuple(primitive, tie('value')), few).map((pairs) => of(pairs)),
    ),
    fc.tuple(primitive, tie('value')).map((pair) => ImmutableMap([pair])),
    tie('value').map((member) => ImmutableSet([member])),
  ),
}));

function contentsOf(heap) {
  const { map, queue, boxes, holders } = heap.root('all');
  return exactly([[...map], [...queue], boxes.map((box) => box.get()), holders.map((it) => [it.boxed, it.constant])]);
}

it('any values come back after a restart, from the log and from a checkpoint', async (test) => {
  const property = fc.asyncProperty(
    fc.array(fc.tuple(primitive, value), { minLength: 200, maxLength: 200 }),
    async (pairs) => {
      const location = await sqlite.create();
      const values = pairs.map(([, each]) => each);
      const heap = await open(test, location);
      heap.root('all', () => ({
        map: new TxMap(pairs, { heap }),
        queue: new TxQueue(values, { heap }),
        boxes: values.map((each) => heap.box(each)),
        holders: values.map((each) => heap.new(Holder, each)),
      }));
      await heap.close();
      const expected = exactly([[...new Map(pairs)], values, values, values.map((each) => [each, each])]);

      const fromLog = await open(test, location);
      assert.deepEqual(contentsOf(fromLog), expected);
      await takeCheckpoint(fromLog);
      await fromLog.close();
      await sqlite.query(
        location,
        'DELETE FROM atom_stm_log WHERE position <= (SELECT checkpoint FROM atom_stm_heaps)',
      );
      assert.deepEqual(await sqlite.query(location, 'SELECT position FROM atom_stm_log WHERE position = 1'), []);
      assert.deepEqual(contentsOf(await open(test, location)), expected);
    },
  );
  await fc.assert(property, { numRuns: sized(1, 2), endOnFailure: true });
});

it('a value of the greatest depth, and a class with the field names of a collection, come back', async (test) => {
  const location = await sqlite.create();
  const deep = Array.from({ length: 1000 }).reduce((inner) => [inner], 0);
  const heap = await open(test, location);
  atomic(() => {
    heap.root('deep', () => deep);
    heap.root('graph', () => heap.new(Graph)).nodes = ['a'];
  });
  await heap.close();
  const again = await open(test, location);
  assert.equal(JSON.stringify(again.root('deep')), JSON.stringify(deep));
  assert.deepEqual(again.root('graph').nodes, ['a']);
});
