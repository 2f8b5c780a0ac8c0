import assert from 'node:assert/strict';
import { once } from 'node:events';
import { it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { AttachError, atomicAsync, retry, SharedHeap } from 'atom-stm';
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

describeAnyDatabase('close()', (database) => {
  async function setUp(test, options = { timeout: TIMEOUT }) {
    const location = await database.create();
    const heap = await open(test, location, options);
    const count = heap.root('count', () => heap.box(0));
    return { heap, count, stored: async () => (await open(test, location)).root('count').get() };
  }
  const inTime = (closing) => Promise.race([closing, sleep(TIMEOUT / 2, 'It hangs.', { ref: false })]);
  const increment = (count) => count.update((n) => n + 1);

  it('finishes the transactions that were started before it', async (test) => {
    const { heap, count, stored } = await setUp(test);
    const bodies = [
      () => increment(count),
      () => sleep(30).then(() => increment(count)),
      () => sleep(1, count.get()).then((seen) => count.set(seen + 1)),
      () => atomicAsync(async () => increment(count)),
      () => sleep(30, count.get()),
    ];
    const started = Promise.all(Array.from({ length: 50 }, (_, index) => atomicAsync(bodies[index % 5])));
    await Promise.all([heap.close(), heap.close()]);
    assert.throws(() => count.get(), AttachError);
    await started;
    assert.equal(await stored(), 40);
  });

  it('does so in a worker too', async (test) => {
    const { heap, count } = await setUp(test);
    const program = `
      const { atomicAsync, SharedHeap } = require('atom-stm');
      const heap = SharedHeap.attach(require('node:worker_threads').workerData);
      for (let index = 0; index < 20; index++) atomicAsync(async () => heap.root('count').update((n) => n + 1));
      heap.close();`;
    await once(new Worker(program, { eval: true, workerData: heap.handle }), 'exit');
    assert.equal(count.get(), 20);
  });

  it('ends those that wait in retry, now or later', async (test) => {
    const { heap, count } = await setUp(test);
    const wait = () => count.get() > 0 || retry();
    const waiters = [wait, () => sleep(30).then(wait)].map((body) => assert.rejects(atomicAsync(body), AttachError));
    assert.equal(await inTime(heap.close()), undefined);
    await Promise.all(waiters);
  });

  it('waits neither for one on another heap, nor for the one that calls it', async (test) => {
    const { heap } = await setUp(test);
    const elsewhere = SharedHeap.create({ maxBytes: 2 ** 20 }).box(1);
    let closing = null;
    const other = atomicAsync(async () => elsewhere.get() + (await sleep(0).then(() => closing.then(() => 1))));
    closing = atomicAsync(() => heap.close());
    assert.deepEqual([await inTime(closing), await other], [undefined, 2]);
  });

  it('gives up on one that is stuck, after its timeout', async (test) => {
    const { heap, count, stored } = await setUp(test, { timeout: 300 });
    let closing = null;
    const stuck = atomicAsync(() => sleep(0, increment(count)).then(() => closing));
    closing = heap.close();
    assert.equal(await inTime(closing), undefined);
    await assert.rejects(stuck, AttachError);
    assert.equal(await stored(), 0);
  });

  it('is called off if the thread attaches again meanwhile', async (test) => {
    const { heap, count } = await setUp(test);
    const started = atomicAsync(() => sleep(10).then(() => increment(count)));
    const closing = heap.close();
    const again = SharedHeap.attach(heap.handle);
    await Promise.all([started, closing]);
    assert.equal(increment(again.root('count')), 2);
  });
});
