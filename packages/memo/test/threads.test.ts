import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { describe, it } from 'node:test';
import { Worker } from 'node:worker_threads';
import { afterCommit, atomic, atomicAsync, box, memo, SharedHeap, TxMap } from 'atom-stm';
import { freshRuntime } from '../../stm/test/heap/support.js';
import { defineScaled, KINDS } from './scaled.js';
import { Boom, boom, counted, newHeap, POLICIES, runJob, sharedInts, startJob, stopClock, times } from './support.js';

const WORKER = new URL('./threads.worker.js', import.meta.url);

function setUp(kind, options = {}, heap = newHeap()) {
  const runs = sharedInts(1);
  const inWorker = (job, data) => runJob(WORKER, job, heap, { kind, options, runs, ...data });
  /** Starts a worker that stays in the middle of computing `scaled(2)`. */
  const linger = async (test) => {
    const worker = startJob(WORKER, 'linger', heap, { kind, options, runs });
    test.after(() => worker.terminate());
    heap.watch(worker);
    await once(worker, 'message');
    return worker;
  };
  const scaled = defineScaled(heap, kind, options, runs);
  return { heap, runs, scaled, inWorker, linger, factor: heap.root('factor') };
}

for (const kind of Object.keys(KINDS)) {
  describe(`${kind} computes once for all threads`, () => {
    for (const policy of POLICIES) {
      it(`and each uses the entry only while it is valid there, by ${policy}`, async () => {
        const { runs, scaled, inWorker, factor } = setUp(kind, { policy });
        const start = sharedInts(1);
        assert.deepEqual(await Promise.all(times(2, () => inWorker('race', { start, threads: 2 }))), [20, 20]);
        factor.set(10);
        assert.deepEqual([await scaled(2), runs[0]], [20, policy === 'value' ? 1 : 2]);
        factor.set(11);
        assert.equal(await scaled(2), 22);
      });
    }

    it('and another takes over when that thread is terminated', async (test) => {
      const { runs, scaled, linger } = setUp(kind);
      const worker = await linger(test);
      assert.equal(await scaled(3), 30);
      worker.terminate();
      assert.deepEqual([await scaled(2), runs[0]], [20, 3]);
    });

    it('and another takes over when maxWait has passed', async (test) => {
      const { runs, scaled, linger } = setUp(kind, { maxWait: 10 });
      await linger(test);
      assert.deepEqual([await scaled(2), runs[0]], [20, 2]);
    });

    it('until any of them deletes or clears', async () => {
      const { runs, scaled, inWorker } = setUp(kind);
      const runsAfterBoth = async () => (await scaled(1)) && (await scaled(2)) && runs[0];
      await runsAfterBoth();
      assert.deepEqual(await inWorker('perform', { steps: [1, 2, ['delete', 1]] }), [10, 20, true]);
      assert.equal(await runsAfterBoth(), 3);
      await inWorker('perform', { steps: [['clear']] });
      assert.equal(await runsAfterBoth(), 5);
    });
  });
}

describe('a shared cache', () => {
  for (const kind of ['memo', 'memoAsync']) {
    it(`shows a cycle that passes through two threads, with ${kind}`, async () => {
      const [heap, start] = [newHeap(), sharedInts(1)];
      assert.deepEqual(
        await Promise.all(times(2, (own) => runJob(WORKER, 'cross', heap, { kind, start, own }))),
        [3, 3],
      );
    });
  }

  it('evicts first in, first out', async () => {
    const { runs, scaled, inWorker } = setUp('memo', { max: 2 });
    await inWorker('perform', { steps: [1, 2, 1, 3] });
    assert.deepEqual([scaled(2), scaled(3), runs[0], scaled(1), runs[0]], [20, 30, 3, 10, 4]);
  });

  it("expires another thread's entry after its ttl", async (test) => {
    const { runs, scaled, inWorker } = setUp('memo', { ttl: 600_000 });
    await inWorker('perform', { steps: [1, 2] });
    const clock = stopClock(test);
    assert.deepEqual([scaled(1), runs[0]], [10, 2]);
    clock.advance(601_000);
    assert.deepEqual([scaled(1), scaled(2), runs[0]], [10, 20, 4]);
  });

  for (const policy of POLICIES) {
    it(`replays another thread's writes, to collections too, by ${policy}`, () => {
      const heap = newHeap();
      const map = heap.root('map', () => new TxMap([['n', 0]], { heap }));
      const other = freshRuntime();
      const theirs = other.SharedHeap.attach(heap.handle);
      const undone = new Error();
      const put = (runtime, own) =>
        counted((n) => own.root('map').set('n', n).size, { policy, shared: { heap: own, name: 'put' } }, runtime);
      const theirPut = put(other.memo, theirs);
      const tryOut = () => {
        theirPut(5);
        throw undone;
      };
      const myPut = put(undefined, heap);
      assert.throws(() => other.atomic(tryOut), undone);
      assert.deepEqual([myPut(5), map.get('n'), myPut.runs], [1, 5, 0]);
    });
  }

  it('keeps to this thread what cannot be shared', () => {
    const heap = newHeap();
    const [local, shared] = [box(1), heap.box(1)];
    const bodies = [() => local.get(), () => new URL('a:b'), () => afterCommit(() => {}), () => shared.commute(Number)];
    const cases = [...bodies.map((body) => [body]), [() => 1, Symbol()], [() => 1, local]];
    for (const [index, [body, arg]] of cases.entries()) {
      const call = counted(body, { shared: { heap, name: `case ${index}` } });
      assert.deepEqual([new Set([call(arg), call(arg)]).size, call.runs, call.stats().unshared], [1, 1, 1]);
    }
  });

  it('does not share a result of uncommitted writes', async () => {
    const { scaled, inWorker, factor } = setUp('memo');
    assert.deepEqual(
      atomic(() => [factor.set(7) ?? scaled(1), factor.set(10)]),
      [7, undefined],
    );
    assert.deepEqual(await inWorker('perform', { steps: [1] }), [10]);
  });

  it('is not waited for beyond the timeout of a blocked transaction, or of its level', async (test) => {
    const { scaled, linger } = setUp('memo', { maxWait: Infinity });
    await linger(test);
    const timedOut = { name: 'TimeoutError' };
    assert.throws(() => atomic(() => scaled(2), { timeout: 10 }), timedOut);
    atomic(() => assert.throws(() => atomic(() => scaled(2), { timeout: 10, timeoutIfNested: true }), timedOut));
  });

  it('lets a call that closes the heap end with its own error', () => {
    const heap = newHeap();
    const call = counted(() => boom(heap.close()), { shared: { heap, name: 'closing' } });
    assert.throws(call, Boom);
  });

  it('stops waiting before its snapshot fills the heap', async (test) => {
    const { heap, scaled, linger } = setUp('memoAsync', {}, SharedHeap.create({ maxBytes: 2 ** 20 }));
    const busy = heap.box('');
    await linger(test);
    const waiting = atomicAsync(() => busy.get() || scaled(2));
    while (heap.stats().retainedBytes < 2 ** 20 / 3) busy.set('x'.repeat(1000));
    assert.equal(await waiting, 20);
  });
});

describe('what another thread computes during a deletion does not outlast it', () => {
  const [IDLE, ASKED, COMPUTING, RELEASED] = [0, 1, 2, 3];
  const COMPUTE_ON_DEMAND = `
    const { library, handle, state } = require('node:worker_threads').workerData;
    const { memo, SharedHeap } = require(library);
    const pause = (value) => {
      Atomics.store(state, 0, value);
      Atomics.notify(state, 0);
      while (Atomics.load(state, 0) === value) Atomics.wait(state, 0, value);
    };
    const load = memo((_id) => pause(${COMPUTING}) ?? 'old', { shared: { heap: SharedHeap.attach(handle), name: 'load' } });
    for (let id = 0; ; id++) pause(${IDLE}) ?? load(id);`;

  for (const control of ['delete', 'clear']) {
    it(`at whichever step of ${control} it ends`, (test) => {
      const [heap, state] = [newHeap(), sharedInts(1).fill(ASKED)];
      const load = memo((_id) => 'new', { shared: { heap, name: 'load' } });
      const workerData = { library: createRequire(import.meta.url).resolve('atom-stm'), handle: heap.handle, state };
      const worker = new Worker(COMPUTE_ON_DEMAND, { eval: true, workerData });
      test.after(() => worker.terminate());
      const waitWhile = (value) => {
        while (Atomics.load(state, 0) === value) Atomics.wait(state, 0, value);
      };
      const tell = (value) => {
        Atomics.store(state, 0, value);
        Atomics.notify(state, 0);
      };
      const { compareExchange } = Atomics;
      test.after(() => Object.assign(Atomics, { compareExchange }));

      waitWhile(ASKED);
      for (let id = 0, steps = 1; id < steps; id++) {
        tell(ASKED);
        waitWhile(ASKED);
        steps = 0;
        Atomics.compareExchange = (...args) => {
          if (steps++ === id) {
            tell(RELEASED);
            // The other thread may need a lock that this one holds.
            Atomics.wait(state, 0, RELEASED, 200);
          }
          return compareExchange(...args);
        };
        load[control](id);
        Object.assign(Atomics, { compareExchange });
        if (steps <= id) tell(RELEASED);
        waitWhile(RELEASED);
        assert.equal(load(id), 'new', `at step ${id}`);
      }
    });
  }
});
