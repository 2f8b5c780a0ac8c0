import assert from 'node:assert/strict';
import { it } from 'node:test';
import { atomic, atomicAsync } from 'atom-stm';
import { sized } from '../../../test/soak/size.js';
import { Item, shopIn, stock } from './shop.js';
import { describeEachDatabase, open } from './support/databases.js';
import { startProcess } from './support/processes.js';

const PEER = new URL('./processes.worker.js', import.meta.url);

describeEachDatabase('processes that share a heap', (database) => {
  async function setUp(test, peers) {
    const location = await database.create();
    const others = Array.from({ length: peers }, () => startProcess(test, PEER, location));
    return [await open(test, location), ...(await Promise.all(others))];
  }

  it('get the same root if they race to make it, and lose no update', async (test) => {
    const [heap, ...peers] = await setUp(test, 2);
    const count = sized(40, 100);
    await Promise.all(peers.flatMap((peer) => [peer.run('commute', 3 * count), peer.run('count', count)]));
    await heap.sync();
    assert.equal(shopIn(heap).sales.get(), 8 * count);
  });

  it('sell each item once', async (test) => {
    const [heap, ...peers] = await setUp(test, 2);
    const count = sized(80, 200);
    const tea = stock(heap, 'tea', count);
    await Promise.all(peers.map((peer) => peer.run('sync')));
    const sold = await Promise.all(peers.map((peer) => peer.run('sellOut', 'tea', 8)));
    await heap.sync();
    const numbers = Array.from({ length: count }, (_, index) => index + 1);
    assert.deepEqual(
      sold.flat().sort((one, other) => one - other),
      numbers,
    );
    assert.equal(tea.stock, 0);
    assert.ok(shopIn(heap).orders.every(({ item, at }) => item === tea && item instanceof Item && at instanceof Date));
  });

  it('see after sync() every commit that was acknowledged', async (test) => {
    const [heap, peer] = await setUp(test, 1);
    const tea = stock(heap, 'tea', 0);
    for (let count = 1; count <= 30; count++) {
      tea.stock = count;
      await peer.run('sync');
      assert.equal(await peer.run('stockOf', 'tea'), count);
    }
  });

  it('wake each other from retry, blocked or awaiting', async (test) => {
    const [heap, peer] = await setUp(test, 1);
    const { parcels, sales } = shopIn(heap);
    for (const job of ['takeBlocking', 'takeAwaiting']) {
      const taken = peer.run(job);
      await new Promise((resolve) => setTimeout(resolve, 30));
      parcels.put({ job });
      assert.deepEqual(await taken, { job });
    }
    const woken = peer.run('awaitSales', 3);
    for (let count = 0; count < 3; count++) await atomicAsync(async () => sales.commute((sold) => sold + 1));
    assert.equal(await woken, true);
  });

  it("hear of each other's commits by subscribe, in order, and never miss the last", async (test) => {
    const [heap, peer] = await setUp(test, 1);
    const tea = stock(heap, 'tea', 0);
    await peer.run('sync');
    const hearing = peer.run('hearStock', 'tea', 50);
    await atomicAsync(async () => shopIn(heap).parcels.take());
    for (let count = 0; count < 50; count++) atomic(() => tea.stock++);
    const heard = await hearing;
    assert.deepEqual([heard[0], heard.at(-1)], [0, 50]);
    assert.deepEqual(
      heard,
      [...new Set(heard)].sort((one, other) => one - other),
    );
  });
});
