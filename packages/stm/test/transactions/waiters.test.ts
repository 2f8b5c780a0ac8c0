// Many transactions that wait in retry for the same thing.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { atomicAsync, box, retry, TxQueue } from 'atom-stm';
import { describeEverywhere, gate, inWorker, never, newHeap, tick } from './support.js';

const upTo = (count) => Array.from({ length: count }, (_, index) => index);

/** Pools as users write them. Each starts empty. */
const POOLS = {
  queue(heap) {
    const queue = new TxQueue({ heap });
    return { take: () => queue.take(), put: () => queue.put({ open: true }) };
  },
  counter(heap) {
    const permits = heap?.box(0) ?? box(0);
    return { take: () => permits.update((n) => (n > 0 ? n - 1 : retry())), put: () => permits.update((n) => n + 1) };
  },
  list(heap) {
    const state = heap?.box({ idle: [] }) ?? box({ idle: [] });
    return {
      take: () => state.update(({ idle }) => (idle.length > 0 ? { idle: idle.slice(1) } : retry())),
      put: () => state.update(({ idle }) => ({ idle: [...idle, {}] })),
    };
  },
};

const BODIES = {
  'does not await': (take) => take,
  'awaits first': (take, index) => () => (index % 3 === 0 ? tick().then(tick) : tick()).then(take),
  'awaits afterwards': (take) => () => tick(take()),
};

for (const heap of [undefined, newHeap()]) {
  for (const [kind, makePool] of Object.entries(POOLS)) {
    describe(`the waiters for a ${heap ? 'shared' : 'local'} ${kind}`, () => {
      for (const [style, bodyOf] of Object.entries(BODIES)) {
        it(`are served in order and in linear attempts, if the body ${style}`, async () => {
          const [pool, served] = [makePool(heap), []];
          let attempts = 0;
          const take = () => [attempts++, pool.take()];
          const users = upTo(300).map(async (index) => {
            await atomicAsync(bodyOf(take, index));
            served.push(index);
            await tick();
            pool.put();
          });
          while (attempts < 300) await tick();
          pool.put();
          await Promise.all(users);
          assert.deepEqual(served, upTo(300));
          assert.ok(attempts < 15 * 300, `${attempts} attempts`);
        });

        it(`are not passed by one that releases and takes again, if the body ${style}`, async () => {
          const pool = makePool(heap);
          let [isServed, attempts] = [false, 0];
          const take = () => [attempts++, pool.take()];
          const waiter = atomicAsync(bodyOf(take, 1)).then(() => {
            isServed = true;
            pool.put();
          });
          while (attempts === 0) await tick();
          await tick();
          await atomicAsync(pool.put);
          await atomicAsync(pool.take);
          assert.ok(isServed);
          await waiter;
        });
      }
    });
  }
}

for (const heap of [undefined, newHeap()]) {
  it(`many producers and consumers of a small ${heap ? 'shared' : 'local'} queue make linear attempts`, async () => {
    const queue = new TxQueue({ heap, capacity: 4 });
    let attempts = 0;
    const repeat = async (step, index) => {
      for (const round of upTo(5))
        await atomicAsync(() => [attempts++, step()]).then((index + round) % 3 ? null : tick);
    };
    await Promise.all(upTo(1000).map((index) => repeat(index % 2 ? () => queue.take() : () => queue.put({}), index)));
    assert.ok(queue.size === 0 && attempts < 5 * 5000, `${attempts} attempts`);
  });
}

describeEverywhere('a long line', (make) => {
  const takeFrom = (permits, wanted) => permits.update((n) => (n >= wanted ? n - wanted : retry()));

  /** A line of `count` that want 5, which has learnt that sweeping it is in vain. */
  async function competing(permits, count, options = () => ({})) {
    const line = upTo(count).map((index) => atomicAsync(() => takeFrom(permits, 5), options(index)));
    for (const waiter of line.slice(0, 3)) await (permits.set(5) ?? waiter);
    return line.slice(3);
  }

  it('still serves one at its end who wants less than those before it', async () => {
    const permits = make(0);
    const line = await competing(permits, 30);
    const modest = atomicAsync(() => takeFrom(permits, 1));
    permits.set(6);
    await Promise.all([line.shift(), modest]);
    permits.set(5 * line.length);
    await Promise.all(line);
    assert.equal(permits.get(), 0);
  });

  it('goes on when those at its head give up', async () => {
    const [permits, controller] = [make(0), new AbortController()];
    const line = await competing(permits, 30, (index) => (index % 2 ? { signal: controller.signal } : {}));
    controller.abort();
    permits.set(5 * 13);
    const outcomes = await Promise.allSettled(line);
    assert.deepEqual([outcomes.filter(({ status }) => status === 'fulfilled').length, permits.get()], [13, 0]);
  });

  it('stays linear behind one that is never content', async () => {
    const [permits, controller] = [make(0), new AbortController()];
    let attempts = 0;
    const greedy = atomicAsync(() => takeFrom(permits, 1000), { signal: controller.signal });
    const line = upTo(300).map(() => atomicAsync(() => [attempts++, takeFrom(permits, 1)]));
    for (const waiter of line) await (permits.set(1) ?? waiter);
    controller.abort();
    await assert.rejects(greedy);
    assert.ok(attempts < 15 * 300, `${attempts} attempts`);
  });

  it('reaches its end although its head is woken all the time', async () => {
    const [locks, controller] = [make({ free: [] }), new AbortController()];
    const lock = (key) => locks.update(({ free }) => (free.includes(key) ? { free: [] } : retry()));
    const wait = (key) => atomicAsync(() => sleep(2).then(() => lock(key)), { signal: controller.signal });
    const [served, ...others] = upTo(20).map(() => wait('a'));
    await sleep(5).then(() => locks.set({ free: ['a'] }) ?? served);
    const last = wait('b');
    const noise = setInterval(() => atomicAsync(() => locks.update((state) => state)), 1);
    await sleep(50).then(() => locks.set({ free: ['b'] }) ?? last);
    clearInterval(noise);
    controller.abort();
    assert.ok((await Promise.allSettled(others)).every(({ status }) => status === 'rejected'));
  });

  it('stays linear after one at its end has passed all the others', async () => {
    const permits = make(0);
    let attempts = 0;
    const line = upTo(300).map(() => atomicAsync(() => [attempts++, takeFrom(permits, 5)]));
    const modest = atomicAsync(() => takeFrom(permits, 1));
    await (permits.set(5) ?? line.shift());
    await (permits.set(1) ?? modest);
    for (const waiter of line) await tick().then(() => permits.set(5) ?? waiter);
    assert.ok(attempts < 15 * 300, `${attempts} attempts`);
  });

  it('of long polls that write nothing does not hold up the writer that they watch', async () => {
    const version = make(0);
    const poll = (seen, hold) => atomicAsync(() => (version.get() > seen ? hold : retry()));
    await Promise.all([poll(0), version.set(1)]);
    const hold = gate();
    const slow = poll(1, hold.opened);
    let writes = 0;
    const write = () => atomicAsync(() => version.update((n) => n + 1)).then(() => writes++);
    await write();
    await tick(write());
    assert.equal(writes, 2);
    await Promise.all([slow, hold.open()]);
  });

  it('that only watches a box runs all at once, at every change', async () => {
    const [stage, hold] = [make(0), gate()];
    let started = 0;
    const line = upTo(30).map((index) =>
      atomicAsync(() => (stage.get() >= 30 - index ? hold.opened.then(void started++) : retry())),
    );
    for (const reached of upTo(30)) {
      stage.set(reached + 1);
      await atomicAsync(() => stage.get() > reached || retry());
      while (started <= reached) await tick();
    }
    hold.open();
    await Promise.all(line);
    assert.equal(started, 30);
  });

  it('is not held up for ever by one that gets stuck', async () => {
    const [permits, controller] = [make(0), new AbortController()];
    const first = atomicAsync(() => takeFrom(permits, 1));
    const stuck = atomicAsync(() => never(takeFrom(permits, 1)), { signal: controller.signal });
    const last = atomicAsync(() => takeFrom(permits, 1));
    permits.set(2);
    await Promise.all([first, last]);
    controller.abort();
    await assert.rejects(stuck, { name: 'AbortError' });
  });

  it('of one slow watcher holds up few of the writes that it watches', async () => {
    const count = make(0);
    let attempts = 0;
    const watcher = atomicAsync(async () => [attempts++, count.get(), await sleep(3)][1] === 500 || retry());
    for (const _ of upTo(500)) await atomicAsync(() => count.update((n) => n + 1)).then(tick);
    await watcher;
    assert.ok(attempts < 250, `it ran ${attempts} times`);
  });
});

describe('waiters in several threads', () => {
  function pool() {
    const heap = newHeap();
    const queue = heap.root('pool', () => new TxQueue({ heap }));
    const served = heap.root('served', () => heap.box([]));
    const asleep = async (count) => {
      while (heap.stats().retries < count) await sleep(2);
      await sleep(10);
    };
    return { heap, queue, served, asleep };
  }

  it('are served in order of arrival, blocked or not', async () => {
    const { heap, queue, served, asleep } = pool();
    const workers = [];
    for (const index of upTo(4)) {
      workers.push(inWorker(heap, 'takeOne', index, index % 2 === 0));
      await asleep(index + 1);
    }
    for (const index of upTo(4)) {
      queue.put({ open: true });
      while (served.get().length === index) await sleep(2);
      await sleep(100);
    }
    await Promise.all(workers);
    assert.deepEqual(served.get(), upTo(4));
  });

  for (const awaits of [false, true]) {
    it(`are not starved by a thread that releases and takes again, if they ${awaits ? 'await' : 'block'}`, async () => {
      const { heap, queue, served, asleep } = pool();
      const worker = inWorker(heap, 'takeOne', 'worker', awaits);
      await asleep(1);
      let passes = 0;
      const idle = new Int32Array(new SharedArrayBuffer(4));
      for (queue.put({}); passes < 20 && queue.poll() !== undefined; queue.put({}))
        Atomics.wait(idle, 0, 0, 30 + passes++);
      await worker;
      assert.deepEqual(served.get(), ['worker']);
      assert.ok(passes < 5, `passed over ${passes} times`);
    });
  }
});
