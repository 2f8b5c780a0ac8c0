import assert from 'node:assert/strict';
import { it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { meet, sharedInts } from '../../stm/test/heap/support.js';
import { describeAnyDatabase, open } from './support/databases.js';

const TIMEOUT = 40_000;

describeAnyDatabase('threads that close a heap at the same moment', (database) => {
  it('do not wait for its timeout', async (test) => {
    const location = await database.create();
    const worker = new Worker(new URL('./closing.worker.js', import.meta.url));
    test.after(() => worker.terminate());
    for (let round = 0; round < 10; round++) {
      const [heap, gate] = [await open(test, location, { timeout: TIMEOUT }), sharedInts(1)];
      await heap.sync();
      worker.postMessage({ handle: heap.handle, gate });
      meet(gate, 2);
      assert.equal(await Promise.race([heap.close(), sleep(TIMEOUT / 2, 'It hangs.', { ref: false })]), undefined);
    }
  });
});
