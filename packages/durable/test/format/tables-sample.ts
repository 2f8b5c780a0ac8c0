// What the golden store of format 3 holds: the same sample in its checkpoint and in the log after that.
import assert from 'node:assert/strict';
import { atomic, TxSortedMap } from 'atom-stm';
import { audit, idsOf, newOrder, newTable } from '../../../stm/test/tables/orders.js';

/** In order. */
export const KEYS = [
  [],
  [undefined],
  [null],
  [false],
  [true],
  [-Infinity],
  [-1.5],
  [0],
  [1],
  [1, 'a'],
  [-256n],
  [-1n],
  [0n],
  [2n ** 70n],
  [new Date(-1)],
  [new Date(0)],
  [''],
  ['\0\x01', 2],
  ['🍵\ud800'],
];

const STRINGS = ['\0atom-stm[', 'a'];

export function writeTables(heap, place) {
  const table = newTable(heap);
  const other = newTable(heap);
  for (const id of [1, 2, 3]) other.put(table.put(newOrder(heap, id, 7, 10 - id)).get(id));
  table.put({ id: 4, customer: 7, at: new Date(5), code: null, total: 0 }).addIndex('byTotal', ['total']);
  table.get(2).at = 20;
  other.delete(1);
  const mapOf = (keys) => new TxSortedMap([...keys.entries()].map(([index, key]) => [key, index]).reverse(), { heap });
  heap.root(place, () => ({ table, other, arrays: mapOf(KEYS), strings: mapOf(STRINGS) }));
}

/** It writes too, since that takes the links from rows to their tables. */
export function checkTables(heap, place) {
  const { table, other, arrays, strings } = heap.root(place);
  assert.deepEqual([[...arrays.keys()], [...strings.keys()]], [KEYS, STRINGS]);
  assert.deepEqual(
    KEYS.map((key) => arrays.get(key)),
    [...KEYS.keys()],
  );
  assert.deepEqual(
    [idsOf(table.list('byCustomer')), idsOf(other.list('byCustomer'))],
    [
      [3, 1, 2, 4],
      [3, 2],
    ],
  );
  assert.throws(() => table.put({ id: 5, code: 'c1' }), { constraint: 'byCode' });
  Object.assign(table.get(3), { at: 30, total: 5 });
  table.delete(4);
  assert.deepEqual(
    [idsOf(table.list('byCustomer')), idsOf(other.list('byCustomer'))],
    [
      [1, 2, 3],
      [2, 3],
    ],
  );
  assert.deepEqual(idsOf(table.list('byTotal', { from: [1] })), [3]);
  atomic(() => [table, other].map(audit));
}
