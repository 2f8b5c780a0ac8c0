// An entry of a shared memo is stored, so nothing in it may depend on the replica that made it.
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { memo, TxMap } from 'atom-stm';
import { open, sqlite } from '../support/databases.js';

/** Makes an entry in one replica. Returns the function and the map of a later one, which loads all the log at once. */
async function entryOf(test, fill, read) {
  const location = await sqlite.create();
  const start = async () => {
    const heap = await open(test, location);
    const map = heap.root('map', () => new TxMap({ heap }));
    return { heap, map, memoized: memo(() => read(map), { shared: { heap, name: 'read' } }) };
  };
  const { heap, map, memoized } = await start();
  fill(map, heap);
  memoized();
  return start();
}

it('a later replica finds an entry that read the start of a map, and notices when that changes', async (test) => {
  const fill = (map) => {
    for (const key of 'abcd') map.set(key, 1);
  };
  const { map, memoized } = await entryOf(test, fill, ([first, second]) => `${first} ${second}`);
  assert.deepEqual([memoized(), memoized.stats().misses], ['a,1 b,1', 0]);
  map.set('c', 2).set('e', 1);
  assert.deepEqual([memoized(), memoized.stats().misses], ['a,1 b,1', 0]);
  map.set('b', 2);
  assert.deepEqual([memoized(), memoized.stats().misses], ['a,1 b,2', 1]);
});

it('a later replica finds an entry that read a reference to something freed', async (test) => {
  const fill = (map, heap) => heap.free(map.set('gone', heap.box(1)).get('gone'));
  const { memoized } = await entryOf(test, fill, (map) => typeof map.get('gone'));
  assert.deepEqual([memoized(), memoized.stats().misses], ['object', 0]);
});
