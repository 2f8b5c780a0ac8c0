import assert from 'node:assert/strict';
import { copyFileSync, existsSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import { it } from 'node:test';
import { fileURLToPath } from 'node:url';
import { TxMap } from 'atom-stm';
import { sized } from '../../../../test/soak/size.js';
import { describeAnyDatabase, open, postgres, sqlite } from '../support/databases.js';
import { startProcess } from '../support/processes.js';
import { fail, noteIn, run, start, storeOf, succeed, until, using } from './support.js';

const WORKER = fileURLToPath(new URL('./copy.worker.js', import.meta.url));
const DRAFTS = "SELECT name FROM atom_stm_checkpoints WHERE name <> 'default' LIMIT 1";

/** Its checkpoint has a part for each megabyte. */
async function bulkyStore(database, megabytes) {
  const location = await storeOf(database, 'new');
  await using(location, async (heap) => {
    const entries = Array.from({ length: 4 * megabytes }, (_, index) => [index, `${index}`.padEnd(2 ** 18)]);
    heap.root('bulk', () => new TxMap(entries, { heap }));
    await heap.compact();
  });
  return location;
}

/** Has PostgreSQL hold each new part that meets `when` until `condition` is true. */
async function holdParts(location, when, condition) {
  const body = `BEGIN WHILE NOT (${condition}) LOOP PERFORM pg_sleep(0.01); END LOOP; RETURN NEW; END`;
  await postgres.query(location, `CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS '${body}'`);
  await postgres.query(
    location,
    `CREATE TRIGGER hold BEFORE INSERT ON atom_stm_checkpoints FOR EACH ROW WHEN (${when}) EXECUTE FUNCTION hold()`,
  );
  const sleepers = "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()";
  return () => until(async () => (await postgres.query(location, sleepers)).length > 0);
}

const bulky = await bulkyStore(sqlite, 9);
const bulkyDump = await succeed(['dump', bulky]);

describeAnyDatabase('copy and load', (database) => {
  const other = database === sqlite ? postgres : sqlite;
  const hasDraft = async (location) =>
    (database !== sqlite || existsSync(location)) &&
    (await database.query(location, DRAFTS).catch(() => [])).length > 0;

  it('a copy is of one moment, while a process writes and takes checkpoints', async (test) => {
    const from = await bulkyStore(database, sized(2, 30));
    const writer = await startProcess(test, WORKER, from, { maxBytes: 2 ** 28 });
    await writer.run('start');
    await until(async () => (await writer.run('count')) > 0);
    for (let round = 0; round < sized(1, 30); round++) {
      const [to, before] = [await other.create(), await writer.run('count')];
      await Promise.all([succeed(['copy', from, to]), succeed(['check', from])]);
      await using(to, (heap) => {
        const counts = heap.root('counts');
        const count = counts.get('up');
        assert.deepEqual([counts.get('down'), counts.size, heap.root('bulk').size], [-count, count + 2, sized(8, 120)]);
        assert.ok(count >= before);
      });
    }
    await writer.run('stop');
  });

  it('only --force replaces a heap, a process that has it open stops, and other heaps stay', async (test) => {
    const to = await storeOf(database, 'neighbour', { name: "o'ther" });
    const old = await open(test, to);
    const box = old.root('note', () => old.box('old'));
    // The source is far ahead, and has only a checkpoint.
    const from = await storeOf(sqlite, 'new');
    await using(from, async (heap) => {
      for (let count = 0; count < 10; count++) heap.root(`root ${count}`, () => count);
      await heap.compact();
    });
    await fail(['copy', from, to], /has a heap called default already.*--force/);
    box.set('still old');
    await succeed(['copy', from, to, '--force']);
    assert.throws(() => box.set('lost'), { name: 'DurabilityError', message: /does not continue/ });
    assert.deepEqual([box.get(), old.status().error.reason], ['still old', 'damaged']);
    assert.deepEqual([await noteIn(to), await noteIn(to, { name: "o'ther" })], ['new', 'neighbour']);
  });

  for (const command of sized(['load'], ['copy', 'load'])) {
    it(`a ${command} that is killed leaves nothing that opens, or the old heap, and a second try works`, async () => {
      const argsFor = (to) => (command === 'copy' ? ['copy', bulky, to] : ['load', to]);
      for (const isForced of sized([true], [false, true])) {
        const to = isForced ? await storeOf(database, 'old') : await database.create();
        const args = [...argsFor(to), ...(isForced ? ['--force'] : [])];
        const { child, ended } = start(args);
        if (command === 'load') child.stdin.write(bulkyDump.slice(0, -100));
        await until(() => child.exitCode !== null || hasDraft(to));
        child.kill('SIGKILL');
        await ended;
        // A copy may have been quicker than the signal.
        if (!(await hasDraft(to))) assert.deepEqual([command, await noteIn(to)], ['copy', 'new']);
        else if (isForced) assert.equal(await noteIn(to), 'old');
        else await assert.rejects(noteIn(to, { create: true }), { reason: 'damaged', message: /has not finished/ });
        if (await hasDraft(to)) await succeed(args, command === 'load' ? bulkyDump : '');
        assert.deepEqual([await using(to, (heap) => heap.root('bulk').size), await hasDraft(to)], [36, false]);
      }
    });
  }

  it('of two loads at once, one is whole and the other fails', async () => {
    const to = await database.create();
    const first = start(['load', to]);
    first.child.stdin.write(bulkyDump.slice(0, -100));
    await until(() => hasDraft(to));
    await succeed(['copy', await storeOf(sqlite, 'second'), to]);
    first.child.stdin.end(bulkyDump.slice(-100));
    assert.match((await first.ended).stderr, /Another process has made or replaced that heap/);
    assert.deepEqual([await noteIn(to), await hasDraft(to)], ['second', false]);
  });
});

it('a new file never opens as an empty heap, however early its command is killed', async () => {
  const to = await sqlite.create();
  const { child, ended } = start(['load', to]);
  for (const deadline = Date.now() + 60_000; !existsSync(to); ) assert.ok(Date.now() < deadline);
  child.kill('SIGKILL');
  await ended;
  await assert.rejects(noteIn(to, { create: true }), { reason: 'damaged' });
});

it('a copy starts again when a checkpoint replaces the one that it is reading', async (test) => {
  const [from, to] = [await sqlite.create(), await storeOf(postgres, 'old')];
  copyFileSync(bulky, from);
  await postgres.query(to, 'CREATE TABLE go ()');
  const heap = await open(test, from);
  const isHeld = await holdParts(to, 'true', 'EXISTS (SELECT FROM go)');
  const copying = succeed(['copy', from, to, '--force']);
  await isHeld();
  heap.root('later', () => 'later');
  await heap.compact();
  await postgres.query(to, 'INSERT INTO go DEFAULT VALUES');
  await copying;
  assert.deepEqual(await using(to, (copy) => [copy.root('later'), copy.root('bulk').size]), ['later', 36]);
});

it('a checkpoint that a process has begun of the old heap does not become that of the new one', async (test) => {
  const [from, to] = [await storeOf(sqlite, 'new'), await storeOf(postgres, 'old')];
  await using(from, (heap) => heap.compact());
  const old = await open(test, to);
  const isHeld = await holdParts(to, "NEW.name = 'default'", 'SELECT checkpoint = 1 FROM atom_stm_heaps');
  const compacting = old.compact().catch(() => {});
  await isHeld();
  await succeed(['copy', from, to, '--force']);
  await compacting;
  assert.equal(await noteIn(to), 'new');
});

it('a copy takes the heap that is named, and says when it leaves others behind', async () => {
  const [from, to] = [await storeOf(sqlite, 'first'), await sqlite.create()];
  const name = "100% 'odd' 茶";
  await using(from, (heap) => heap.root('note', () => 'second'), { name });
  await succeed(['copy', from, to, '--name', name]);
  await assert.rejects(noteIn(to), { reason: 'missing' });
  assert.match((await run(['copy', from, to])).stderr, /^note: This is only the heap default.*"100% 'odd' 茶"/);
  assert.deepEqual([await noteIn(to), await noteIn(to, { name })], ['first', 'second']);
  assert.deepEqual(
    readdirSync(dirname(to)).filter((file) => file.startsWith(`${basename(to)}.`)),
    [],
  );
});

it("a copy refuses its own source, another program's file, a missing folder and a damaged source", async () => {
  const [from, link, foreign, to] = [await storeOf(sqlite, 1), ...(await Promise.all([1, 2, 3].map(sqlite.create)))];
  symlinkSync(from, link);
  writeFileSync(foreign, 'a letter');
  await fail(['copy', from, link, '--force'], /same store/);
  await fail(['copy', from, foreign, '--force'], /not a SQLite database/);
  await fail(['copy', from, `${to}/in.db`], /There is no folder/);
  await sqlite.query(from, "UPDATE atom_stm_log SET data = x'0102'");
  await fail(['copy', from, to], /row 1 of its log fails its checksum/);
  assert.ok(!existsSync(to));
});
