import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { it } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { atomicAsync, StoreError, TxMap } from 'atom-stm';
import { DatabaseProxy } from '../faults/proxy.js';
import { inspect, until } from '../faults/stored.js';
import { takeCheckpoint } from '../format/checkpoint.js';
import { stateOf } from '../format/stores.js';
import { Item } from '../shop.js';
import { describeAnyDatabase, open, postgres, sqlite } from '../support/databases.js';

const mapIn = (heap) => heap.root('map', () => new TxMap({ heap }));

describeAnyDatabase('compact()', (database) => {
  it('leaves only a checkpoint, while commits go on here and in another process', async (test) => {
    const location = await database.create();
    const [heap, other] = [await open(test, location), await open(test, location)];
    for (let key = 0; key < 50; key++) mapIn(heap).set(key % 5, { key });
    const before = heap.status();
    assert.deepEqual([before.position, before.checkpointBytes], [(await inspect(database, location)).head, 0]);
    assert.ok(before.logBytes > 500);

    await Promise.all([heap.compact(), heap.compact()]);
    assert.deepEqual(await database.query(location, 'SELECT position FROM atom_stm_log'), []);
    const after = heap.status();
    assert.ok(after.logBytes === 0 && after.checkpointBytes > 0 && after.position > before.position);

    const writing = [heap, other].map(async (each, index) => {
      for (let key = 0; key < 100; key++) await atomicAsync(() => void mapIn(each).set(`${index}.${key}`, key));
    });
    await Promise.all([heap.compact(), other.compact(), ...writing]);
    assert.equal(mapIn(await open(test, location)).size, 205);
  });
});

it('compact() and close() leave no trace of deleted data in a SQLite file', async (test) => {
  const location = await sqlite.create();
  const earlier = await open(test, location);
  for (let key = 0; key < 200; key++) mapIn(earlier).set(`secret key ${key}`, 'secret street'.repeat(key));
  earlier.root('secret root', () => earlier.new(Item, 'secret item', 1));
  await takeCheckpoint(earlier);
  await earlier.close();
  assert.ok(readFileSync(location).includes('secret'));

  const heap = await open(test, location);
  const kept = heap.root('secret root');
  mapIn(heap).clear();
  mapIn(heap).set('open', 'secret until it is replaced').set('open', 'street');
  heap.deleteRoot('secret root');
  await heap.compact();
  assert.equal(kept.stock, 1);
  await heap.close();
  const files = await stateOf(sqlite, location);
  assert.deepEqual(
    files.map(([, bytes]) => bytes.includes('secret')),
    [false],
  );
  assert.deepEqual([...mapIn(await open(test, location))], [['open', 'street']]);
});

it('status() tells when a SQLite file is gone', async (test) => {
  const location = await sqlite.create();
  const heap = await open(test, location);
  mapIn(heap).set(1, 1);
  rmSync(location);
  await until(() => !heap.status().connected);
  assert.deepEqual([heap.status().error.reason, mapIn(heap).get(1)], ['damaged', 1]);
});

it('compact() ends when its thread closes a heap that another still has', async (test) => {
  const heap = await open(test, await sqlite.create());
  await atomicAsync(() => {
    for (let key = 0; key < 20_000; key++) mapIn(heap).set(key, { key });
  });
  const worker = new Worker(new URL('./upkeep.worker.js', import.meta.url), { workerData: heap.handle });
  test.after(() => worker.terminate());
  await once(worker, 'message');
  const { position } = heap.status();
  let hasEnded = false;
  heap.compact().then(
    () => (hasEnded = true),
    ({ name }) => (hasEnded = name === 'AttachError'),
  );
  while (heap.status().position === position) await nextTurn();
  await heap.close();
  await until(() => hasEnded, 'the end of compact()');
});

it('status() and a warning tell when the database is lost, and when it is back', async (test) => {
  const proxy = await DatabaseProxy.start(test, await postgres.create());
  const heap = await open(test, proxy.location, { timeout: 60_000 });
  const [map, warnings] = [await atomicAsync(() => mapIn(heap)), []];
  const hear = ({ name, message }) => name === 'ConnectionWarning' && warnings.push(message.match(/lost|back/)[0]);
  process.on('warning', hear);
  test.after(() => process.off('warning', hear));
  const { syncedAt, ...healthy } = heap.status();
  assert.deepEqual([healthy.connected, healthy.error, healthy.pending], [true, undefined, 0]);
  assert.ok(syncedAt <= Date.now() && syncedAt > Date.now() - 60_000);

  for (const expected of [
    ['lost', 'back'],
    ['lost', 'back', 'lost', 'back'],
  ]) {
    proxy.cut();
    await until(() => !heap.status().connected && heap.status().error !== undefined);
    const lost = heap.status();
    assert.ok(lost.error instanceof StoreError && lost.error.reason === 'unreachable');
    await assert.rejects(
      atomicAsync(() => void map.set(1, 1), { timeout: 400 }),
      { outcome: 'unwritten' },
    );
    const commit = atomicAsync(() => void map.set(2, 2));
    assert.deepEqual([heap.status().pending, heap.status().syncedAt], [1, lost.syncedAt]);
    proxy.mend();
    await commit;
    await until(() => warnings.length >= expected.length);
    const { connected, error, pending, position } = heap.status();
    assert.deepEqual(
      [connected, error, pending, position, warnings],
      [true, undefined, 0, lost.position + 1, expected],
    );
  }
});
