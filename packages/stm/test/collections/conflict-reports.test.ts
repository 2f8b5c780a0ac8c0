import assert from 'node:assert/strict';
import { subscribe } from 'node:diagnostics_channel';
import { describe, it } from 'node:test';
import { atomicAsync, Boxed, box, Shared, TxArray, TxMap, TxSet, TxSortedMap, transactionStats } from 'atom-stm';
import { conflicts, HOMES, heap } from './support.js';

const events = [];
subscribe('atom-stm:conflict', (event) => events.push(event));
const scratch = box(0);

/** The last report, without its box, after a transaction that reads has met one that writes. */
async function reportOf(read, write) {
  assert.ok(await conflicts(() => scratch.set([read()]), write));
  const { box: _, attempt: __, ...report } = events.at(-1);
  return report;
}

const reportOnKey = (map, key) =>
  reportOf(
    () => map.get(key),
    () => map.set(key, {}),
  );

for (const [home, options] of HOMES) {
  describe(`a conflict in a ${home} collection`, () => {
    it('is reported with the kind and the key', async () => {
      assert.deepEqual(await reportOnKey(new TxMap(options), 'A1'), { name: 'TxMap', key: 'A1' });
      assert.deepEqual(await reportOnKey(new TxSortedMap({ ...options, name: 'days' }), 7), { name: 'days', key: 7 });
      const array = new TxArray([1, 2, 3], options);
      array.shift();
      assert.deepEqual(await reportOnKey(array, 1), { name: 'TxArray', key: 1 });
    });

    it('has no key if it is over the whole', async () => {
      const set = new TxSet(options);
      for (const read of [() => set.size, () => [...set]]) {
        assert.deepEqual(await reportOf(read, () => set.add(set.size)), { name: 'TxSet' });
      }
    });

    it('shows its commonest key as a hotspot, and its last in a MaxAttemptsError', async () => {
      const map = new TxMap({ ...options, name: home });
      for (const key of ['cold', 'hot', 'hot', 'hot', 'cool']) await reportOnKey(map, key);
      const { key, conflicts: count } = transactionStats().hotspots.find(({ name }) => name === home);
      assert.deepEqual([key, count], ['hot', 5]);

      const loser = atomicAsync(async () => scratch.set(map.get('hot')), { maxAttempts: 1 });
      map.set('hot', 1);
      await assert.rejects(loser, { message: new RegExp(`conflicted on '${home}' at 'hot'`) });
    });
  });
}

it('a collection without a name is called after its field or its root', async () => {
  @Shared('Show')
  class Show {
    seats = new TxMap({ heap });
    named = new TxMap({ heap, name: 'mine' });
  }
  class Cart {
    @Boxed accessor items = new TxMap();
  }
  const show = heap.new(Show);
  const maps = [show.seats, show.named, new Cart().items, heap.root('orders', () => new TxMap({ heap }))];
  const names = [];
  for (const map of maps) names.push((await reportOnKey(map, 1)).name);
  assert.deepEqual(names, ['Show.seats', 'mine', 'Cart.items', 'orders']);
});
