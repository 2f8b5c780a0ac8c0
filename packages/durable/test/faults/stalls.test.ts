import assert from 'node:assert/strict';
import { once } from 'node:events';
import { describe, it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { atomic, TxMap } from 'atom-stm';
import { openHeap } from 'atom-stm/durable';
import { Item } from '../shop.js';
import { Database, describeAnyDatabase, sqlite } from '../support/databases.js';
import { LONG, openLedger, startClerk, storedIds } from './clerk.js';
import { attempt, audit, enter, ledgerIn, loadBallast, WAYS } from './ledger.js';
import { trimLog, until } from './stored.js';

describeAnyDatabase('a process', (database) => {
  it('that is paused until the log is trimmed keeps its objects and subscribers, and can write', async (test) => {
    const location = await database.create();
    const heap = await openLedger(test, location);
    const items = heap.root('items', () => new TxMap({ heap }));
    for (const name of ['kept', 'dropped']) items.set(name, heap.new(Item, name, 1));
    const clerk = await startClerk(test, location);
    await clerk.run('hold');
    const ids = await clerk.writeEachWay();

    clerk.child.kill('SIGSTOP');
    await heap.sync();
    atomic(() => {
      items.get('kept').stock = 5;
      items.delete('dropped');
      items.set('added', heap.new(Item, 'added', 2));
      enter(ledgerIn(heap), 'missed');
    });
    await trimLog(database, location, heap);
    clerk.child.kill('SIGCONT');

    await until(async () => (await clerk.run('heard')).length > 1);
    assert.deepEqual(await clerk.run('heard'), [1, 5]);
    assert.deepEqual(await clerk.run('compare'), {
      isSame: true,
      items: Object.entries({ kept: 5, added: 2 }),
      ids: [...ids, 'missed'],
    });
    await clerk.run('sell');
    assert.deepEqual(await clerk.assertRecovers(), await storedIds(test, location));
    await heap.sync();
    assert.equal(items.get('kept').stock, 4);
  });

  it('gets its commits through against a busy one, even those that take long', async (test) => {
    const location = await database.create();
    const heap = await openLedger(test, location);
    const ledger = ledgerIn(heap);
    const busy = await startClerk(test, location);
    const work = busy.run('keepBusy');
    for (const way of Object.keys(WAYS)) {
      const seen = ledger.count.get();
      await until(() => ledger.count.get() > seen + 10);
      await WAYS[way](() => {
        enter(ledger, way);
        for (const end = performance.now() + 20; performance.now() < end; );
      });
    }
    await Promise.all([busy.run('rest'), work]);
    assert.deepEqual(await busy.assertRecovers(), await storedIds(test, location));
  });

  it('shares a new database with others that open it at the same moment', async (test) => {
    const spare = await database.create();
    const clerks = await Promise.all([1, 2, 3].map(() => startClerk(test, spare)));
    for (let round = 0; round < 2; round++) {
      const location = await database.create();
      const join = async (clerk) => {
        await clerk.run('open', location, { ...LONG, maxBytes: 2 ** 24 });
        return (await clerk.attempt('atomic')).id;
      };
      await Promise.all(clerks.map((clerk) => clerk.run('close')));
      const ids = await Promise.all(clerks.map(join));
      assert.deepEqual((await storedIds(test, location)).sort(), ids.sort());
    }
  });
});

describeAnyDatabase('a process', (database) => {
  it('goes on when its threads are terminated in their commits', async (test) => {
    const location = await database.create();
    const heap = await openLedger(test, location);
    const terminate = async (name, lastCount) => {
      const worker = new Worker(new URL('./thread.worker.js', import.meta.url), { workerData: heap.handle });
      let begun = -1;
      worker.on('message', (count) => {
        begun = count;
      });
      worker.postMessage(name);
      while (begun < lastCount) await once(worker, 'message');
      await worker.terminate();
      await heap.sync();
      const ids = audit(ledgerIn(heap)).filter((id) => id.startsWith(name));
      assert.deepEqual(
        ids,
        Array.from(ids.keys(), (count) => `${name}.${count}`),
      );
      assert.ok(ids.length === begun || ids.length === begun + 1, `${ids.length} of ${begun + 1} are there.`);
      return ids.length;
    };
    const counts = await Promise.all(['a', 'b', 'c'].map((name, index) => terminate(name, 10 + index)));
    assert.equal((await attempt(heap, 'atomic', 'last')).outcome, 'acknowledged');
    await heap.close();
    assert.equal((await storedIds(test, location)).length, counts.reduce((sum, count) => sum + count) + 1);
  });
});

describe("a process that stalls with SQLite's lock", () => {
  it('does not keep another from opening a heap whose checkpoint is overdue', async (test) => {
    const location = await sqlite.create();
    const heap = await openLedger(test, location);
    const trigger = "CREATE TRIGGER fail AFTER INSERT ON atom_stm_checkpoints BEGIN SELECT RAISE(ABORT, 'no'); END";
    await sqlite.query(location, trigger);
    await attempt(heap, 'atomic', 'first');
    loadBallast(heap, 4);
    await heap.close();

    const stalled = new Database(location);
    stalled.exec('BEGIN IMMEDIATE');
    const ids = await Promise.race([storedIds(test, location), sleep(30_000, 'It hangs.', { ref: false })]);
    stalled.exec('ROLLBACK');
    stalled.close();
    assert.deepEqual(ids, ['first']);
  });

  it('leaves those that waited for it able to read and write', async (test) => {
    const location = await sqlite.create();
    const first = await openLedger(test, location);
    const stalled = new Database(location);
    stalled.exec('BEGIN IMMEDIATE');
    const opening = openHeap(location, { name: 'second', timeout: 5000 });
    await sleep(1000);
    stalled.exec('ROLLBACK');
    stalled.close();
    const second = await opening;
    test.after(() => second.close());
    const third = await openHeap(location, { name: 'second' });
    test.after(() => third.close());

    assert.equal((await attempt(first, 'atomic', 'first')).outcome, 'acknowledged');
    third.root('count', () => third.box(1));
    await second.sync();
    second.root('count').commute((count) => count + 1);
    assert.equal(second.root('count').get(), 2);
  });
});
