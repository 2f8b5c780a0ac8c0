import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { describe, it } from 'node:test';
import { checksumOf } from '../format/specification.js';
import { copyOfGolden, storeWith, tablesOf } from '../format/stores.js';
import { postgres, sqlite } from '../support/databases.js';
import { fail, storeOf, succeed, using } from './support.js';

const golden = await tablesOf(sqlite, await copyOfGolden());
const [[{ head, checkpoint }]] = golden;

const flipped = (data) => Buffer.from(data).fill(data.at(-1) ^ 1, data.length - 1);
const withHeap =
  (change) =>
  ([[heap], log, parts]) => [[{ ...heap, ...change }], log, parts];
const withLog =
  (change) =>
  ([heaps, log, parts]) => [heaps, change(log), parts];
const withPart =
  (change) =>
  ([heaps, log, [part]]) => [heaps, log, [{ ...part, ...change(part) }]];

const DAMAGE = {
  'a changed row': [
    withLog((log) => log.with(1, { ...log[1], data: flipped(log[1].data) })),
    `row ${checkpoint + 2} of its log fails its checksum`,
  ],
  'a lost row': [withLog((log) => log.toSpliced(2, 1)), `row ${checkpoint + 3} of its log is missing`],
  'a row in the place of another': [
    withLog((log) => log.with(3, { ...log[3], data: log[4].data })),
    `row ${checkpoint + 4} of its log does not continue the seal`,
  ],
  'a changed part': [withPart(({ data }) => ({ data: flipped(data) })), 'part 0 of its checkpoint fails its checksum'],
  'a lost part': [withPart(() => ({ part: 1 })), 'part 0 of its checkpoint is missing'],
  'a wrong seal': [withHeap({ seal: 1 }), 'its seal is not that of its log'],
  'an early head': [withHeap({ head: head - 1 }), 'its log goes on after its head'],
  'a wrong size': [withHeap({ checkpoint_bytes: 1 }), 'should have 1'],
};

function natural(value) {
  return value < 128 ? [value] : [128 + (value % 128), ...natural(Math.floor(value / 128))];
}

/** A store of one row, whose checksum and seal are right. Each record is its ids and its bytes. */
function storeOfRecords(records) {
  const list = (items) => [...natural(items.length), ...items];
  const data = Buffer.from([...Buffer.alloc(8), 1, ...list([0, 1, 1, 0, 0, 0]), ...records.flat().flatMap(list)]);
  data.set(checksumOf(data));
  const heap = { name: 'default', format: 1, head: 1, seal: data.readUIntBE(0, 6), checkpoint: 0, checkpoint_bytes: 0 };
  return storeWith(sqlite, [[heap], [{ name: 'default', position: 1, data }]]);
}

/** Makes box 2 the root 'a'. */
const ROOT = [
  [1, 2],
  [8, 0, 8, 1, 8, 2, 7, 2, 97, 15, 1],
];
/** Defines box 2 as a reference to the id 3, with the given tag. */
const pointer = (tag) => [
  [2, 3],
  [1, 0, 0, tag, 1],
];
const BOX = [[3], [1, 0, 0, 1]];

const NONSENSE = {
  'a root without its box': [[ROOT], 'in box 1, a reference leads to box 2, which is missing'],
  'a reference of the wrong kind': [[ROOT, BOX, pointer(18)], 'in box 2, a reference to object 3 finds a box'],
  'a reference to what was dropped': [[ROOT, BOX, pointer(15), [[3], [13]]], 'box 3, which was dropped'],
  'a write to nothing': [[[[5], [8, 0, 1]]], 'row 1 of its log makes no sense .it writes to the id 5'],
  'an unknown operation': [[[[], [99]]], 'row 1 of its log makes no sense'],
};

describe('check', { concurrency: 2 }, () => {
  for (const [index, [what, [harm, cause]]] of Object.entries(DAMAGE).entries()) {
    const database = index % 4 === 0 ? postgres : sqlite;
    it(`names ${what}, in ${database.name}`, async () =>
      void (await fail(['check', await storeWith(database, harm(golden))], new RegExp(`damaged: .*${cause}`))));
  }

  for (const [what, [records, cause]] of Object.entries(NONSENSE)) {
    it(`names ${what}`, async () =>
      void (await fail(['check', await storeOfRecords(records)], new RegExp(`damaged: .*${cause}`))));
  }

  it('passes a reference to what was freed', async () => {
    const location = await storeOfRecords([ROOT, BOX, pointer(15), [[3], [12, 0]]]);
    assert.match(await succeed(['check', location]), /^The heap default is sound/);
  });

  it('names a changed row from before the checkpoint, which a process that lags would read', async () => {
    const location = await storeOf(sqlite, 'note');
    const [, [first]] = await tablesOf(sqlite, location);
    await using(location, (heap) => heap.compact());
    await sqlite.query(location, 'INSERT INTO atom_stm_log VALUES ($1, 1, $2)', ['default', flipped(first.data)]);
    await fail(['check', location], /row 1 of its log fails its checksum/);
  });

  it('names a file that has lost its end', async () => {
    const location = await copyOfGolden();
    writeFileSync(location, readFileSync(location).subarray(0, 20_000));
    await fail(['check', location], /damaged/);
    await fail(['copy', await copyOfGolden(), location, '--force'], /This is the destination. Move it away/);
  });
});
