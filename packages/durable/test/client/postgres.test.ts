import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { atomicAsync } from 'atom-stm';
import { openHeap } from 'atom-stm/durable';
import pg from 'pg';
import { findPgBouncer, startPgBouncer } from '../../../../scripts/pgbouncer.js';
import { PostgresServer } from '../../../../scripts/postgres.js';
import { until } from '../faults/stored.js';
import { open, postgres } from '../support/databases.js';

const LONG = { timeout: 60_000 };
const countIn = (heap, name = 'count') => heap.root(name, () => heap.box(0));
const increment = (count, options) => atomicAsync(() => count.update((n) => n + 1), options);
const databaseOf = (location) => new URL(location).pathname.slice(1);

async function connect(test, location) {
  const client = new pg.Client(location).on('error', () => {});
  await client.connect();
  test.after(() => client.end());
  return client;
}

/** The backends of the others that use the database of `client`. */
async function backendsBeside(client, condition = 'true') {
  await client.query('SELECT pg_stat_clear_snapshot()');
  const others = "datname = current_database() AND backend_type = 'client backend' AND pid <> pg_backend_pid()";
  return (await client.query(`SELECT pid FROM pg_stat_activity WHERE ${others} AND ${condition} ORDER BY 1`)).rows;
}

describe('a client of PostgreSQL', { concurrency: true }, () => {
  it('keeps its one backend while its tables are locked', async (test) => {
    const location = await postgres.create();
    const count = countIn(await open(test, location, LONG));
    const admin = await connect(test, location);
    const before = await backendsBeside(admin);
    await admin.query('BEGIN; LOCK atom_stm_log');
    await assert.rejects(increment(count, { timeout: 6500 }), { name: 'DurabilityError', message: /holds a lock/ });
    assert.deepEqual(await backendsBeside(admin), before);
    await admin.query('COMMIT');
    assert.equal(await increment(count), 1);
  });

  for (const level of ['repeatable read', 'serializable']) {
    it(`takes a lost race for no more than that, under ${level}`, async (test) => {
      const location = await postgres.create();
      const admin = await connect(test, location);
      await admin.query(`ALTER DATABASE ${databaseOf(location)} SET default_transaction_isolation = '${level}'`);
      const heaps = await Promise.all([1, 2, 3].map(() => open(test, location, LONG)));
      const before = await backendsBeside(admin);
      const race = async (heap, index) => {
        const count = countIn(heap, `count ${index}`);
        while (count.get() < 40) await Promise.all([increment(count), count.get() % 5 === 0 && heap.sync()]);
      };
      await Promise.all(heaps.map(race));
      assert.deepEqual(await backendsBeside(admin), before);
    });
  }

  it("notifies, but holds the server's lock for that in no transaction that writes", async (test) => {
    const location = await postgres.create();
    const count = countIn(await open(test, location));
    const admin = await connect(test, location);
    // That of the heap 'default'.
    const channel = 'atom_stm_37a8eec1ce19687d';
    const heard = [];
    admin.on('notification', ({ payload }) => heard.push(payload));
    await admin.query(`
      LISTEN ${channel};
      CREATE FUNCTION mark() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN PERFORM pg_notify('${channel}', NEW.position::text); RETURN NULL; END$$;
      CREATE TRIGGER mark AFTER INSERT ON atom_stm_log FOR EACH ROW EXECUTE FUNCTION mark()`);
    await increment(count);
    await admin.query(`NOTIFY ${channel}, '0'`);
    // PostgreSQL merges equal notifications of one transaction.
    assert.deepEqual(heard, ['2', '2', '0']);
  });

  it('leaves nothing in the sessions of a pooler', { skip: findPgBouncer() === undefined }, async (test) => {
    const pooler = await startPgBouncer(await postgres.create());
    const heaps = [await openHeap(pooler.url, LONG), await openHeap(pooler.url, LONG)];
    test.after(() => Promise.all(heaps.map((heap) => heap.close())).then(pooler.stop));
    const counts = heaps.map((heap) => countIn(heap));
    for (let round = 0; round < 10; round++) await Promise.all(counts.map((count) => increment(count)));
    await until(() => counts.every((count) => count.get() === 20));
    const left = `SELECT (SELECT count(*) FROM pg_listening_channels()) + (SELECT count(*) FROM pg_prepared_statements) +
      (SELECT count(*) FROM pg_settings WHERE source = 'session' AND name <> 'application_name') AS count`;
    assert.deepEqual(await postgres.query(pooler.url, left), [{ count: '0' }]);
  });

  it("passes on the server's own error for a URL with an @ or a / in its query", async () => {
    const { host } = new URL(await postgres.create());
    const causes = {
      [`${host}/postgres?user=me@corp.example`]: /role "me@corp.example" does not exist/,
      [`postgres:s3cret@${host}/missing?application_name=shop@1.2`]: /database "missing" does not exist/,
      [`${host}/missing?user=postgres&password=s3/cret`]: /database "missing" does not exist/,
      [`127.0.0.1:s3?cret=s3@${host}/postgres`]: /not escaped/,
    };
    for (const [rest, message] of Object.entries(causes))
      await assert.rejects(openHeap(`postgres://${rest}`), { message });
  });
});

describe('a commit whose wait for a synchronous standby', () => {
  it('is cut short is acknowledged only once the server is content', async (test) => {
    const server = await PostgresServer.start({ client_min_messages: 'error' });
    const heap = await open(test, server.url(), LONG);
    const admin = await connect(test, server.url());
    test.after(() => server.dispose());
    const count = countIn(heap);
    const needStandby = async (name) => {
      await admin.query(`ALTER SYSTEM SET synchronous_standby_names = '${name}'`);
      await admin.query('SELECT pg_reload_conf()');
    };
    const waiting = () => backendsBeside(admin, "wait_event = 'SyncRep'");

    for (const cutShort of ['pg_cancel_backend', 'pg_terminate_backend']) {
      await needStandby('absent');
      // The setting takes effect when a process of the server has noticed it.
      await sleep(500);
      const before = count.get();
      let isAcknowledged = false;
      const commit = increment(count).then(() => {
        isAcknowledged = true;
      });
      for (let times = 0; times < 2; times++) {
        await until(async () => isAcknowledged || (await waiting()).length > 0);
        for (const { pid } of await waiting()) await admin.query(`SELECT ${cutShort}($1)`, [pid]);
        await sleep(200);
      }
      assert.deepEqual([isAcknowledged, count.get()], [false, before], cutShort);
      await needStandby('');
      await commit;
      assert.equal(count.get(), before + 1);
    }
  });
});
