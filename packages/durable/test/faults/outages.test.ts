import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { Database, describeEachDatabase, postgres, sqlite } from '../support/databases.js';
import { LONG, openLedger, SHORT, startClerk, storedIds } from './clerk.js';
import { canLimitFiles, limitFiles, onSmallDisk } from './disks.js';
import { assertTruthful, attempt, audit, ledgerIn, loadBallast, WAYS } from './ledger.js';
import { inspect, until } from './stored.js';

/** Too large for the room that a file has to spare. */
const bytes = 150_000;

/** Takes a process through an outage, and closes its heap in a second one. */
async function rideOut(test, location, { begin, end, cause, isReadable = true }) {
  await (await openLedger(test, location)).close();
  const clerk = await startClerk(test, location, isReadable ? LONG : { timeout: 500 });
  const before = await clerk.writeEachWay();
  await begin(clerk);

  if (isReadable) await clerk.run('sync');
  else await assert.rejects(clerk.run('sync'), { name: 'StoreError', reason: 'unreachable' });
  for (const way of Object.keys(WAYS)) {
    const { outcome, ms, message } = await clerk.attempt(way, { ...SHORT, bytes });
    assert.equal(outcome, 'unwritten', message);
    assert.ok(ms >= SHORT.timeout, `It gave up after ${ms} ms.`);
  }
  const patient = clerk.attempt('atomicAsync', { ...LONG, bytes });
  await until(async () => cause.test((await clerk.attempt('atomic', { ...SHORT, bytes })).message), cause);
  assert.deepEqual(await clerk.run('audit'), before);

  await end(clerk);
  assert.equal((await patient).outcome, 'acknowledged');
  const ids = await clerk.assertRecovers();

  await begin(clerk);
  const last = clerk.attempt('atomicAsync', { ...SHORT, bytes });
  assert.deepEqual(await clerk.run('audit'), ids);
  await clerk.run('close');
  await end(clerk);
  const stored = await storedIds(test, location);
  assertTruthful([await last], stored);
  assert.deepEqual(stored.slice(0, ids.length), ids);
}

describe('reads go on, and writes wait, fail truthfully and resume', () => {
  for (const how of ['cleanly', 'crash']) {
    it(`when PostgreSQL restarts: ${how}`, async (test) => {
      const server = await postgres.server();
      const outage = { begin: () => server.stop(how), end: () => server.start(), cause: /ECONNREFUSED/ };
      await rideOut(test, await postgres.create(), { ...outage, isReadable: false });
    });
  }

  describe('when the database takes no writes', { concurrency: true }, () => {
    it("since another process holds SQLite's lock", async (test) => {
      const location = await sqlite.create();
      const other = new Database(location);
      test.after(() => other.close());
      const begin = () => other.exec('PRAGMA busy_timeout = 5000; BEGIN IMMEDIATE');
      await rideOut(test, location, { begin, end: () => other.exec('ROLLBACK'), cause: /holds its lock/ });
    });

    it("since SQLite's files may not grow", { skip: !canLimitFiles }, async (test) => {
      const begin = ({ child }) => limitFiles(child, 65_536);
      const end = ({ child }) => limitFiles(child, 'unlimited');
      await rideOut(test, await sqlite.create(), { begin, end, cause: /has room/ });
    });

    it('since PostgreSQL answers with SQLSTATE 53100', async (test) => {
      const location = await postgres.create();
      const run = (sql) => () => postgres.query(location, sql);
      const begin = run(`
        CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END';
        CREATE TRIGGER refuse AFTER INSERT ON atom_stm_log EXECUTE FUNCTION refuse()`);
      await rideOut(test, location, { begin, end: run('DROP FUNCTION refuse CASCADE'), cause: /disk_full/ });
    });

    for (const database of [sqlite, postgres]) {
      it(`since the disk of ${database.name} is full`, async (test) => {
        const disk = await onSmallDisk(database);
        if (disk === null) return test.skip('Mounting is not allowed.');
        await rideOut(test, disk.location, {
          begin: () => disk.fill(),
          end: disk.free,
          cause: /is full|No space left/,
        });
      });
    }
  });
});

describeEachDatabase('a checkpoint', (database) => {
  it('that does not fit on the disk does no harm', async (test) => {
    const disk = await onSmallDisk(database);
    if (disk === null) return test.skip('Mounting is not allowed.');
    const heap = await openLedger(test, disk.location);
    const attempts = [];
    const write = async (options) => {
      attempts.push(await attempt(heap, 'atomicAsync', `${attempts.length}`, { ...options, bytes }));
      return attempts.at(-1);
    };
    loadBallast(heap, 4);
    disk.fill(2 ** 21);
    await until(async () => /is full|No space left/.test((await write(SHORT)).message));
    disk.free();
    const { head } = await inspect(database, disk.location);
    await until(async () => (await write(LONG)) && (await inspect(database, disk.location)).checkpoint > head);
    assertTruthful(attempts, audit(ledgerIn(heap)));
    assert.deepEqual(await storedIds(test, disk.location), audit(ledgerIn(heap)));
  });

  it('does not replace the log if the database has lost one of its parts', async (test) => {
    const location = await database.create();
    const heap = await openLedger(test, location);
    const trigger = 'CREATE TRIGGER lose AFTER INSERT ON atom_stm_checkpoints';
    const lose = 'DELETE FROM atom_stm_checkpoints WHERE part = 0;';
    await database.query(
      location,
      database === sqlite
        ? `${trigger} BEGIN ${lose} END`
        : `CREATE FUNCTION lose() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN ${lose} RETURN NULL; END';
          ${trigger} EXECUTE FUNCTION lose()`,
    );
    await attempt(heap, 'atomic', 'first');
    loadBallast(heap, 2);
    await heap.close();
    assert.ok((await inspect(database, location)).newestPart > 0);
    assert.deepEqual(await storedIds(test, location), ['first']);
  });
});
