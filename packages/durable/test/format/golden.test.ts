// Every release must pass these with every golden store that was ever released. See docs/format.md.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { it } from 'node:test';
import { fileURLToPath } from 'node:url';
import { open, postgres, sqlite } from '../support/databases.js';
import { takeCheckpoint } from './checkpoint.js';
import { checkSample, PLACES } from './sample.js';
import { compoundKey, StoredHeap } from './specification.js';
import { copyOfGolden, storeWith, tablesOf } from './stores.js';
import { checkTables, KEYS } from './tables-sample.js';

const golden = await tablesOf(sqlite, await copyOfGolden());

const COPIES = {
  'as a file': copyOfGolden,
  'copied row by row to SQLite': () => storeWith(sqlite, golden),
  'copied row by row to PostgreSQL': () => storeWith(postgres, golden),
};

for (const [how, copy] of Object.entries(COPIES)) {
  it(`the golden store, ${how}, opens whole and takes writes`, async (test) => {
    const location = await copy();
    const heap = await open(test, location);
    for (const place of PLACES) checkSample(heap, place);
    for (const place of PLACES) {
      const { ann, map, array, queue } = heap.root(place);
      ann.nickname = place;
      map.set(ann, heap.box('new'));
      array.push('pushed');
      assert.deepEqual([queue.offer('fits'), queue.offer('does not'), queue.take()], [true, false, 'tea']);
    }
    await heap.close();

    const again = await open(test, location);
    for (const place of PLACES) {
      const { ann, map, array, queue } = again.root(place);
      const found = [ann.nickname, map.get(ann).get(), map.size, array.at(-1), [...queue].at(-1)];
      assert.deepEqual(found, [place, 'new', 6, 'pushed', 'fits']);
    }
  });
}

it('the golden store is whole after a checkpoint of this release', async (test) => {
  const location = await copyOfGolden();
  const heap = await open(test, location);
  await takeCheckpoint(heap);
  await heap.close();
  const again = await open(test, location);
  for (const place of PLACES) checkSample(again, place);
  await again.close();
  const [[{ checkpoint }]] = await tablesOf(sqlite, location);
  assert.ok(checkpoint > golden[0][0].head);
});

it('the golden store is as the manual describes, with every operation and tag, and rows after a checkpoint', () => {
  const { operations, tags } = new StoredHeap(golden);
  const [[{ head, checkpoint }]] = golden;
  assert.deepEqual([operations.size, tags.size], [13, 19]);
  assert.ok(head > checkpoint && checkpoint > 0);
});

// Otherwise a process of an earlier release would misread what this one writes beside it.
for (const format of [1, 3]) {
  it(`this release stores the same sample of format ${format} in the same way`, async () => {
    const locations = [await sqlite.create(), await copyOfGolden(format)];
    execFileSync(process.execPath, [fileURLToPath(new URL('./make-golden.js', import.meta.url)), locations[0], format]);
    const [made, kept] = await Promise.all(locations.map((location) => tablesOf(sqlite, location)));
    assert.deepEqual(new StoredHeap(made, format).outline(), new StoredHeap(kept, format).outline());
  });
}

it('the golden store of format 3 opens whole, and has its compound keys as the manual describes', async (test) => {
  const location = await copyOfGolden(3);
  const { things } = new StoredHeap(await tablesOf(sqlite, location), 3);
  const keySets = [...things.values()].filter(({ entries }) => entries?.size === KEYS.length);
  const expected = KEYS.map(compoundKey);
  assert.deepEqual(
    keySets.map(({ entries }) => [...entries.keys()].sort()),
    [expected, expected],
  );
  const heap = await open(test, location);
  for (const place of PLACES) checkTables(heap, place);
});
