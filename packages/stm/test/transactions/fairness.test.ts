import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { atomic, atomicAsync, type Box, MaxAttemptsError, retry, type SharedHeap } from 'atom-stm';
import { describeEverywhere, gate, inWorker, never, newHeap, sum, tick } from './support.js';

const SIZE = 10_000;
const BOUND = 12;

function incrementAll(boxes: readonly Box<number>[]): void {
  for (const each of boxes) each.update((n) => n + 1);
}

async function incrementSlowly(counter: Box<number>): Promise<void> {
  const seen = counter.get();
  await tick();
  counter.set(seen + 1);
}

describeEverywhere('fairness across awaits', (make) => {
  for (const awaits of [true, false]) {
    it(`lets a writer of 10,000 boxes finish among short ones that ${awaits ? 'await' : 'do not await'}`, async () => {
      const boxes = atomic(() => Array.from({ length: SIZE }, () => make(0)));
      let [done, blows] = [false, 0];
      const hammers = Array.from({ length: 8 }, async (_, index) => {
        const hot = boxes[index % 2];
        for (; !done; blows++) {
          await atomicAsync(() => (awaits ? incrementSlowly(hot) : incrementAll([hot])));
          await tick();
        }
      });
      const long = async (): Promise<void> => {
        for (let start = 0; start < SIZE; start += 1000) {
          incrementAll(boxes.slice(start, start + 1000));
          await tick();
        }
      };
      try {
        await atomicAsync(long, { maxAttempts: BOUND });
      } finally {
        done = true;
        await Promise.all(hammers);
      }
      assert.ok(blows > 8);
      assert.equal(sum(boxes), SIZE + blows);
    });
  }

  it('lets a long writer finish although each of its attempts reads other boxes', async () => {
    const boxes = atomic(() => Array.from({ length: 40 * BOUND }, () => make(0)));
    const out = make(0);
    let [done, attempts] = [false, 0];
    const blows: Promise<void>[] = [];
    const hammer = (async (): Promise<void> => {
      // Independent requests: none waits for the one before it.
      for (; !done; await tick()) blows.push(atomicAsync(() => incrementAll([boxes[40 * (attempts - 1) + 7] ?? out])));
    })();
    const long = async (): Promise<void> => {
      const own = boxes.slice(40 * attempts, 40 * ++attempts);
      out.set(await sleep(3).then(() => sum(own)));
      await sleep(3);
    };
    await atomicAsync(long, { maxAttempts: BOUND }).finally(() => {
      done = true;
    });
    await Promise.all([hammer, ...blows]);
    assert.ok(attempts > 2 && sum(boxes) >= blows.length - 1);
  });

  it('lets others past a transaction that is stuck while it has priority', async () => {
    const [hot, stuckAgain, controller] = [make(0), gate(), new AbortController()];
    const body = async (): Promise<void> => {
      if (hot.update((n) => n + 100) === 100) return tick();
      stuckAgain.open();
      await never();
    };
    const stuck = atomicAsync(body, { signal: controller.signal });
    hot.set(1);
    await stuckAgain.opened;
    await Promise.all(Array.from({ length: 10 }, () => atomicAsync(() => incrementSlowly(hot))));
    controller.abort();
    await assert.rejects(stuck, { name: 'AbortError' });
    assert.equal(hot.get(), 11);
  });

  it('lets a body that does not await finish beside a synchronous loop', async () => {
    const hot = make(0);
    let [done, blows] = [false, 0];
    const hammer = (async (): Promise<void> => {
      for (; !done; blows++) await incrementAll([hot]);
    })();
    await atomicAsync(() => incrementAll([hot]), { maxAttempts: 1 }).finally(() => {
      done = true;
    });
    await hammer;
    assert.equal(hot.get(), blows + 1);
  });

  it('lets others past a transaction that synchronous writes keep defeating', async () => {
    const [hot, other] = [make(0), make(0)];
    const hammer = setInterval(() => incrementAll([hot]));
    const controller = new AbortController();
    const starving = gate();
    let attempts = 0;
    const body = async (): Promise<void> => {
      incrementAll([hot, other]);
      if (++attempts === 4) starving.open();
      await sleep(3);
    };
    const loser = atomicAsync(body, { signal: controller.signal, maxAttempts: 3 * BOUND }).catch((error) => error);
    await starving.opened;
    await atomicAsync(() => incrementSlowly(other));
    controller.abort('still losing');
    clearInterval(hammer);
    assert.deepEqual([await loser, other.get()], ['still losing', 1]);
  });

  it('gives up after maxAttempts, and names the box', async () => {
    const hot = make(0, { name: 'hot' });
    const hammer = setInterval(() => incrementAll([hot]));
    let runs = 0;
    const body = async (): Promise<unknown> => [runs++, hot.update(() => -1000), await sleep(3)];
    const error = await atomicAsync(body, { maxAttempts: 3 }).catch((caught) => caught);
    clearInterval(hammer);
    assert.ok(error instanceof MaxAttemptsError);
    assert.match(error.message, /'hot'/);
    assert.deepEqual([runs, hot.get() > 0], [3, true]);
  });
});

describe('fairness across threads', () => {
  /** Runs `test` while two workers hammer a box. Gives the number of their commits. */
  async function whileHammered(heap: SharedHeap, hot: Box<number>, test: () => unknown): Promise<number> {
    heap.root('hot', () => hot);
    const [ready, stop] = [heap.root('ready', () => heap.box(0)), heap.root('stop', () => heap.box(false))];
    const hammers = [inWorker<number>(heap, 'hammer'), inWorker<number>(heap, 'hammer')];
    try {
      await atomicAsync(() => (ready.get() === 2 && hot.get() > 0) || retry());
      await test();
    } finally {
      stop.set(true);
    }
    const [first, second] = await Promise.all(hammers);
    return first + second;
  }

  it('lets a writer of 10,000 boxes finish, synchronous or not', async () => {
    const heap = newHeap();
    const boxes = atomic(() => Array.from({ length: SIZE }, () => heap.box(0)));
    const blows = await whileHammered(heap, boxes[0], async () => {
      for (let round = 0; round < 3; round++) {
        atomic(() => incrementAll(boxes), { maxAttempts: BOUND });
        await atomicAsync(async () => [incrementAll(boxes), await sleep(2)], { maxAttempts: BOUND });
      }
    });
    assert.equal(sum(boxes), 6 * SIZE + blows);
  });

  it('lets a slow writer of one box finish', async () => {
    const heap = newHeap();
    const hot = heap.box(0);
    const idle = new Int32Array(new SharedArrayBuffer(4));
    const slow = (): unknown => [incrementAll([hot]), Atomics.wait(idle, 0, 0, 40)];
    const blows = await whileHammered(heap, hot, () => atomic(slow, { maxAttempts: BOUND }));
    assert.equal(hot.get(), blows + 1);
  });

  it('lets other threads past a transaction that is stuck while it has priority', async () => {
    const heap = newHeap();
    const [hot, stuckAgain, controller] = [heap.box(0), gate(), new AbortController()];
    const awaitBlows = (): Promise<unknown> => {
      const seen = hot.get();
      return atomicAsync(() => hot.get() > seen + 100 || retry());
    };
    // It takes priority over other threads after its second conflict.
    const [overtaken, overtakenAgain] = [gate(), gate()];
    let attempts = 0;
    const body = async (): Promise<void> => {
      hot.update((n) => n - 1_000_000);
      if (++attempts < 3) return (attempts === 1 ? overtaken : overtakenAgain).opened;
      stuckAgain.open();
      await never();
    };
    const blows = await whileHammered(heap, hot, async () => {
      const stuck = atomicAsync(body, { signal: controller.signal });
      await awaitBlows().then(overtaken.open);
      while (attempts < 2) await tick();
      await awaitBlows().then(overtakenAgain.open);
      await stuckAgain.opened;
      await awaitBlows();
      controller.abort();
      await assert.rejects(stuck, { name: 'AbortError' });
    });
    assert.equal(hot.get(), blows);
  });
});

describe('a slow commute', () => {
  /** Runs `test` with a slow change to `count`, while a worker keeps writing the box `ticked`. */
  async function besideTicker(ticked: string, test: (count: Box<number>, slow: (n: number) => number) => unknown) {
    const heap = newHeap();
    const [count, , stop] = ['count', 'other', 'stop'].map((name) => heap.root(name, () => heap.box(0)));
    const ticker = inWorker(heap, 'tick', ticked);
    await atomicAsync(() => heap.root<Box<number>>(ticked).get() > 0 || retry());
    const idle = new Int32Array(new SharedArrayBuffer(4));
    let calls = 0;
    const slow = (n: number): number => {
      assert.ok(++calls < BOUND, 'it is applied again and again');
      const { commits } = heap.stats();
      for (let ms = 0; ms < 30 || (calls === 1 && heap.stats().commits === commits); ms++) Atomics.wait(idle, 0, 0, 1);
      return n - 1_000_000;
    };
    try {
      await test(count, slow);
    } finally {
      stop.set(1);
      await ticker;
    }
    return { calls, isApplied: count.get() < 0 };
  }

  it('is applied once beside writes to other boxes', async () => {
    assert.deepEqual(await besideTicker('other', (count, slow) => count.commute(slow)), { calls: 1, isApplied: true });
  });

  for (const run of [atomic, atomicAsync] as ((body: () => void, options: object) => unknown)[]) {
    it(`finishes in ${run.name} beside writes to its own box`, async () => {
      const { isApplied } = await besideTicker('count', (count, slow) => run(() => count.commute(slow), {}));
      assert.ok(isApplied);
    });

    it(`obeys the timeout of ${run.name}`, async () => {
      const outcome = await besideTicker('count', (count, slow) =>
        assert.rejects(async () => run(() => count.commute(slow), { timeout: 20 }), { name: 'TimeoutError' }),
      );
      assert.deepEqual(outcome, { calls: 1, isApplied: false });
    });
  }
});
