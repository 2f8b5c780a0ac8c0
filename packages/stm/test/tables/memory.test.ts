import assert from 'node:assert/strict';
import { it } from 'node:test';
import { atomic, FreedError, HeapFullError, SharedHeap } from 'atom-stm';
import { upTo } from '../collections/support.js';
import { collectGarbage, newHeap } from '../transactions/support.js';
import { audit, idsOf, newOrder, newTable, Order, recordOf } from './orders.js';

it('a thread-local table keeps no row that it has lost, nor a row its table', async () => {
  const [table, kept] = [newTable(), new Order(0)];
  const watch = () => {
    const rows = upTo(4).map((id) => (id % 2 ? new Order(id) : recordOf(new Order(id))));
    for (const row of rows) table.put(row);
    for (const id of [0, 1]) table.delete(id) && table.put({ id: id + 2, code: id });
    const [other, neighbour] = [newTable(), new Order(9)];
    other.put(kept).put(neighbour);
    return [...rows, other, neighbour].map((thing) => new WeakRef(thing));
  };
  const watched = watch();
  // The journal that is kept for the next transaction has the last one's table.
  table.put(kept);
  await collectGarbage();
  assert.deepEqual(
    watched.map((reference) => reference.deref()),
    Array(6).fill(undefined),
  );
  kept.at = 5;
  assert.equal(table.find('byCustomer', [7, 5]), kept);
});

function fill(heap, table, count) {
  for (const id of upTo(count)) table.put(id % 2 ? newOrder(heap, id) : { id, code: id, total: 0 });
  return table;
}

it('the collector frees removed rows, a dropped index, and a table that nothing reaches', async () => {
  const heap = newHeap();
  const settled = async () => {
    for (let round = 0; round < 3; round++) await heap.collect();
    return heap.stats().liveBytes;
  };
  const kept = heap.root('kept', () => newTable(heap));
  const empty = await settled();
  heap.root('dropped', () => void 0);
  heap.deleteRoot('dropped');
  fill(heap, kept, 2000).addIndex('byTotal', ['total']);
  assert.ok((await settled()) > empty + 500_000);
  assert.equal(atomic(() => audit(kept)).length, 2000);
  kept.dropIndex('byTotal');
  for (const id of upTo(2000)) kept.delete(id);
  (() => void fill(heap, newTable(heap), 2000))();
  assert.ok((await settled()) < empty + 2000);
});

it('freeing a row takes it out of its tables, and freeing a table leaves its rows', () => {
  const heap = newHeap();
  newTable(heap);
  const before = heap.stats().liveBytes;
  const rows = [1, 2].map((id) => newOrder(heap, id));
  const [one, other] = [0, 1].map(() => newTable(heap).put(rows[0]).put(rows[1]).put({ id: 3, total: 0 }));
  heap.free(rows[0]);
  assert.deepEqual(
    [idsOf(one.list('byCode')), idsOf(atomic(() => audit(other)))],
    [
      [3, 2],
      [2, 3],
    ],
  );
  heap.free(one);
  assert.throws(() => one.list('byCode'), FreedError);
  rows[1].at = 8;
  assert.equal(other.find('byCustomer', [7, 8]), rows[1]);
  atomic(() => {
    rows[1].code = undefined;
    heap.free(other);
    heap.free(rows[1]);
  });
  assert.ok(Math.abs(heap.stats().liveBytes - before) <= 96);
});

it('a table that has filled its heap is sound, and can be emptied', () => {
  const heap = SharedHeap.create({ maxBytes: 2 ** 20 });
  const table = heap.root('orders', () => newTable(heap));
  assert.throws(() => fill(heap, table, 100_000), HeapFullError);
  const { length } = atomic(() => audit(table));
  assert.ok(length > 1000);
  for (const id of upTo(length)) assert.ok(table.delete(id));
  assert.equal(fill(heap, table, 100).list('byCode').length, 100);
});
