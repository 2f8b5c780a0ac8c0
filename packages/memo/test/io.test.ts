import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { describe, it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterCommit, atomicAsync, box, memoAsync, TimeoutError, TransactionEndedError, TxMap, TxSet } from 'atom-stm';
import { Boom, boom, collectGarbage, countedAsync, gate, newHeap, stopClock, tick, times } from './support.js';

const never = () => new Promise(() => {});

describe('memoAsync over plain I/O', () => {
  it('sees the boxes as they are when it first uses one, also when it runs again', async () => {
    for (const token of [box(0), newHeap().box(0)]) {
      const inner = memoAsync(async () => (await tick()) ?? token.get());
      const outer = memoAsync(() => inner());
      for (const value of [1, 2]) {
        token.set(-value);
        const pending = outer();
        token.set(value);
        assert.equal(await pending, value);
      }
    }
  });

  it('keeps no old version while it waits', async () => {
    const [heap, local, { opened, open }] = [newHeap(), box({}), gate()];
    const shared = heap.box(0);
    const old = new WeakRef(local.get());
    const pending = memoAsync(() => opened)();
    local.set({});
    shared.set(1);
    await collectGarbage();
    assert.deepEqual([old.deref(), heap.stats().retainedBytes], [undefined, 0]);
    open();
    await pending;
  });

  it('shares one run with those who waited, though what it read has changed since', async () => {
    for (const rate of [box(1), newHeap().box(1)]) {
      const [mayRead, mayEnd] = [gate(), gate()];
      const load = countedAsync(async () => [await mayRead.opened, rate.get(), await mayEnd.opened][1]);
      const calls = Promise.all(times(3, () => load()));
      mayRead.open();
      await tick();
      rate.set(2);
      mayEnd.open();
      assert.deepEqual([await calls, load.runs], [[1, 1, 1], 1]);
    }
  });

  it('does not choose a heap for a transaction that has stopped waiting for it', async () => {
    const [here, there, { opened, open }] = [newHeap().box(1), newHeap().box(2), gate()];
    const load = memoAsync(() => opened.then(() => here.get()));
    const first = load();
    const seen = await atomicAsync(async () => {
      await assert.rejects(
        atomicAsync(() => load(), { timeout: 20 }),
        TimeoutError,
      );
      open();
      return (await first) + there.get();
    });
    assert.equal(seen, 3);
  });

  for (const [where, call] of Object.entries({ 'by itself': (run) => run(), 'in a transaction': atomicAsync })) {
    it(`leaves no transaction on a socket that it opens ${where}`, async (test) => {
      const server = createServer((peer) => peer.on('data', (data) => peer.end(data))).listen(0, '127.0.0.1');
      test.after(() => server.close());
      await once(server, 'listening');
      const connection = memoAsync(async ({ port }) => connect(port, '127.0.0.1'));
      const [socket, same] = await Promise.all(times(2, () => call(() => connection({ port: server.address().port }))));
      const last = box('');
      socket.on('data', (data) => last.set(String(data))).write('hello');
      await once(socket, 'close');
      assert.deepEqual([last.get(), socket === same], ['hello', true]);
    });
  }

  it('leaves none on what a failed run has started, unless that has used a box', async () => {
    for (const usesBox of [false, true]) {
      const status = box('');
      let later: Promise<unknown>;
      const fail = memoAsync(async () => {
        later = sleep(1).then(() => status.set('closed'));
        boom(usesBox && status.get());
      });
      await assert.rejects(fail(), Boom);
      await (usesBox ? assert.rejects(later, TransactionEndedError) : later);
      assert.equal(status.get(), usesBox ? '' : 'closed');
    }
  });

  it('lets a call that it has not waited for finish', async () => {
    const { opened, open } = gate();
    const slow = countedAsync(() => opened.then(() => 'slow'));
    const first = slow();
    let loser: Promise<unknown>;
    await memoAsync(() => {
      loser = slow();
      return Promise.race([loser, 'fast']);
    })();
    open();
    assert.deepEqual([await first, await loser, slow.runs], ['slow', 'slow', 1]);
  });

  it('lets a call that it has not waited for write', async () => {
    const [status, { opened, open }] = [box(''), gate()];
    const refresh = countedAsync(() => opened.then(() => status.set('fresh')));
    let background: Promise<unknown>;
    await memoAsync(() => {
      background = refresh();
    })();
    open();
    await background;
    assert.deepEqual([status.get(), refresh.runs], ['fresh', 1]);
  });

  it('recurses 30,000 deep', async () => {
    const base = box(0);
    const sum = memoAsync(async (n) => (n === 0 ? base.get() : n + (await sum(n - 1))));
    assert.equal(await sum(30_000), 450_015_000);
  });

  it('takes linear work where the branches of a recursion wait for each other', async (test) => {
    const { add } = Set.prototype;
    test.after(() => Object.assign(Set.prototype, { add }));
    let steps = 0;
    Set.prototype.add = function (item) {
      steps++;
      return add.call(this, item);
    };
    const stepsFor = async (depth) => {
      const height = memoAsync(async (n) =>
        n < 2 ? n : 1 + Math.max(...(await Promise.all([height(n - 1), height(n - 2)]))),
      );
      steps = 0;
      assert.equal(await height(depth), depth);
      return steps;
    };
    assert.ok((await stepsFor(2000)) < 15 * (await stepsFor(200)));
  });

  it('recurses through 15,000 runs that each have a caller of their own', async () => {
    const [heap, { opened, open }] = [newHeap(), gate()];
    const base = heap.box(0);
    const sum = countedAsync(async (n) => (n === 0 ? opened.then(() => base.get()) : n + (await sum(n - 1))));
    const sums = Promise.all(times(15_001, (n) => sum(n)));
    open();
    assert.deepEqual([(await sums).at(-1), sum.runs], [112_507_500, 15_001]);
    base.set(1);
    assert.equal(heap.stats().retainedBytes, 0);
  });
});

describe('concurrent callers share a run that cannot be cached', () => {
  const visits = box(0);
  const bodies = {
    'for its ttl': [() => ({ ok: true }), { ttl: 0 }],
    'for its write': [() => visits.set(1), { writes: 'skip' }],
    'for a box that it does not return': [() => box(1).get(), {}],
  };
  for (const [why, [body, options]] of Object.entries(bodies)) {
    it(why, async () => {
      const load = countedAsync((_query) => tick().then(body), options);
      await Promise.all(times(10, () => load({ id: 1 })));
      assert.equal(load.runs, 1);
      await load({ id: 1 });
      assert.equal(load.runs, 2);
    });
  }

  it('for a shared box that it stores', async () => {
    const heap = newHeap();
    const users = new TxMap({ heap });
    const load = countedAsync((id) => tick().then(() => void users.set(id, heap.box(id))));
    await Promise.all(times(10, () => load(7)));
    assert.deepEqual([users.get(7).get(), load.runs, load.stats().size], [7, 1, 0]);
  });

  it('but not if each would add the same new box', async () => {
    const [list, set, hooked] = [box([]), new TxSet(), []];
    const ways = [
      (made) => list.commute((all) => [...all, made]),
      (made) => set.add(made),
      (made) => afterCommit(() => hooked.push(made)),
    ];
    for (const add of ways) {
      const subscribe = memoAsync(() => tick().then(() => void add(box(0))));
      await Promise.all(times(3, () => subscribe()));
    }
    assert.deepEqual([new Set(list.get()).size, set.size, new Set(hooked).size], [3, 3, 3]);
  });

  it('and its rejection, after it has made a box', async () => {
    const load = countedAsync(() => tick().then(() => boom(box(1))));
    await Promise.all(times(10, () => assert.rejects(load(), Boom)));
    assert.equal(load.runs, 1);
  });

  it("and, from the second run on, an AbortError that is the function's own", async () => {
    const load = countedAsync(() => sleep(60_000, 0, { signal: AbortSignal.timeout(1) }));
    await Promise.all(times(10, () => assert.rejects(load(), { name: 'AbortError' })));
    assert.equal(load.runs, 2);
  });
});

describe('a run that hangs does not block its key', () => {
  it('once its callers have given up, also within another call', async () => {
    const inner = countedAsync(() => (inner.runs === 1 ? never() : 'ok'));
    const outer = memoAsync(() => inner());
    await assert.rejects(
      atomicAsync(() => outer(), { timeout: 1 }),
      TimeoutError,
    );
    assert.deepEqual([await outer(), await inner(), inner.runs], ['ok', 'ok', 2]);
  });

  for (const [ttl, ms] of [
    [undefined, 30_000],
    [50, 1000],
  ]) {
    it(`for more than ${ms} ms with a ttl of ${ttl}, and its late result replaces no newer one`, async (test) => {
      const clock = stopClock(test);
      test.mock.timers.enable({ apis: ['setTimeout'] });
      const { opened, open } = gate();
      const load = countedAsync(() => (load.runs === 1 ? opened.then(() => 'old') : tick().then(() => 'new')), { ttl });
      const stuck = load();
      clock.advance(51);
      const calls = Promise.all(times(5, () => load()));
      test.mock.timers.tick(ms);
      assert.deepEqual([await calls, load.runs], [times(5, () => 'new'), 2]);
      open();
      assert.deepEqual([await stuck, await load()], ['old', 'new']);
    });
  }
});

describe('looking for a result that is not there leaves no snapshot', () => {
  /** A function that reads `token` after a wait, and has an entry that is out of date. */
  async function outdated(token, options = {}) {
    const { opened, open } = gate();
    const load = countedAsync(async () => (load.runs > 1 && (await opened)) || token.get(), options);
    await load();
    token.set(1);
    return { load, open };
  }

  it('with those who wait for the call around it', async () => {
    const heap = newHeap();
    const token = heap.box(0);
    const { load, open } = await outdated(token);
    const mayLoad = gate();
    const outer = countedAsync(() => mayLoad.opened.then(() => load()));
    const calls = Promise.all(times(3, () => outer()));
    mayLoad.open();
    await tick();
    token.set(2);
    const { retainedBytes } = heap.stats();
    open();
    assert.deepEqual([await calls, outer.runs, retainedBytes], [[2, 2, 2], 1, 0]);
  });

  it('in a shared cache', async () => {
    const heap = newHeap();
    const token = heap.box(0);
    const { load, open } = await outdated(token, { shared: { heap, name: 'load' } });
    const pending = load();
    token.set(2);
    const { retainedBytes } = heap.stats();
    open();
    assert.deepEqual([await pending, retainedBytes], [2, 0]);
  });

  it('in a run that has read an older state', async () => {
    const [token, mayRead, mayEnd] = [box(0), gate(), gate()];
    const load = countedAsync(
      async () => [load.runs > 1 && (await mayRead.opened), token.get(), await mayEnd.opened][1],
    );
    const first = load();
    token.set(1);
    const second = load();
    token.set(2);
    mayRead.open();
    mayEnd.open();
    assert.deepEqual([await first, await second], [0, 2]);
  });
});
