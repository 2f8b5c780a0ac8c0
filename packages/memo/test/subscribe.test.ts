import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { getEventListeners, once } from 'node:events';
import { describe, it } from 'node:test';
import {
  AttachError,
  afterCommit,
  atomic,
  atomicAsync,
  box,
  memo,
  OptionError,
  ReadOnlyError,
  retry,
  retryFor,
  subscribe,
  TxArray,
  TxMap,
  TxQueue,
  TxSet,
  TxSortedMap,
  toJS,
  UsageError,
  untracked,
} from 'atom-stm';
import { freshRuntime } from '../../stm/test/heap/support.js';
import { describeEverywhere, runModule } from '../../stm/test/transactions/support.js';
import { Boom, boom, collectGarbage, gate, newHeap, runJob, tick, times } from './support.js';

/** Subscribes for the rest of `test`, and collects what comes. */
function follow(test, query, options = {}) {
  const followed = { heard: [], errors: [], runs: 0, stop: null };
  const counted = () => {
    followed.runs++;
    return query();
  };
  const onError = (error) => followed.errors.push(error);
  followed.stop = subscribe(counted, (result) => followed.heard.push(result), { onError, ...options });
  test.after(followed.stop);
  return followed;
}

async function stepBy(...steps) {
  for (const step of steps) {
    step();
    await tick();
  }
}

describeEverywhere('a subscription', (make) => {
  it('is called at once, then after commits, merged and never inside one', async () => {
    const [a, b] = [make(1), make(1)];
    const calls = [];
    const stop = subscribe(
      () => a.get() + b.get(),
      (...args) => calls.push(args),
    );
    assert.deepEqual(calls, [[2, undefined]]);
    a.set(2);
    atomic(() => [b.set(2), afterCommit(() => assert.equal(calls.length, 1))]);
    assert.equal(calls.length, 1);
    await stepBy(
      () => {},
      () => [a.set(5), stop()],
    );
    assert.deepEqual(calls.slice(1), [[4, 2]]);
  });

  it('hears only of a result with other content, and of no undone write', async (test) => {
    const [seats, other] = [make({ free: ['A1'] }), make(0)];
    const followed = follow(test, () => ({ list: seats.get().free, seen: untracked(() => other.get()) }));
    await stepBy(
      () => other.set(0),
      () => assert.throws(() => atomic(() => [seats.set({ free: [] }), boom()]), Boom),
      () => seats.set({ free: ['A1'] }),
      () => seats.set({ free: ['A2'] }),
    );
    assert.deepEqual([followed.heard.map(({ list }) => list), followed.runs], [[['A1'], ['A2']], 3]);
  });

  it('follows what its last run read, also through a memo', async (test) => {
    const [useA, a, b] = [make(true), make('a'), make('b')];
    const chosen = memo(() => (useA.get() ? a : b).get());
    chosen();
    const followed = follow(test, chosen);
    await stepBy(
      () => b.set('b1'),
      () => useA.set(false),
      () => a.set('a1'),
      () => b.set('b2'),
    );
    assert.deepEqual([followed.heard, followed.runs], [['a', 'b1', 'b2'], 3]);
  });

  it('is silent while its query retries', async (test) => {
    const ready = make(0);
    const { heard } = follow(test, () => ready.get() || retry());
    await stepBy(...[1, 0, 2].map((value) => () => ready.set(value)));
    assert.deepEqual(heard, [1, 2]);
  });

  it('goes on after its query throws, and hears of the recovery', async (test) => {
    const a = make(1);
    const [failing, healthy] = [follow(test, () => a.get() || boom()), follow(test, () => a.get())];
    await stepBy(...[0, 1].map((value) => () => a.set(value)));
    assert.deepEqual([failing.heard, failing.errors.length, healthy.heard], [[1, 1], 1, [1, 0, 1]]);
  });

  it('runs its listener in no transaction, which may write', async (test) => {
    const [a, echo] = [make(0), make(0)];
    const listener = (value) => {
      assert.throws(retry, /needs a transaction/);
      echo.set(value);
    };
    test.after(subscribe(() => a.get(), listener));
    const { heard } = follow(test, () => echo.get());
    await atomicAsync(async () => a.set(await 1));
    await tick();
    assert.deepEqual(heard, [0, 1]);
  });

  it('starts after the commit of a transaction that makes it, and not for an attempt that is undone', async (test) => {
    const a = make(0);
    const attempts = [];
    const done = atomicAsync(async () => {
      a.update((n) => n + 1);
      attempts.push(follow(test, () => a.get()));
    });
    a.set(10);
    await done;
    await tick();
    assert.deepEqual(
      attempts.map(({ heard }) => heard),
      [[], [11]],
    );
  });

  it('lets timers run while its listener keeps changing its own result', async () => {
    const a = make(0);
    const stop = subscribe(
      () => a.get(),
      (value) => a.set(value + 1),
    );
    await new Promise((resolve) => setTimeout(resolve, 1));
    stop();
    assert.ok(a.get() > 1);
  });

  it('costs a commit only those of 10,000 that it touches', async (test) => {
    const boxes = times(10_000, () => make(0));
    const controller = new AbortController();
    test.after(() => controller.abort());
    const ran = [];
    for (const [index, each] of boxes.entries()) {
      subscribe(() => [ran.push(index), each.get()], Object, { signal: controller.signal });
    }
    ran.length = 0;
    await stepBy(() => [boxes[7].set(1), boxes[9000].set(1)]);
    assert.deepEqual([ran, getEventListeners(controller.signal, 'abort').length], [[7, 9000], 1]);
  });

  it('keeps nothing once it is stopped', async () => {
    const a = make(0);
    const { signal } = new AbortController();
    const references = times(100, () => {
      const listener = () => {};
      subscribe(() => a.get(), listener, { signal })();
      return new WeakRef(listener);
    });
    const alive = () => references.filter((reference) => reference.deref()).length;
    for (let round = 0; round < 50 && alive() > 0; round++) await collectGarbage();
    assert.deepEqual([alive(), getEventListeners(signal, 'abort'), a.get()], [0, [], 0]);
  });
});

for (const [home, options] of Object.entries({ local: {}, shared: { heap: newHeap() } })) {
  describe(`a subscription to a ${home} collection`, () => {
    it('does not run for other keys, however the pages change', async (test) => {
      const map = new TxMap(options);
      const followed = follow(test, () => map.get('mine'));
      await stepBy(
        () => times(500, (key) => map.set(key, key)),
        () => map.set('mine', { n: 1 }),
        () => times(500, (key) => map.delete(key)),
        () => map.delete('mine'),
      );
      assert.deepEqual([followed.heard, followed.runs], [[undefined, { n: 1 }, undefined], 3]);
    });

    it('follows each kind, and an iterator that it has not read', async (test) => {
      const all = [TxSet, TxArray, TxQueue, TxSortedMap].map((Kind) => new Kind(options));
      const { heard } = follow(test, () => toJS(all).map((each) => [...each].length));
      const lazy = follow(test, () => all[3].values());
      await stepBy(
        () => all[0].add(1),
        () => all[1].push(1),
        () => all[2].put(1),
        () => all[3].set(1, 'one'),
      );
      assert.deepEqual(heard.map(String), ['0,0,0,0', '1,0,0,0', '1,1,0,0', '1,1,1,0', '1,1,1,1']);
      assert.deepEqual([...lazy.heard.at(-1)], ['one']);
    });
  });
}

describe('a subscription and other threads', () => {
  const WORKER = new URL('subscribe.worker.js', import.meta.url);

  it('sees whole commits in order, and the last of them', async (test) => {
    const heap = newHeap();
    const [a, b] = heap.root('pair', () => [heap.box(0), heap.box(0)]);
    const last = gate();
    const { heard } = follow(test, () => [a.get(), b.get()]);
    test.after(subscribe(() => a.get() === 40_000 || retry(), last.open));
    await Promise.all([...times(2, () => runJob(WORKER, 'count', heap, 20_000)), last.opened]);
    assert.ok(heard.every(([one, other], index) => one === other && (index === 0 || one > heard[index - 1][0])));
    assert.deepEqual(heard.at(-1), [40_000, 40_000]);
  });

  it('keeps a worker alive until it is stopped', async () => {
    const heap = newHeap();
    const [question, answer] = heap.root('pair', () => [heap.box(0), heap.box(0)]);
    const job = runJob(WORKER, 'answer', heap);
    await atomicAsync(() => answer.get() || retry());
    question.set(5);
    await job;
    assert.equal(answer.get(), 6);
  });

  for (const missed of [0, 300, 20_000]) {
    it(`runs only the one that is touched, after ${missed} commits to other boxes`, async (test) => {
      const heap = newHeap();
      const boxes = heap.root('boxes', () => times(1001, () => heap.box(0)));
      const theirs = freshRuntime().SharedHeap.attach(heap.handle).root('boxes');
      const all = boxes.slice(0, 1000).map((each) => follow(test, () => each.get()));
      const changed = gate();
      test.after(subscribe(() => boxes[5].get() || retry(), changed.open));
      theirs[5].set(1);
      times(missed, (count) => theirs[1000].set(count));
      await changed.opened;
      assert.deepEqual(
        all.flatMap(({ runs }, index) => (runs > 1 ? [index] : [])),
        [5],
      );
    });
  }

  it('is told when its heap is closed', async (test) => {
    const heap = newHeap();
    const a = heap.box(0);
    const { errors } = follow(test, () => a.get());
    await stepBy(() => heap.close());
    assert.deepEqual(
      errors.map((error) => error.constructor),
      [AttachError],
    );
  });

  it('hears of the last commit of a process that nothing keeps alive', () => {
    const { stdout, stderr, status } = runModule(`
      import { box, SharedHeap, subscribe } from 'atom-stm';
      const [a, b] = [SharedHeap.create().box(0), box(0)];
      subscribe(() => a.get() + b.get(), (sum) => console.log(sum));
      setTimeout(() => a.set(1), 700);`);
    assert.deepEqual([stdout, stderr, status], ['0\n1\n', '', 0]);
  });
});

describe('the options and errors of subscribe', () => {
  it('compares with equals, or with a copy that nobody can change', async (test) => {
    const list = box([1]);
    const rough = follow(test, () => list.get().length, { equals: (before, now) => now - before < 2 });
    const lengths = [];
    test.after(
      subscribe(
        () => list.get(),
        ({ length }) => lengths.push(length),
      ),
    );
    const pushInPlace = () => list.update((items) => (items.push(0) ? items : []));
    await stepBy(pushInPlace, pushInPlace);
    assert.deepEqual(
      [rough.heard, lengths],
      [
        [1, 3],
        [1, 2, 3],
      ],
    );
  });

  it("runs in the subscriber's context, and not the committer's", async (test) => {
    const [a, user] = [box(0), new AsyncLocalStorage()];
    const { heard } = user.run('reader', () => follow(test, () => `${user.getStore()} ${a.get()}`));
    await stepBy(() => user.run('writer', () => a.set(1)));
    assert.deepEqual(heard, ['reader 0', 'reader 1']);
  });

  it('is made anew by each call of a memo', () => {
    const open = memo(() => subscribe(() => 1, Object));
    assert.notEqual(open(), open());
  });

  it('ends with its signal', async (test) => {
    const [a, controller] = [box(0), new AbortController()];
    const { heard } = follow(test, () => a.get(), { signal: controller.signal });
    await stepBy(() => [a.set(1), controller.abort()]);
    assert.deepEqual([heard, follow(test, () => a.get(), { signal: controller.signal }).runs], [[0], 0]);
  });

  it('throws a first error to its caller, and leaves nothing behind', async () => {
    const a = box(0);
    let runs = 0;
    assert.throws(() => subscribe(() => [runs++, a.get(), boom()], Object), Boom);
    assert.throws(() => subscribe(() => [runs++, a.get()], boom), Boom);
    await stepBy(() => a.set(1));
    assert.equal(runs, 2);
  });

  const FAILING = {
    listener: [(value) => value && boom(), {}],
    'async listener': [async (value) => value && boom(), {}],
    onError: [(value) => value && assert.fail(), { onError: boom }],
  };
  for (const [culprit, [listener, options]] of Object.entries(FAILING)) {
    it(`warns of a later error of its ${culprit}, and the others go on`, async (test) => {
      const a = box(0);
      test.after(subscribe(() => a.get(), listener, options));
      const { heard } = follow(test, () => a.get());
      a.set(1);
      const [warning] = await once(process, 'warning');
      assert.deepEqual([warning.name, warning.cause.constructor, heard], ['SubscriptionWarning', Boom, [0, 1]]);
    });
  }

  it('refuses misuse', () => {
    assert.throws(() => subscribe(async () => 1, Object), UsageError);
    assert.throws(() => subscribe(() => Promise.resolve(), Object), UsageError);
    assert.throws(() => subscribe(box(1), Object), UsageError);
    assert.throws(() => subscribe(() => 1), UsageError);
    assert.throws(() => subscribe(() => retryFor(5), Object), /time limit/);
    assert.throws(() => subscribe(() => 1, Object, { once: true }), OptionError);
    const a = box(0);
    assert.throws(() => subscribe(() => a.set(1), Object), ReadOnlyError);
  });
});

describe('a slow subscription that is always due', () => {
  function slowly(source, counts) {
    return () => {
      counts.runs++;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
      return source.get();
    };
  }

  it('lets other work and quick subscriptions go on, and reports the last commit', async (test) => {
    const [source, counts, quick, last] = [box(0), { runs: 0 }, [], gate()];
    test.after(subscribe(slowly(source, counts), (value) => value === 50 && last.open()));
    test.after(
      subscribe(
        () => source.get(),
        (value) => quick.push(value),
      ),
    );
    for (let value = 1; value <= 50; value++) {
      source.set(value);
      await tick();
    }
    await last.opened;
    assert.equal(quick.length, 51);
    assert.ok(counts.runs < 25, `${counts.runs} runs`);
  });

  it('does not run once it is stopped while it waits', async () => {
    const [source, counts] = [box(0), { runs: 0 }];
    const stop = subscribe(slowly(source, counts), () => {});
    for (const value of [1, 2]) {
      source.set(value);
      await tick();
    }
    const { runs } = counts;
    stop();
    await new Promise((resolve) => setTimeout(resolve, 400));
    assert.equal(counts.runs, runs);
  });
});
