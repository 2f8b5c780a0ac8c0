import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { totalmem } from 'node:os';
import { describe, it } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import { atomic, atomicAsync, HeapFullError, TxArray, TxMap, TxQueue } from 'atom-stm';
import { itInSoak, sized } from '../../../../test/soak/size.js';
import { takeCheckpoint } from '../format/checkpoint.js';
import { describeAnyDatabase, describeEachDatabase, open, sqlite } from '../support/databases.js';
import { startProcess } from '../support/processes.js';

const WORKER = new URL('./limits.worker.js', import.meta.url);
const MiB = 2 ** 20;
const SMALL = { maxBytes: MiB };
const mapIn = (heap, name = 'map') => heap.root(name, () => new TxMap({ heap }));

/** Adds entries, in ever smaller commits, until one alone is refused. */
function fill(map, valueFor) {
  for (let count = 512; count >= 1; ) {
    try {
      atomic(() => Array.from({ length: count }, () => map.set(`key ${map.size}`, valueFor(map.size))));
    } catch (error) {
      assert.ok(error instanceof HeapFullError, error.stack);
      count /= 2;
    }
  }
}

describeAnyDatabase('a durable heap', (database) => {
  it('takes data up to three quarters of maxBytes, whatever its characters', async (test) => {
    for (const character of sized(['a', '\u2019'], ['a', 'é', '\u2019'])) {
      const location = await database.create();
      const heap = await open(test, location, SMALL);
      fill(mapIn(heap), (n) => character.padEnd(1000, `${n}`));
      const { liveBytes, maxBytes } = heap.stats();
      assert.ok(maxBytes === MiB && liveBytes > 0.74 * MiB && liveBytes <= 0.75 * MiB, `${liveBytes}`);
      assert.deepEqual([...mapIn(await open(test, location, SMALL))], [...mapIn(heap)]);
    }
  });

  it('that is full takes what adds no data, and still nothing else', async (test) => {
    const heap = await open(test, await database.create(), SMALL);
    const [map, other, status] = [mapIn(heap), mapIn(heap, 'other'), heap.root('status', () => heap.box('open'))];
    const array = heap.root('array', () => new TxArray([...Array(5000).keys()], { heap }));
    const queue = heap.root('queue', () => new TxQueue({ heap }));
    other.set('text', 'a'.repeat(10_000));
    fill(map, (n) => n);
    const { size } = map;

    status.set('cancelled');
    atomic(() => Array.from(map, ([key, value]) => map.set(key, value + 0.5)));
    atomic(() => Array.from({ length: 500 }, (_, n) => other.set('text', `${n}`.padEnd(10_000))));
    atomic(() => Array.from(map, ([key, value], index) => index % 2 && map.delete(key) && other.set(key, value)));
    array.reverse();
    atomic(() => Array.from({ length: 100 }, () => queue.put(array.pop())));
    assert.deepEqual([map.size + other.size, other.get('key 1'), array.at(0)], [size + 1, 1.5, 4999]);
    assert.throws(() => array.push('a'.repeat(200_000)), { name: 'HeapFullError', message: /may take 786,432 bytes/ });
  });

  it('refuses only those of the commits in flight that do not fit', async (test) => {
    const heap = await open(test, await database.create(), SMALL);
    const map = mapIn(heap);
    const write = (id) => atomicAsync(() => void map.set(id, 'a'.repeat(id % 4 === 0 ? 900_000 : 100)));
    const results = await Promise.allSettled(Array.from({ length: 20 }, (_, id) => write(id)));
    for (const [id, { reason }] of results.entries())
      assert.deepEqual([reason?.name, map.has(id)], id % 4 === 0 ? ['HeapFullError', false] : [undefined, true]);
  });

  it('names the thread whose old snapshot has all its room, and goes on when that ends', async (test) => {
    const heap = await open(test, await database.create(), SMALL);
    const text = heap.root('text', () => heap.box(''));
    const reader = atomicAsync(() => nextTurn(text.get()));
    const overwrite = () => Array.from({ length: 50 }, (_, n) => text.set(`${n}`.padEnd(200_000)));
    assert.throws(overwrite, { name: 'HeapFullError', heldByThread: 0 });
    assert.equal(await reader, '');
    overwrite();
  });

  it('lets a paused process catch up, when all the data of a full heap has been replaced', async (test) => {
    const location = await database.create();
    const heap = await open(test, location, SMALL);
    const map = mapIn(heap);
    fill(map, () => '0'.repeat(5000));
    const paused = await startProcess(test, WORKER, location, SMALL);
    paused.child.kill('SIGSTOP');
    for (let round = 1; round <= 8; round++) {
      for (const key of [...map.keys()]) await atomicAsync(() => void map.set(key, `${round}`.repeat(5000)));
    }
    const [{ first }] = await database.query(location, 'SELECT min(position) AS first FROM atom_stm_log');
    assert.ok(first > map.size);
    paused.child.kill('SIGCONT');
    assert.deepEqual(await paused.run('firstCharacters'), Array(map.size).fill('8'));
    await paused.run('remove', 'key 0');
  });

  it('refuses what is far too large without copying it', async (test) => {
    const peer = await startProcess(test, WORKER, await database.create(), SMALL);
    for (const kind of ['text', 'texts', 'bytes', 'entries', 'commute']) {
      const { name, grownBytes } = await peer.run('writeTooMuch', kind);
      assert.ok(name === 'HeapFullError' && grownBytes < 100 * MiB, `${kind}: ${name}, ${grownBytes} bytes`);
    }
  });
});

// Each was written by 0.1.0, in a heap of 1 MiB. Its last commit was logged, and then fitted in no replica.
describe('a store that an earlier release has overfilled opens with its own maxBytes, and can be emptied', () => {
  const CHECKS = {
    'wide-texts': (map) => assert.deepEqual([map.size, map.get(7)], [70, `It\u2019s ${'a'.repeat(10_000)}7`]),
    'bulk-delete': (map) => assert.deepEqual([map.has('key 10'), map.get('key 11')], [false, 11]),
  };
  for (const [name, check] of Object.entries(CHECKS)) {
    it(name, async (test) => {
      const location = await sqlite.create();
      writeFileSync(location, gunzipSync(readFileSync(`packages/durable/test/room/${name}.db.gz`)));
      const heap = await open(test, location, SMALL);
      const map = mapIn(heap);
      check(map);
      atomic(() => [...map.keys()].map((key, index) => index % 10 === 0 && map.delete(key)));
      map.clear();
      map.set('new', 1);
      assert.deepEqual([...mapIn(await open(test, location, SMALL))], [['new', 1]]);
    });
  }
});

it('a commit that is too large for its timeout says that the time went to this process', async (test) => {
  const impatient = await open(test, await sqlite.create(), { timeout: 1 });
  await assert.rejects(
    atomicAsync(
      () =>
        new TxMap(
          Array.from({ length: 100_000 }, (_, id) => [id, { id }]),
          { heap: impatient },
        ),
    ),
    {
      name: 'DurabilityError',
      message: /spent [\d,]+ ms encoding commits, [\d,]+ ms applying .* Split large transactions/,
    },
  );
});

it('a commit that its own thread has kept from being sent does not blame the database', async (test) => {
  const heap = await open(test, await sqlite.create());
  const map = mapIn(heap);
  const commit = atomicAsync(() => void map.set('late', 1), { timeout: 200 });
  for (let job = 0; job < 20; job++) await null;
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 250);
  await assert.rejects(commit, { outcome: 'unwritten', message: /ms on other work\. Split large transactions/ });
});

it('heaps of the default size do not keep their process from starting others', async (test) => {
  const location = await sqlite.create();
  // Their addresses come to more than the machine has memory.
  for (let bytes = 0; bytes < Math.min(totalmem(), 2 ** 35); bytes += 2 ** 32)
    await open(test, location, { maxBytes: undefined });
  assert.equal(spawnSync(process.execPath, ['--version']).status, 0);
});

describeEachDatabase('a large value', (database) => {
  it('is read back from the log and from a checkpoint', async (test) => {
    const [location, options] = [await database.create(), { maxBytes: 2 ** 30, timeout: 120_000 }];
    const bytes = Buffer.alloc(sized(3, 600) * MiB, 'a pattern of 29 bytes, or so.');
    const follower = await open(test, location, options);
    const heap = await open(test, location, options);
    await atomicAsync(() => void mapIn(heap).set('file', bytes));
    await follower.sync();
    assert.ok(mapIn(follower).get('file').equals(bytes));
    await takeCheckpoint(heap);
    await Promise.all([heap.close(), follower.close()]);
    await database.query(
      location,
      'DELETE FROM atom_stm_log WHERE position <= (SELECT checkpoint FROM atom_stm_heaps)',
    );
    assert.ok(
      mapIn(await open(test, location, options))
        .get('file')
        .equals(bytes),
    );
  });
});

describe('too many things for the JavaScript heap', () => {
  const start = (test, location, megabytes) =>
    startProcess(
      test,
      WORKER,
      location,
      { maxBytes: 2 ** 28, timeout: 120_000 },
      { execArgv: [`--max-old-space-size=${megabytes}`] },
    );
  const MEGABYTES = sized(32, 48);
  const TOO_MANY = { name: 'HeapFullError', message: /--max-old-space-size/ };

  for (const kind of sized(['objects'], ['objects', 'boxes', 'records', 'numbers'])) {
    it(`are refused in one commit, and taken in many, after which they open again and can be changed: ${kind}`, async (test) => {
      const location = await sqlite.create();
      const writer = await start(test, location, MEGABYTES);
      await assert.rejects(writer.run('addAtOnce', kind), TOO_MANY);
      await writer.run('addBitByBit', kind, sized(8, 300));
      const summary = await writer.run('summarize');
      assert.equal(summary.size, sized(8000, 300_000));
      assert.equal(summary.sum, (summary.size * (summary.size - 1)) / 2);
      await writer.run('checkpoint');
      await writer.kill();

      const again = await start(test, location, MEGABYTES);
      assert.deepEqual(await again.run('summarize'), summary);
      await again.run('remove', 0);
      assert.equal(await (await start(test, location, 16)).run('remove', 1), true);
    });
  }

  itInSoak('are taken in the place of larger values, and refused if they are numbers in one commit', async (test) => {
    const location = await sqlite.create();
    const writer = await start(test, location, MEGABYTES);
    await assert.rejects(writer.run('addAtOnce', 'numbers'), TOO_MANY);
    await writer.run('tradeBytesForBoxes');
    await writer.kill();
    assert.equal(await (await start(test, location, MEGABYTES)).run('remove', 0), true);
  });

  itInSoak('do not come of more text than it holds, as that is read or goes into a checkpoint', async (test) => {
    const location = await sqlite.create();
    const peer = await start(test, location, 32);
    await peer.run('addTexts', 130);
    const [{ bytes }] = await sqlite.query(location, 'SELECT checkpoint_bytes AS bytes FROM atom_stm_heaps');
    assert.ok(bytes > 20 * MiB, `${bytes}`);
    await assert.rejects(peer.run('keepTexts'), TOO_MANY);
    assert.deepEqual(await peer.run('readTexts'), [...Array(130).keys()]);
  });
});
