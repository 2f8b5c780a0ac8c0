import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import {
  copyFileSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { atomicAsync } from 'atom-stm';
import { blocksOf } from '../../../../test/docs/markdown.js';
import { open, sqlite } from '../support/databases.js';
import { startProcess } from '../support/processes.js';

const WORKER = new URL('./counter.worker.js', import.meta.url);
const countIn = (heap) => heap.root('count', () => heap.box(0));

/** In another process, since libsql would keep the file open in this one. */
function backUp(file, copy) {
  const program = "new (require('libsql'))(process.argv[1]).prepare('VACUUM INTO ?').run([process.argv[2]])";
  execFileSync(process.execPath, ['--eval', program, file, copy]);
}

describe('a commit is refused, and so is sync(), once', () => {
  const MISHAPS = {
    'the file is deleted': (file) => rmSync(file),
    'the file is moved': (file) => renameSync(file, `${file}.moved`),
    'the file is replaced': (file) => renameSync(`${file}.copy`, file),
    'its write-ahead log is deleted': (file) => rmSync(`${file}-wal`),
    'the index of that is deleted': (file) => rmSync(`${file}-shm`),
    'the link to it leads elsewhere': (file, link) => [rmSync(link), symlinkSync(`${file}.copy`, link)],
  };
  for (const [title, happen] of Object.entries(MISHAPS)) {
    it(title, async (test) => {
      const [file, link] = [await sqlite.create(), await sqlite.create()];
      const first = await open(test, file);
      countIn(first).set(1);
      await first.close();
      copyFileSync(file, `${file}.copy`);
      symlinkSync(file, link);
      const heap = await open(test, link);
      happen(file, link);
      const message = /deleted or moved|replaced/;
      await assert.rejects(
        atomicAsync(() => countIn(heap).set(2)),
        { outcome: 'unwritten', message },
      );
      await assert.rejects(heap.sync(), { name: 'StoreError', message });
      assert.equal(countIn(heap).get(), 1);
    });
  }
});

it('a commit is refused once an older backup is copied over the file', async (test) => {
  const file = await sqlite.create();
  const peer = await startProcess(test, WORKER, file);
  await peer.run('count', 1);
  backUp(file, `${file}.backup`);
  await peer.run('count', 500);
  copyFileSync(`${file}.backup`, file);
  await assert.rejects(peer.run('count', 1), { outcome: 'unwritten', message: /overwritten|damaged/ });
});

/** A process whose driver is libsql behind `hooks`, the source of an object that hears of each `exec`. */
async function startWithHooks(test, file, hooks) {
  const folder = await sqlite.create();
  mkdirSync(join(folder, 'better-sqlite3'), { recursive: true });
  const driver = `
    const Libsql = require(${JSON.stringify(createRequire(import.meta.url).resolve('libsql'))});
    const [fs, file] = [require('node:fs'), ${JSON.stringify(file)}];
    const hooks = ${hooks};
    module.exports = class extends Libsql {
      exec(sql) { hooks.before?.(sql, this); super.exec(sql); }
    };`;
  writeFileSync(join(folder, 'better-sqlite3/index.js'), driver);
  const execArgv = process.allowedNodeEnvironmentFlags.has('--experimental-sqlite') ? ['--no-experimental-sqlite'] : [];
  const env = { ...process.env, NODE_PATH: folder, NODE_OPTIONS: execArgv.join(' ') };
  return startProcess(test, WORKER, file, {}, { env });
}

it('a commit during which the file goes is not acknowledged', async (test) => {
  const file = await sqlite.create();
  const hooks = `{ before(sql) { if (sql === 'COMMIT' && fs.existsSync(file + '.now')) fs.rmSync(file); } }`;
  const peer = await startWithHooks(test, file, hooks);
  await peer.run('count', 1);
  writeFileSync(`${file}.now`, '');
  await assert.rejects(peer.run('count', 1), { name: 'DurabilityError', outcome: 'unknown' });
});

// Before 3.51.3, SQLite loses commits if a writer starts the log again while another process copies it.
it('the write-ahead log stays short, and is copied only while no other process can write', async (test) => {
  const file = await sqlite.create();
  const hooks = `{
    before(sql, database) {
      if (sql === 'COMMIT' && database.prepare('PRAGMA wal_autocheckpoint').all()[0].wal_autocheckpoint !== 0)
        throw new Error('SQLite would copy it by itself');
      if (!/wal_checkpoint/.test(sql)) return;
      const rival = new Libsql(file);
      try {
        rival.exec('PRAGMA busy_timeout = 0; BEGIN IMMEDIATE; ROLLBACK');
        fs.appendFileSync(file + '.unlocked', '.');
      } catch {}
      rival.close();
    },
  }`;
  const peer = await startWithHooks(test, file, hooks);
  await peer.run('count', 200, 100_000);
  assert.ok(statSync(`${file}-wal`).size < 8 * 2 ** 20);
  await peer.run('close');
  assert.equal(statSync(`${file}.unlocked`, { throwIfNoEntry: false }), undefined);
  assert.equal(countIn(await open(test, file)).get(), 200);
});

it("the manual's restore gives the backup's data, after a process was killed", async (test) => {
  const file = await sqlite.create();
  const folder = `${file}.folder`;
  mkdirSync(folder);
  const shop = join(folder, 'shop.db');
  const peer = await startProcess(test, WORKER, shop);
  await peer.run('count', 10);
  backUp(shop, join(folder, 'backup.db'));
  await peer.run('count', 5);
  await peer.kill();
  const { code } = blocksOf(readFileSync('docs/operating.md', 'utf8')).find(({ code }) =>
    code.includes('cp backup.db'),
  );
  execFileSync('sh', ['-ec', code], { cwd: folder });
  assert.equal(countIn(await open(test, shop)).get(), 10);
});
