import assert from 'node:assert/strict';
import { it } from 'node:test';
import { atomic, atomicAsync, memo, retry, TxTable } from 'atom-stm';
import { sized } from '../../../../test/soak/size.js';
import { upTo } from '../collections/support.js';
import { inWorker, newHeap } from '../transactions/support.js';
import { audit, idsOf } from './orders.js';
import { marketIn, parcelsIn } from './trading.js';

it('every snapshot has sound indexes while threads put, delete and assign', async () => {
  const heap = newHeap();
  const { table } = marketIn(heap);
  const tallies = await Promise.all([1, 2, 3].map((seed) => inWorker(heap, 'trade', seed, sized(400, 100_000))));
  assert.equal(atomic(() => audit(table)).length, tallies[0].added + tallies[1].added + tallies[2].added);
  assert.ok(tallies.every(({ refused }) => refused > 0));
});

it('of the threads that put the same unique value, exactly one commits', async () => {
  const heap = newHeap();
  const { table } = marketIn(heap);
  const claimed = await Promise.all([1000, 2000, 3000].map((firstId) => inWorker(heap, 'claim', firstId, 400)));
  assert.deepEqual(
    claimed.flat().sort((a, b) => a - b),
    upTo(400),
  );
  assert.equal(atomic(() => audit(table)).length, 400);
});

it('a thread that knows only a row moves it, wakes a waiter and makes a cached page stale', async () => {
  const heap = newHeap();
  const { table, orders } = marketIn(heap);
  for (const id of [0, 3, 6]) table.put(orders[id]);
  const page = memo(() => idsOf(table.list('byCustomer', { prefix: [0], limit: 2 })));
  assert.deepEqual(page(), [0, 3]);
  const waiting = atomicAsync(() => table.find('byCustomer', [0, -1]) ?? retry());
  await inWorker(heap, 'edit', 6, { at: -1 });
  assert.deepEqual([await waiting, page()], [orders[6], [6, 0]]);
});

for (const policy of ['version', 'value']) {
  it(`another thread's memo of a write is not replayed on an object that has become a row, by ${policy}`, async () => {
    const heap = newHeap();
    const table = new TxTable({ heap, key: 'id', indexes: { byTime: ['at'] } });
    const parcels = parcelsIn(heap);
    const hitsOfMove = () => inWorker(heap, 'moveParcel', policy, 0, 9);
    assert.deepEqual([await hitsOfMove(), await hitsOfMove()], [0, 1]);
    parcels[0].at = 0;
    table.put(parcels[0]).put(parcels[1]);
    assert.equal(await hitsOfMove(), 0);
    assert.deepEqual(idsOf(table.list('byTime')), [1, 0]);
    parcels[0].at = 0;
    assert.deepEqual(idsOf(table.list('byTime')), [0, 1]);
    await hitsOfMove();
    assert.deepEqual(idsOf(table.list('byTime')), [1, 0]);
  });
}
