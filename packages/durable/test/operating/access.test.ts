import assert from 'node:assert/strict';
import { chmodSync, existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { atomic, atomicAsync, memo, ReadOnlyError, retry, SharedHeap, TxMap } from 'atom-stm';
import { openHeap } from 'atom-stm/durable';
import { stateOf } from '../format/stores.js';
import { describeEachDatabase, open, postgres, sqlite } from '../support/databases.js';
import { startProcess } from '../support/processes.js';

const MISSING = { name: 'StoreError', reason: 'missing' };

async function withCount(test, database) {
  const location = await database.create();
  const heap = await open(test, location);
  return { location, heap, count: heap.root('count', () => heap.box(1)) };
}

describeEachDatabase('a heap', (database) => {
  it('that is missing is not made by create: false, nor by readOnly', async (test) => {
    const location = await database.create();
    for (const options of [{ create: false }, { readOnly: true }])
      await assert.rejects(openHeap(location, options), MISSING);
    assert.deepEqual(await stateOf(database, location), []);

    await (await open(test, location)).close();
    const before = await stateOf(database, location);
    await assert.rejects(openHeap(location, { create: false, name: 'defualt' }), { ...MISSING, message: /"defualt"/ });
    assert.deepEqual(await stateOf(database, location), before);
    (await open(test, location, { create: false })).root('new', () => 1);
  });

  it('that is read-only follows, refuses every write, and stores nothing', async (test) => {
    const { location, heap, count } = await withCount(test, database);
    const reader = await open(test, location, { readOnly: true });
    const seen = reader.root('count', assert.fail);
    const waiting = atomicAsync(() => (seen.get() === 2 ? 'woken' : retry()));
    count.set(2);
    assert.equal(await waiting, 'woken');
    await Promise.all([heap.close(), reader.close()]);

    const before = await stateOf(database, location);
    const again = await open(test, location, { readOnly: true });
    const writes = [
      () => again.root('count').set(3),
      () => again.root('new', () => 1),
      () => again.deleteRoot('count'),
      () => new TxMap({ heap: again }),
    ];
    for (const write of writes) {
      assert.throws(write, ReadOnlyError);
      await assert.rejects(atomicAsync(write), ReadOnlyError);
    }
    await assert.rejects(again.compact(), ReadOnlyError);
    assert.equal(memo(() => again.root('count').get(), { shared: { heap: again, name: 'count' } })(), 2);
    await again.collect();
    await again.close();
    assert.deepEqual(await stateOf(database, location), before);
  });

  it('lists its roots, and deletes one in a transaction, for good', async (test) => {
    const { location, heap } = await withCount(test, database);
    for (const each of [heap, SharedHeap.create()]) {
      for (const name of ['count', 'b', 'a']) each.root(name, () => name);
      memo(() => 1, { shared: { heap: each, name: 'one' } })();
      const names = memo(() => each.rootNames());
      assert.deepEqual(names(), ['count', 'b', 'a']);
      assert.throws(() => atomic(() => each.deleteRoot('b') && assert.fail('undone')), /undone/);
      assert.deepEqual([each.deleteRoot('b'), each.deleteRoot('b'), names()], [true, false, ['count', 'a']]);
      assert.throws(() => each.root('b'), { name: 'UsageError' });
      assert.throws(() => each.deleteRoot(1), { name: 'UsageError' });
      assert.equal(
        each.root('b', () => 'again'),
        'again',
      );
    }
    assert.deepEqual((await open(test, location)).rootNames(), ['count', 'a', 'b']);
  });
});

it('an empty file, or a database that the server lacks, counts as missing', async () => {
  const file = await sqlite.create();
  writeFileSync(file, '');
  await assert.rejects(openHeap(file, { create: false }), MISSING);
  assert.equal(existsSync(`${file}-wal`), false);
  await assert.rejects(openHeap(`${await postgres.create()}_not`, { create: false }), MISSING);
});

it('a reader that may make no file waits for a writer that has yet to make all of its own', async (test) => {
  const folder = mkdtempSync(join(tmpdir(), 'atom-stm-reader-'));
  test.after(() => rmSync(folder, { recursive: true }));
  const file = join(folder, 'heap.db');
  const heap = await open(test, file);
  heap.root('count', () => heap.box(1));
  await heap.close();
  const reader = await startProcess(test, new URL('./access.worker.js', import.meta.url), await sqlite.create());
  await reader.run('close');
  if (!(await reader.run('giveUpRights'))) return test.skip('The user nobody cannot read this repository.');

  writeFileSync(`${file}-wal`, '');
  chmodSync(folder, 0o555);
  const reading = reader.run('read', file).catch((error) => error);
  await Promise.race([reading, sleep(700)]);
  chmodSync(folder, 0o755);
  rmSync(`${file}-wal`);
  assert.equal(await reading, 1);
});

it('a role of PostgreSQL that may only select can follow a heap', async (test) => {
  const { location, count } = await withCount(test, postgres);
  await postgres.query(
    location,
    `CREATE ROLE onlooker LOGIN PASSWORD 'looks'; GRANT SELECT ON ALL TABLES IN SCHEMA public TO onlooker;
    ALTER ROLE onlooker SET default_transaction_read_only = on`,
  );
  const url = Object.assign(new URL(location), { username: 'onlooker', password: 'looks' });
  const reader = await open(test, url, { readOnly: true });
  count.set(2);
  await reader.sync();
  assert.equal(reader.root('count').get(), 2);
});
