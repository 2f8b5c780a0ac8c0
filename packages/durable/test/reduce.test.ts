import assert from 'node:assert/strict';
import { it } from 'node:test';
import { memoReduce, TxMap, TxSortedMap } from 'atom-stm';
import { sized } from '../../../test/soak/size.js';
import { compareWithLoop, startThread } from '../../memo/test/reducing.js';
import { forSeeds, KINDS } from '../../stm/test/collections/programs.js';
import { randomInts, times } from '../../stm/test/heap/support.js';
import { describeAnyDatabase, open } from './support/databases.js';
import { startProcess } from './support/processes.js';

const PEER = new URL('./reduce.worker.js', import.meta.url);

describeAnyDatabase('memoReduce on a durable heap', (database) => {
  it('gives what a loop does, among random transactions', async (test) => {
    const heap = await open(test, await database.create());
    await forSeeds(4, async (seed) => {
      await compareWithLoop(randomInts(seed), KINDS[seed % KINDS.length], heap, sized(6, 25));
    });
  });

  it('gives what a loop does, while another thread and another process change the collection', async (test) => {
    const location = await database.create();
    const heap = await open(test, location);
    const other = await startProcess(test, PEER, location);
    const peers = [startThread(test, heap), (...args) => other.run('playAlong', ...args)];
    await forSeeds(sized(4, 40), async (seed) => {
      await compareWithLoop(randomInts(seed), KINDS[seed % KINDS.length], heap, sized(5, 10), peers);
    });
  });

  for (const Class of [TxMap, TxSortedMap]) {
    it(`keeps a limit that processes fill a ${Class.name} up to, and redoes only what they change`, async (test) => {
      const location = await database.create();
      const heap = await open(test, location);
      const ones = times(3000, (key) => [key, 1]);
      const map = heap.root('map', () => new Class(ones, { heap }));
      let calls = 0;
      const total = memoReduce(map, { map: (value) => ++calls && value, combine: (a, b) => a + b, initial: 0 });
      const peers = await Promise.all(times(2, () => startProcess(test, PEER, location)));
      await Promise.all(peers.map((peer, index) => peer.run('fill', 'map', 10_000 * (index + 1), 3060)));
      await heap.sync();
      assert.deepEqual([total(), map.size], [3060, 3060]);

      calls = 0;
      await peers[0].run('fill', 'map', 50_000, 3061);
      await heap.sync();
      assert.equal(total(), 3061);
      assert.ok(calls <= 250, `${calls} calls`);
    });
  }
});
