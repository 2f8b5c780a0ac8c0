import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { atomic, HeapFullError, StoreError } from 'atom-stm';
import { sized } from '../../../../test/soak/size.js';
import { describeEachDatabase, open, sqlite } from '../support/databases.js';
import { takeCheckpoint } from './checkpoint.js';
import { checkSample } from './sample.js';
import { checksumOf } from './specification.js';
import { copyOfGolden, GOLDEN, stateOf, storeWith, tablesOf } from './stores.js';

const [[heap], log, [part]] = await tablesOf(sqlite, await copyOfGolden());
const middle = log.findIndex(({ data }, index) => index > 2 && data.length > 100);

function flipped(bytes, at) {
  const copy = Buffer.from(bytes);
  copy[at] ^= 0x10;
  return copy;
}

function resealed(frame, at, byte) {
  const copy = Buffer.from(frame).fill(byte, at, at + 1);
  checksumOf(copy).copy(copy);
  return copy;
}

const withHeap = (change) => [[{ ...heap, ...change }], log, [part]];
const withLog = (rows) => [[heap], rows, [part]];
const withRow = (data) => withLog(log.with(middle, { ...log[middle], data }));
const withPart = (data) => [[heap], log, [{ ...part, data }]];

/** The reason, what the message says, and the three tables. */
const STORES = {
  'a flipped bit in a row': ['damaged', /row \d+ .* checksum/, withRow(flipped(log[middle].data, 50))],
  'an emptied row': ['damaged', /row \d+ .* checksum/, withRow(Buffer.alloc(0))],
  'a row in the place of another': ['damaged', /does not continue/, withRow(log[0].data)],
  'a missing row': ['damaged', /row \d+ .* missing/, withLog(log.toSpliced(middle, 1))],
  'a missing last row': ['damaged', /row \d+ .* missing/, withLog(log.slice(0, -1))],
  'a flipped bit in a checkpoint': ['damaged', /checkpoint .* checksum/, withPart(flipped(part.data, 500))],
  'a missing part': ['damaged', /part 0 .* missing/, [[heap], log, [{ ...part, part: 1 }]]],
  'a head before its last row': ['damaged', /does not continue/, withHeap({ head: heap.head - 1 })],
  'a lost row in atom_stm_heaps': ['damaged', /no row in atom_stm_heaps/, withHeap({ name: 'another' })],
  'a newer format': ['newer', /format 4.*Upgrade/, withHeap({ format: 4 })],
  'a row of a newer format': ['newer', /format 4.*Upgrade/, withRow(resealed(log[middle].data, 8, 4))],
};

async function assertRefused(test, database, location, reason, message) {
  const before = await stateOf(database, location);
  await assert.rejects(open(test, location), (error) => {
    assert.ok(error instanceof StoreError, error.stack);
    assert.equal(error.reason, reason, error.message);
    assert.match(error.message, message);
    return true;
  });
  assert.deepEqual(await stateOf(database, location), before);
}

/** These are found in the bytes of a frame, whichever database they came from. */
const WITHIN_FRAMES = /flipped bit|in the place of|a row of a newer/;

describeEachDatabase('a store is refused unchanged', (database) => {
  for (const [title, [reason, message, tables]] of Object.entries(STORES)) {
    if (sized(database !== sqlite && WITHIN_FRAMES.test(title), false)) continue;
    it(`for ${title}`, async (test) =>
      assertRefused(test, database, await storeWith(database, tables), reason, message));
  }

  for (const table of ['atom_stm_heaps', 'atom_stm_log']) {
    it(`for another program's table called ${table}`, async (test) => {
      const location = await database.create();
      await database.query(location, `CREATE TABLE ${table} (name TEXT, colour TEXT)`);
      await assertRefused(test, database, location, 'foreign', /Nothing was changed/);
    });
  }

  it('for a missing table', async (test) => {
    const location = await storeWith(database, withHeap({}));
    await database.query(location, 'DROP TABLE atom_stm_log');
    await assertRefused(test, database, location, 'damaged', /atom_stm_log/);
  });

  it('for data that does not fit in the memory that comes with maxBytes', async (test) => {
    const location = await database.create();
    const large = await open(test, location);
    large.root('text', () => 'tea'.repeat(1_400_000));
    await large.close();
    const before = await stateOf(database, location);
    await assert.rejects(
      open(test, location, { maxBytes: 2 ** 20 }),
      (error) => error instanceof HeapFullError && /larger maxBytes/.test(error.message),
    );
    assert.deepEqual(await stateOf(database, location), before);
  });

  it('by a process that has it open, once it becomes newer', async (test) => {
    const location = await database.create();
    const older = await open(test, location);
    const box = older.root('box', () => older.box(1));
    await database.query(location, 'UPDATE atom_stm_heaps SET format = 4');
    await assert.rejects(older.sync(), { name: 'StoreError', reason: 'newer' });
    assert.throws(() => atomic(() => box.set(2)), { name: 'DurabilityError', outcome: 'unwritten' });
    assert.equal(box.get(), 1);
  });
});

describe('a file is refused unchanged', () => {
  const golden = readFileSync(GOLDEN);
  const FILES = {
    'of text': ['foreign', /not a SQLite database/, 'name,stock\n'.repeat(100)],
    'of one byte': ['foreign', /not a SQLite database/, '\n'],
    'that has lost its last page': ['damaged', /SQLite/, golden.subarray(0, -4096)],
    'that has lost its last bytes': ['damaged', /Restore/, golden.subarray(0, -100)],
    'that has only its header': ['damaged', /SQLite/, golden.subarray(0, 100)],
    'with a page of zeros': ['damaged', /SQLite/, Buffer.from(golden).fill(0, 3 * 4096, 4 * 4096)],
  };
  for (const [title, [reason, message, bytes]] of Object.entries(FILES)) {
    it(title, async (test) => {
      const location = await sqlite.create();
      writeFileSync(location, bytes);
      await assertRefused(test, sqlite, location, reason, message);
    });
  }

  it("that is another program's database", async (test) => {
    const location = await sqlite.create();
    await sqlite.query(location, 'CREATE TABLE orders (item TEXT)');
    await assertRefused(test, sqlite, location, 'foreign', /another program's/);
  });

  it('that is a folder, or in a folder that is missing', async (test) => {
    const folder = await sqlite.create();
    const refusal = (message) => ({ name: 'StoreError', reason: 'unreachable', message });
    await assert.rejects(open(test, join(folder, 'shop.db')), refusal(/there is no folder .*folder exists/));
    assert.ok(!existsSync(folder));
    mkdirSync(folder);
    await assert.rejects(open(test, folder), refusal(/it is a folder.*folder exists/));
  });
});

describeEachDatabase('the names of heaps', (database) => {
  const NAMES = ["'); DROP TABLE atom_stm_log; --", '"$1" ? \\ %', 'thé 茶🍵', 'THÉ 茶🍵', '1', '1.0'];

  it('stay data, and tell heaps apart', async (test) => {
    const location = await database.create();
    for (const name of NAMES) {
      const named = await open(test, location, { name });
      assert.equal(
        named.root('name', () => name),
        name,
      );
      await named.close();
    }
    assert.equal((await open(test, location, { name: NAMES[0] })).root('name'), NAMES[0]);
    const rows = await database.query(location, 'SELECT name FROM atom_stm_log');
    assert.deepEqual(rows.map(({ name }) => name).sort(), NAMES.toSorted());
  });

  it("keep one heap's checkpoint from the rows of another", async (test) => {
    const location = await storeWith(database, withHeap({}));
    const other = await open(test, location, { name: 'other' });
    for (let count = 0; count <= heap.head; count++) other.root(`root ${count}`, () => count);
    await takeCheckpoint(other);
    await other.close();
    checkSample(await open(test, location), 'log');
  });
});
