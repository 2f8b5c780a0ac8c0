import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { afterCommit, atomicAsync, CycleError, memoAsync, retry } from 'atom-stm';
import { Boom, boom, countedAsync, describeEachWay, gate, newHeap, openTransaction, tick, times } from './support.js';

describeEachWay('concurrent callers share one run', ({ policy, make }) => {
  /** A function that reads `a` once the gate is open. */
  function gated(then = (value) => value, options = {}) {
    const a = make(1);
    const { opened, open } = gate();
    const load = countedAsync(() => opened.then(() => then(a.get())), { policy, ...options });
    return { a, open, load };
  }

  it('and the boxes read after an await are tracked', async () => {
    const { a, open, load } = gated();
    const calls = times(20, () => load());
    open();
    assert.deepEqual([await Promise.all(calls), await load(), load.runs], [times(20, () => 1), 1, 1]);
    assert.equal(load.stats().hits, 20);
    a.set(2);
    assert.equal(await load(), 2);
  });

  it('but never wait on another key', async () => {
    const { opened, open } = gate();
    const load = memoAsync((key) => (key === 'slow' ? opened : key), { policy });
    const slow = load('slow');
    assert.equal(await load('fast'), 'fast');
    open();
    await slow;
  });

  it('and its rejection, which is not cached', async () => {
    const { open, load } = gated(boom);
    const calls = Promise.allSettled(times(5, () => load()));
    open();
    const reasons = new Set((await calls).map(({ reason }) => reason));
    assert.deepEqual([[...reasons], load.runs], [[new Boom()], 1]);
    await assert.rejects(load(), Boom);
    assert.equal(load.runs, 2);
  });

  it('unless a box has changed between their calls', async () => {
    const { a, open, load } = gated((value) => (value === 1 ? boom() : value));
    const before = atomicAsync(() => a.get() && load());
    a.set(2);
    const after = load();
    open();
    await assert.rejects(before, Boom);
    assert.equal(await after, 2);
  });

  for (const [cancelled, who] of ['the first caller', 'a later caller'].entries()) {
    it(`that goes on when ${who} is cancelled`, async () => {
      const { open, load } = gated();
      const controllers = times(3, () => new AbortController());
      const calls = controllers.map(({ signal }) => atomicAsync(() => load(), { signal }));
      controllers[cancelled].abort(new Boom());
      await assert.rejects(calls.splice(cancelled, 1)[0], Boom);
      open();
      assert.deepEqual([await Promise.all(calls), load.runs], [[1, 1], 1]);
    });
  }

  it("and run again if it fails on the first caller's own signal", async () => {
    const load = countedAsync((_id, signal) => tick().then(() => signal.throwIfAborted() ?? 'loaded'), {
      policy,
      key: (id) => id,
    });
    const controllers = times(3, () => new AbortController());
    const [first, ...others] = controllers.map(({ signal }) => load(1, signal));
    controllers[0].abort(new Boom());
    await assert.rejects(first, Boom);
    assert.deepEqual([await Promise.all(others), load.runs], [['loaded', 'loaded'], 2]);
  });

  it('and each has its writes and hooks', async () => {
    const counter = make(0);
    let announced = 0;
    const visit = countedAsync(
      async () => {
        await tick();
        counter.commute((n) => n + 1);
        afterCommit(() => announced++);
      },
      { policy },
    );
    await Promise.all(times(5, () => visit()));
    assert.deepEqual([counter.get(), announced, visit.runs], [5, 5, 1]);
  });

  it('and lose no update, apart or side by side in one transaction', async () => {
    const counter = make(0);
    const next = memoAsync(() => tick().then(() => counter.update((n) => n + 1)), { policy });
    const five = () => Promise.all(times(5, () => next()));
    assert.deepEqual((await five()).sort(), [1, 2, 3, 4, 5]);
    assert.deepEqual(new Set(await atomicAsync(five)), new Set([6, 7, 8, 9, 10]));
  });

  it('but not a box that it makes', async () => {
    const { open, load } = gated((value) => make(value));
    const calls = Promise.all(times(4, () => load()));
    open();
    assert.equal(new Set(await calls).size, 4);
  });

  it('whose reads can conflict for each of them', async () => {
    const { a, open, load } = gated();
    const [out, follower] = [make(0), gate()];
    const first = load();
    const transaction = openTransaction();
    const followed = transaction.run(async () => out.set(await (follower.open() ?? load())));
    await follower.opened;
    open();
    await Promise.all([first, followed]);
    a.set(2);
    assert.deepEqual([await transaction.commit(), load.runs], [false, 1]);
  });

  it('and all wake from its retry', async () => {
    const { a, open, load } = gated((value) => (value === 1 ? retry() : value));
    const calls = Promise.all(times(3, () => load()));
    open();
    await tick();
    a.set(2);
    assert.deepEqual(await calls, [2, 2, 2]);
  });

  it('for no longer than maxWait', async () => {
    const { opened, open } = gate();
    const load = countedAsync(() => (load.runs === 1 ? opened : 'second'), { policy, maxWait: 1 });
    const stuck = load();
    assert.equal(await load(), 'second');
    open();
    await stuck;
  });

  it('that delete keeps from later callers', async () => {
    const { open, load } = gated();
    const first = load();
    load.delete();
    open();
    assert.deepEqual([await first, await load(), load.runs], [1, 1, 2]);
  });
});

describe('asynchronous recursion', () => {
  it('computes each key once, without a deadlock', async () => {
    const fib = countedAsync(async (n) => {
      if (n <= 2) return 1;
      const [a, b] = await Promise.all([fib(n - 1), fib(n - 2)]);
      return a + b;
    });
    assert.deepEqual([await Promise.all([fib(40), fib(39)]), fib.runs], [[102_334_155, 63_245_986], 40]);
  });

  it('shows a cycle to callers that enter it at different places', async () => {
    const visit = (n) => tick().then(() => ring((n + 1) % 3));
    const ring = memoAsync(visit);
    for (const { reason } of await Promise.allSettled(times(3, ring))) {
      assert.ok(reason instanceof CycleError);
      assert.deepEqual(new Set(reason.cycle), new Set(['visit(0)', 'visit(1)', 'visit(2)']));
      assert.equal(reason.cycle[0], reason.cycle[3]);
    }
  });
});

describe('arguments that change while a call is in flight', () => {
  const heap = newHeap();
  const variants = { alone: {}, 'with a key': { key: ({ id }) => id }, shared: { shared: { heap, name: 'changing' } } };
  for (const [name, options] of Object.entries(variants)) {
    it(`do not spoil the cache, ${name}`, async () => {
      const load = memoAsync(async (request) => [request.id, await tick(), request.id].join(''), options);
      const request = { id: 1 };
      const first = load(request);
      request.id = 2;
      assert.deepEqual([await first, await load({ id: 1 })], ['12', '11']);
    });
  }

  it('do not reach a caller that has to run the function after all', async () => {
    const load = countedAsync(({ id }) => (load.runs === 1 ? Promise.reject({ name: 'AbortError' }) : id));
    const request = { id: 1 };
    const calls = Promise.allSettled([load({ id: 1 }), load(request)]);
    request.id = 2;
    assert.deepEqual([(await calls)[1].value, await load({ id: 1 })], [1, 1]);
  });
});
