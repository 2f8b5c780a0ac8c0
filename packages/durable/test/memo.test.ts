import assert from 'node:assert/strict';
import { once } from 'node:events';
import { it } from 'node:test';
import { atomic, memo } from 'atom-stm';
import { defineWorth, KINDS } from './prices.js';
import { shopIn, stock } from './shop.js';
import { describeAnyDatabase, open } from './support/databases.js';
import { startProcess } from './support/processes.js';

const PEER = new URL('./memo.worker.js', import.meta.url);
const tea = (worth) => ({ name: 'tea', worth });

describeAnyDatabase('memoized calls on a durable heap', (database) => {
  async function setUp(test, kind, peers) {
    const location = await database.create();
    const heap = await open(test, location);
    const item = stock(heap, 'tea', 10);
    const start = () => startProcess(test, PEER, location, {}, { stdio: ['ignore', 'pipe', 'inherit', 'ipc'] });
    const onRun = test.mock.fn();
    const worth = defineWorth(heap, kind, onRun);
    const runs = () => onRun.mock.callCount();
    return { location, heap, item, worth, runs, peers: await Promise.all(Array.from({ length: peers }, start)) };
  }

  it("go stale by another replica's write to what they have read, and by no other", async (test) => {
    const { location, heap, item } = await setUp(test, 'memo', 0);
    const other = await open(test, location);
    const total = memo(() => shopIn(other).total());
    const after = async (write) => {
      write();
      await other.sync();
      return [total(), total.stats().misses];
    };
    assert.deepEqual(await after(() => {}), [10, 1]);
    assert.deepEqual(await after(() => shopIn(heap).sales.set(1)), [10, 1]);
    assert.deepEqual(await after(() => item.stock--), [9, 2]);
    assert.deepEqual(await after(() => stock(heap, 'milk', 5)), [14, 3]);
  });

  it('replay their writes into the log', async (test) => {
    const { location, heap, item } = await setUp(test, 'memo', 0);
    const restock = memo((count) => {
      item.stock = count;
    });
    for (let round = 0; round < 2; round++) atomic(() => [shopIn(heap).sales.set(round), restock(7)]);
    item.stock = 0;
    restock(7);
    assert.deepEqual([shopIn(await open(test, location)).total(), restock.stats().misses], [7, 1]);
  });

  for (const kind of KINDS) {
    it(`are computed once for all processes, until the data changes, with a shared ${kind}`, async (test) => {
      const { location, heap, item, worth, runs, peers } = await setUp(test, kind, 2);
      const outcomes = await Promise.all(peers.map((peer) => peer.run('worth', kind, 100, 'tea', 3)));
      assert.deepEqual(outcomes.sort(), [
        [tea(30), false],
        [tea(30), true],
      ]);
      await heap.sync();
      const later = defineWorth(await open(test, location), kind, assert.fail);
      assert.deepEqual([await worth('tea', 3), await later('tea', 3), runs()], [tea(30), tea(30), 0]);

      item.stock = 5;
      assert.deepEqual([await worth('tea', 3), runs()], [tea(15), 1]);
      await peers[0].run('sync');
      assert.deepEqual(await peers[0].run('worth', kind, 0, 'tea', 3), [tea(15), false]);

      worth.delete('tea', 3);
      await peers[1].run('sync');
      assert.deepEqual(await peers[1].run('worth', kind, 0, 'tea', 3), [tea(15), true]);
    });
  }

  it('are waited for while their owner is slow, and taken over when it is killed', async (test) => {
    const { heap, worth, runs, peers } = await setUp(test, 'memoAsync', 1);
    const [owner] = peers;
    const lost = assert.rejects(owner.run('worth', 'memoAsync', Infinity, 'tea', 3), /SIGKILL/);
    await once(owner.child.stdout, 'data');
    await heap.sync();
    const waiting = worth('tea', 3);
    // Longer than an owner may be silent.
    await new Promise((resolve) => setTimeout(resolve, 2000));
    assert.equal(runs(), 0);
    await owner.kill();
    assert.deepEqual([await waiting, runs()], [tea(30), 1]);
    await lost;
  });
});
