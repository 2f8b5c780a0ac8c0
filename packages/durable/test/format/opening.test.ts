import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { createServer } from 'node:net';
import { basename, join } from 'node:path';
import { describe, it } from 'node:test';
import { pathToFileURL } from 'node:url';
import { inspect, promisify } from 'node:util';
import { openHeap } from 'atom-stm/durable';
import { open, postgres, sqlite } from '../support/databases.js';
import { stateOf } from './stores.js';

/** All that a CommonJS program prints. */
async function outputOf(program, cwd = '.', flags = []) {
  const options = { cwd, env: { ...process.env, NODE_PATH: '' } };
  const { stdout, stderr } = await promisify(execFile)(process.execPath, [...flags, '-e', program], options);
  return stdout + stderr;
}

/** Prints the whole error of each, with its stack and cause, and then its name and reason. */
const opening = (...locations) => `
  (async () => {
    for (const location of ${JSON.stringify(locations)}) {
      await require('atom-stm/durable').openHeap(location, { maxBytes: 2 ** 22 }).then(
        (heap) => heap.close().then(() => console.log('=> opened')),
        (error) => console.log(util.inspect(error, { showHidden: true, depth: 9 }), '\\n=>', error.reason ?? error.name),
      );
    }
  })()`;

const outcomesIn = (output) => [...output.matchAll(/^=> (.*)/gm)].map(([, outcome]) => outcome);

async function closedPort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

describe('the arguments of openHeap', () => {
  it('must be a path or a PostgreSQL URL', async () => {
    const others = ['mysql://127.0.0.1/shop', 'sqlite:shop.db', 'file:shop.db', 'postgres:/shop', 'file:///a%2Fb'];
    for (const location of [undefined, null, 1, {}, '', ':memory:', 'shop\0.db', ...others])
      await assert.rejects(openHeap(location), { name: 'UsageError' }, inspect(location));
  });

  it('must have known options with sound values, or no file is made', async () => {
    const location = await sqlite.create();
    const bad = {
      name: ['', 1, 'a\0', '\ud800', 'a'.repeat(201)],
      maxBytes: [2 ** 20 - 1, 2 ** 32 + 1, NaN, '1000000000'],
      timeout: [0, -1, NaN, '1', null],
      signal: [{}, null],
      onProgress: [1],
      readOnly: [1],
      create: ['no'],
      migrations: [() => {}, [1], Array(1)],
      colour: ['red'],
      toString: [1],
    };
    for (const [name, values] of Object.entries(bad)) {
      for (const value of values)
        await assert.rejects(openHeap(location, { [name]: value }), {
          name: 'OptionError',
          message: RegExp(`'${name}'`),
        });
    }
    for (const options of [null, 'shop']) await assert.rejects(openHeap(location, options), { name: 'OptionError' });
    assert.deepEqual(await stateOf(sqlite, location), []);
  });

  it('may name any file, by path or URL, which is all that is left after close', async (test) => {
    const path = `${await sqlite.create()} thé's 50%#1.db`;
    const heap = await open(test, path, { name: undefined, timeout: Infinity });
    heap.root('answer', () => 42);
    await heap.close();
    assert.deepEqual(
      (await stateOf(sqlite, path)).map(([name]) => name),
      [basename(path)],
    );
    assert.equal((await open(test, pathToFileURL(path))).root('answer'), 42);
  });
});

it('no error or output shows a password', async () => {
  const server = await postgres.server();
  const rules = join(server.folder, 'pg_hba.conf');
  await postgres.query(server.url(), "CREATE ROLE clerk SUPERUSER LOGIN PASSWORD 'right/s3cret'");
  writeFileSync(rules, `host all clerk 127.0.0.1/32 scram-sha-256\n${readFileSync(rules, 'utf8')}`);
  await server.stop();
  await server.start();
  const [live, closed] = [server.port, await closedPort()].map((port) => `127.0.0.1:${port}`);
  const outcomes = {
    [`postgres://clerk:right%2Fs3cret@${live}/postgres`]: 'opened',
    [`postgres://clerk:right%2Fs3cret@${live}/missing`]: 'unreachable',
    [`postgres://clerk:wrong@s3cret@${live}/postgres`]: 'unreachable',
    [`postgresql://clerk@${live}/postgres?password=s3cret`]: 'unreachable',
    [`postgres://clerk:s3cret@${closed}/shop`]: 'unreachable',
    // What comes before a character that should have been escaped is taken for the host and the port.
    [`postgres://127.0.0.1:s3cret#s3cret@${closed}/shop`]: 'unreachable',
    [`postgres://${live}/s3cret@${closed}/shop?user=postgres`]: 'unreachable',
    [`postgress://clerk:s3cret@${closed}/shop`]: 'UsageError',
    [`clerk:s3cret/s3cret@${closed}/shop`]: 'UsageError',
    'host=127.0.0.1 password=s3cret': 'UsageError',
    'Server=127.0.0.1/shop;Pwd=s3cret': 'UsageError',
  };
  const output = await outputOf(opening(...Object.keys(outcomes)));
  assert.deepEqual(outcomesIn(output), Object.values(outcomes));
  assert.doesNotMatch(output, /s3cret/);
  for (const cause of [/"missing" does not exist/, /password authentication failed/, /ECONNREFUSED/, /not escaped/])
    assert.match(output, cause);
});

it('a root whose maker is asynchronous is refused for that', async (test) => {
  const heap = await open(test, await sqlite.create());
  for (const make of [async () => heap.box(1), () => Promise.reject(heap.box(1))])
    assert.throws(() => heap.root('count', make), {
      name: 'UsageError',
      message: /root 'count' cannot be async/,
    });
  assert.equal(
    heap.root('count', () => 2),
    2,
  );
});

describe("Node's flags", () => {
  it('may have each worker send messages of its own, as --watch does', async () => {
    const preload = `${await sqlite.create()}.cjs`;
    writeFileSync(preload, "require('node:worker_threads').parentPort?.postMessage({ 'watch:require': [] });");
    const program = `process.env.NODE_OPTIONS = ${JSON.stringify(`--require "${preload}"`)}; ${opening(await sqlite.create())}`;
    assert.equal(await outputOf(program), '=> opened\n');
  });

  it('for permissions hold for the database, and for the thread that talks to it', async () => {
    const model = process.allowedNodeEnvironmentFlags.has('--permission')
      ? '--permission'
      : '--experimental-permission';
    const location = await sqlite.create();
    const run = (...flags) =>
      outputOf(opening(location), '.', [model, '--no-warnings', '--allow-fs-read', '*', ...flags]);
    const writing = `--allow-fs-write=${location}*`;
    assert.match(await run(writing), /StoreError.*--allow-worker/);
    assert.match(await run('--allow-worker'), /StoreError.*--allow-fs-write=/);
    if (!isBuiltin('node:sqlite')) assert.deepEqual(outcomesIn(await run('--allow-worker', writing)), ['no driver']);
    assert.deepEqual(await stateOf(sqlite, location), []);
    assert.equal(await run('--allow-worker', '--allow-addons', writing), '=> opened\n');
  });
});

describe('the drivers', () => {
  /** A project that has installed atom-stm and these packages. */
  async function projectWith(...packages) {
    const folder = await sqlite.create();
    const modules = join(folder, 'node_modules');
    for (const part of ['package.json', 'dist/index.cjs', 'dist/durable.cjs', 'dist/sequencer.cjs'])
      cpSync(part, join(modules, 'atom-stm', part));
    for (const name of ['immutable', 'fast-deep-equal', ...packages])
      symlinkSync(realpathSync(join('node_modules', name)), join(modules, name), 'junction');
    return folder;
  }

  it('are named if they are missing', async () => {
    const output = await outputOf(
      opening(`postgres://127.0.0.1:${await closedPort()}/shop`, 'shop.db'),
      await projectWith(),
    );
    assert.deepEqual(outcomesIn(output), ['no driver', isBuiltin('node:sqlite') ? 'opened' : 'no driver']);
    assert.match(output, /npm install pg/);
    if (!isBuiltin('node:sqlite')) assert.match(output, /npm install libsql.*npm install better-sqlite3/);
  });

  it('are passed over if they do not load', async () => {
    const folder = await projectWith('libsql');
    const unbuilt = "module.exports = function () { throw new Error('Could not locate the bindings file.'); };";
    mkdirSync(join(folder, 'node_modules/better-sqlite3'));
    writeFileSync(join(folder, 'node_modules/better-sqlite3/index.js'), unbuilt);
    assert.equal(await outputOf(opening('shop.db'), folder), '=> opened\n');
  });

  it('are passed over if they are for a later Node', async () => {
    const folder = await projectWith('libsql');
    const stub = join(folder, 'node_modules/better-sqlite3');
    const major = Number.parseInt(process.versions.node, 10);
    mkdirSync(stub);
    writeFileSync(join(stub, 'index.js'), "process.kill(process.pid, 'SIGKILL');");
    for (const node of [`>=${major + 1}`, `${major + 2}.x || ^${major}.999.0`]) {
      writeFileSync(join(stub, 'package.json'), JSON.stringify({ engines: { node } }));
      assert.equal(await outputOf(opening('shop.db'), folder), '=> opened\n');
    }
  });

  it('are not loaded, and no thread is started, by an import', async () => {
    const program = `
      process.on('worker', () => console.log('a worker'));
      Promise.all([import('atom-stm'), import('atom-stm/durable')]).then(() => {
        const loaded = [...Object.keys(require.cache), ...process.moduleLoadList];
        console.log(loaded.filter((name) => /sqlite|libsql|\\bpg\\b|sequencer/.test(name)));
      })`;
    assert.equal(await outputOf(program), '[]\n');
  });
});
