import assert from 'node:assert/strict';
import { getEventListeners } from 'node:events';
import { describe, it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  afterCommit,
  afterRollback,
  atomic,
  atomicAsync,
  box,
  orElse,
  retry,
  TimeoutError,
  TransactionEndedError,
  TxArray,
  TxMap,
  UsageError,
} from 'atom-stm';
import { Boom, boom, describeEverywhere, gate, never, runModule, tick, valuesOf } from './support.js';

describeEverywhere('atomicAsync', (make) => {
  it('follows awaits, timers, callbacks, thenables and Promise.all', async () => {
    const boxes = Array.from({ length: 6 }, () => make(0));
    const writeAll = async (): Promise<void> => {
      await null;
      boxes[0].set(1);
      await new Promise((resolve) => setTimeout(() => resolve(boxes[1].set(1))));
      await new Promise((resolve) => process.nextTick(() => resolve(boxes[2].set(1))));
      await Promise.all([sleep(1).then(() => boxes[3].set(1)), tick().then(() => atomic(() => boxes[4].set(1)))]);
    };
    const lazily = (finish: () => unknown): PromiseLike<unknown> => ({
      // biome-ignore lint/suspicious/noThenProperty: a query builder is awaited like this
      then(resolve, reject) {
        boxes[5].set(1);
        return writeAll().then(finish).then(resolve, reject);
      },
    });
    await assert.rejects(
      atomicAsync(() => lazily(boom)),
      Boom,
    );
    assert.deepEqual(valuesOf(...boxes), [0, 0, 0, 0, 0, 0]);
    assert.equal(await atomicAsync(() => lazily(() => 'done')), 'done');
    assert.deepEqual(valuesOf(...boxes), [1, 1, 1, 1, 1, 1]);
  });

  it('makes 1,000 concurrent increments in under 5,000 attempts', async () => {
    const [counter, copy] = [make(0), make(0)];
    let attempts = 0;
    const increment = async (): Promise<number> => {
      attempts++;
      const seen = counter.get();
      await tick();
      counter.set(seen + 1);
      return copy.update((n) => n + 1);
    };
    const results = await Promise.all(Array.from({ length: 1000 }, () => atomicAsync(increment)));
    assert.deepEqual([counter.get(), copy.get(), new Set(results).size], [1000, 1000, 1000]);
    assert.ok(attempts < 5000, `${attempts} attempts`);
  });

  it('ends at once on its signal, with its reason and nothing written', async () => {
    const [a, b, controller, reason] = [make(0), make(0), new AbortController(), new Boom()];
    let rollbacks = 0;
    const body = async (): Promise<unknown> => [a.set(1), b.set(1), afterRollback(() => rollbacks++), await never()];
    const stuck = atomicAsync(body, { signal: controller.signal });
    controller.abort(reason);
    await assert.rejects(stuck, (error) => error === reason);
    assert.deepEqual([a.get(), b.get(), rollbacks], [0, 0, 1]);
  });

  it('does not start if the signal is aborted, nor commit if the body aborts it', async () => {
    const [a, controller] = [make(0), new AbortController()];
    let runs = 0;
    const body = (): unknown => [runs++, a.set(1), controller.abort()];
    await assert.rejects(atomicAsync(body, { signal: controller.signal }), { name: 'AbortError' });
    await assert.rejects(atomicAsync(body, { signal: controller.signal }), { name: 'AbortError' });
    assert.deepEqual([runs, a.get()], [1, 0]);
  });

  it('ends on its timeout with nothing written', async () => {
    const a = make(0);
    await assert.rejects(
      atomicAsync(async () => [a.set(1), await never()], { timeout: 1 }),
      TimeoutError,
    );
    assert.equal(a.get(), 0);
  });

  it('ends on its signal or timeout while it waits in retry, and is not woken later', async () => {
    const [a, b, controller] = [make(0), make(0), new AbortController()];
    const copy = (): void => b.set(a.get() || retry());
    const aborted = atomicAsync(copy, { signal: controller.signal });
    await assert.rejects(atomicAsync(copy, { timeout: 5 }), TimeoutError);
    controller.abort();
    await assert.rejects(aborted, { name: 'AbortError' });
    a.set(1);
    await sleep(2);
    assert.equal(b.get(), 0);
  });

  it('stops the rest of an aborted body, which cannot even start a transaction', async () => {
    const [a, hold, controller] = [make(0), gate(), new AbortController()];
    const errors: unknown[] = [];
    const body = async (): Promise<void> => {
      await hold.opened;
      for (const use of [
        () => a.get(),
        () => a.set(1),
        () => atomic(() => a.set(1)),
        () => atomicAsync(() => a.set(1)),
      ])
        await (async () => use())().catch((error) => errors.push(error));
    };
    const outer = atomicAsync(body, { signal: controller.signal });
    const nested = atomicAsync(() => atomicAsync(body), { signal: controller.signal });
    await tick();
    controller.abort('stop');
    await Promise.allSettled([outer, nested]);
    hold.open();
    await tick();
    assert.deepEqual([errors, a.get()], [new Array(8).fill('stop'), 0]);
  });
});

describeEverywhere('work that outlives its transaction', (make) => {
  /** Runs `work` in the context of a transaction that has committed. */
  async function afterwards<T>(work: () => T): Promise<Awaited<T>> {
    const hold = gate();
    const [forgotten] = await atomicAsync(() => [hold.opened.then(work)]);
    hold.open();
    return await forgotten;
  }

  it('gets an error if it writes', async () => {
    const a = make(0);
    const writes = [() => a.set(1), () => a.update(() => 1), () => a.commute(() => 1), () => afterCommit(boom)];
    for (const write of writes) await assert.rejects(afterwards(write), TransactionEndedError);
    assert.equal(a.get(), 0);
  });

  it('reads the newest values, and may start a transaction of its own', async () => {
    const a = make(0);
    await afterwards(() => atomic(() => a.set(1)));
    await afterwards(() => atomicAsync(() => tick().then(() => a.update((n) => n + 1))));
    assert.equal(await afterwards(() => a.get()), 2);
  });

  it('gets an error if it is a nested level that wrote or retried, and its rollback hooks run', async () => {
    const a = make(0);
    for (const [finish, expected] of [
      [() => {}, TransactionEndedError],
      [retry, TransactionEndedError],
      [boom, Boom],
    ] as const) {
      const hold = gate();
      const events: string[] = [];
      const body = async (): Promise<void> => {
        a.set(1);
        afterCommit(() => events.push('commit'));
        afterRollback(() => events.push('rollback'));
        await hold.opened;
        finish();
      };
      const [forgotten] = await atomicAsync(async () => [atomicAsync(body), await tick()]);
      hold.open();
      await assert.rejects(forgotten, expected);
      assert.deepEqual([a.get(), events], [0, ['rollback']]);
    }
  });
});

describe('a signal', () => {
  it('serves any number of transactions with one listener, which goes when they end', async () => {
    const [controller, hold] = [new AbortController(), gate()];
    const { signal } = controller;
    const all = Array.from({ length: 50 }, () => atomicAsync(() => hold.opened, { signal }));
    assert.equal(getEventListeners(signal, 'abort').length, 1);
    hold.open();
    await Promise.all(all);
    assert.equal(getEventListeners(signal, 'abort').length, 0);

    const stuck = Array.from({ length: 50 }, () => atomicAsync(never, { signal }).catch((reason) => reason));
    controller.abort('stop');
    assert.deepEqual(await Promise.all(stuck), new Array(50).fill('stop'));
  });
});

describe('a synchronous transaction', () => {
  const namesAtomicAsync = (error: unknown): boolean =>
    error instanceof UsageError && /atomicAsync/.test(error.message);

  it('refuses an async function without running it', () => {
    const a = box(0);
    const body = (async () => a.set(1)) as never;
    assert.throws(() => atomic(body), namesAtomicAsync);
    assert.throws(() => orElse(retry, body), namesAtomicAsync);
    assert.equal(a.get(), 0);
  });

  it('refuses a body that returns a promise, with nothing written and no unhandled rejection', async () => {
    const a = box(0);
    const body = (() => Promise.reject(a.set(1))) as never;
    assert.throws(() => atomic(body), namesAtomicAsync);
    atomic(() => assert.throws(() => atomic(body), namesAtomicAsync));
    await tick();
    assert.equal(a.get(), 0);
  });

  it("of the library's own may return a promise that the user stored", () => {
    const promise = Promise.resolve();
    assert.equal(new TxMap([['key', promise]]).get('key'), promise);
    assert.equal(new TxArray([promise]).pop(), promise);
  });

  it('refuses to hold an asynchronous one', async () => {
    const a = box(0);
    const [inner] = atomic(() => [atomicAsync(() => a.set(1))]);
    await assert.rejects(inner, UsageError);
    assert.equal(a.get(), 0);
  });

  it('leaves AsyncLocalStorage, which slows every promise, unused', () => {
    const { stdout, stderr } = runModule(`
      import { AsyncLocalStorage } from 'node:async_hooks';
      let uses = 0;
      for (const name of ['run', 'getStore', 'enterWith']) {
        const method = AsyncLocalStorage.prototype[name];
        AsyncLocalStorage.prototype[name] = function (...args) { uses++; return method.apply(this, args); };
      }
      const { afterCommit, atomic, atomicAsync, box, SharedHeap } = await import('atom-stm');
      const [a, b] = [box(0), SharedHeap.create().box(0)];
      atomic(() => { a.set(b.get()); b.commute((n) => n + 1); afterCommit(() => a.set(2)); });
      const before = uses;
      await atomicAsync(() => a.get());
      console.log(before, uses > 0);
    `);
    assert.equal(stdout, '0 true\n', stderr);
  });
});
