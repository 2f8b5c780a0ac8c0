// What ends a wait in retry, other than a change.
import assert from 'node:assert/strict';
import { getEventListeners } from 'node:events';
import { it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { atomic, atomicAsync, memo, memoAsync, orElse, orElseAsync, retry, retryFor, UsageError } from 'atom-stm';
import { describeEverywhere, tick, valuesOf } from './support.js';

const take = (stock) => stock.update((n) => (n > 0 ? n - 1 : retry()));
const nameOf = (error) => error.name;

/** Writes `box` all the time while `work` lasts, so that waiters keep waking in vain. */
async function whilePoking(box, work) {
  const timer = setInterval(() => box.set(box.get()), 1);
  return work.finally(() => clearInterval(timer));
}

describeEverywhere('retryFor', (make) => {
  const poll = (stock, ms) => (stock.get() > 0 ? take(stock) : (retryFor(ms) ?? 'none'));

  for (const run of [atomic, atomicAsync]) {
    it(`returns in the second attempt of ${run.name} if nothing changes, and at once for 0`, async () => {
      const [stock, log] = [make(0), make([])];
      let runs = 0;
      await run(() => log.update((entries) => [...entries, ++runs, poll(stock, 5)]));
      await run(() => log.update((entries) => [...entries, ++runs, poll(stock, 0)]));
      assert.deepEqual(log.get(), [2, 'none', 3, 'none']);
    });

    it(`in ${run.name} gives way to the timeout, and needs no box`, async () => {
      await assert.rejects(async () => run(() => poll(make(0), 60_000), { timeout: 5 }), { name: 'TimeoutError' });
      assert.equal(await run(() => retryFor(1) ?? 'rested'), 'rested');
    });
  }

  it('is woken by a change like retry', async () => {
    const stock = make(0);
    const waiter = atomicAsync(() => atomicAsync(() => poll(stock, 60_000)));
    await tick();
    stock.set(3);
    assert.equal(await waiter, 2);
  });

  it('counts all the waits of the transaction together', async () => {
    const stock = make(0);
    const waiter = atomicAsync(() => poll(stock, 30));
    assert.equal(await whilePoking(stock, waiter), 'none');
  });

  it('counts the attempts between its waits, if it is woken at once each time', async () => {
    const stock = make(0);
    const waiter = atomicAsync(() => sleep(5, stock.get()).then(() => poll(stock, 30)), { maxAttempts: 10 });
    assert.equal(await whilePoking(stock, waiter), 'none');
  });

  it('lets orElse try the other branch, and wakes for the shorter wait', async () => {
    const stock = make(0);
    const [long, short] = [() => poll(stock, 60_000), () => poll(stock, 2) && 'short'];
    assert.deepEqual([orElse(long, () => 'other'), await orElseAsync(long, short)], ['other', 'short']);
  });

  it('keeps a memoized call out of the cache', async () => {
    const stock = make(0);
    const look = memo(() => poll(stock, 2));
    assert.equal(await atomicAsync(() => look()), 'none');
    assert.equal(
      orElse(look, () => 'would wait'),
      'would wait',
    );
  });

  it('refuses a bad time, and needs a transaction', () => {
    for (const ms of [-1, Number.NaN, '5', undefined]) assert.throws(() => atomic(() => retryFor(ms)), UsageError);
    assert.throws(() => retryFor(1), /needs a transaction/);
  });
});

describeEverywhere('a nested level that waits in retry', (make) => {
  const shapes = {
    'one level down': (body, options) => atomicAsync(body, options),
    'around another level': (body, options) => atomicAsync(() => atomicAsync(async () => atomic(body)), options),
    'around orElseAsync': (body, options) => atomicAsync(() => orElseAsync(body, body), options),
    'around a memoized call': (body, options) => atomicAsync(memoAsync(body), options),
    'in a memoized call': (body, options) => memoAsync(() => atomicAsync(body, options))(),
  };

  for (const [name, nested] of Object.entries(shapes)) {
    /** The outer transaction goes on, and commits the name of the level's error. */
    async function outcomeOf(makeOptions, meanwhile = (_, work) => work) {
      const [stock, inner, outer] = [make(0), make('undone'), make('')];
      const body = () => [inner.set('kept'), take(stock)];
      await meanwhile(
        stock,
        atomicAsync(async () => outer.set(await nested(body, makeOptions()).catch(nameOf))),
      );
      return valuesOf(inner, outer);
    }

    it(`ends on its timeout, ${name}, however often it is woken`, async () => {
      assert.deepEqual(await outcomeOf(() => ({ timeout: 10 })), ['undone', 'TimeoutError']);
      assert.deepEqual(await outcomeOf(() => ({ timeout: 30 }), whilePoking), ['undone', 'TimeoutError']);
    });

    it(`ends on its signal, ${name}, even one that each attempt makes anew`, async () => {
      const abortSoon = () => {
        const controller = new AbortController();
        setTimeout(() => controller.abort(), 10);
        return controller.signal;
      };
      const signal = abortSoon();
      assert.deepEqual(await outcomeOf(() => ({ signal })), ['undone', 'AbortError']);
      assert.deepEqual(await outcomeOf(() => ({ signal: abortSoon() })), ['undone', 'AbortError']);
      assert.deepEqual(await outcomeOf(() => ({ signal: abortSoon() }), whilePoking), ['undone', 'AbortError']);
      assert.equal(getEventListeners(signal, 'abort').length, 0);
    });
  }

  it('has a timeout of its own, not what an earlier level has left', async () => {
    const [first, second] = [make(0), make(0)];
    const errors = [];
    const both = atomicAsync(async () => [
      await atomicAsync(() => take(first), { timeout: 200 }).catch((error) => errors.push(error) && error.name),
      await atomicAsync(() => take(second), { timeout: 200 }).catch(nameOf),
    ]);
    while (errors.length === 0) await tick();
    await sleep(1);
    second.set(1);
    assert.deepEqual(await both, ['TimeoutError', 0]);
  });

  it('is not taken for another level that the next attempt has in its place', async () => {
    const [first, second, choice, controller] = [make(0), make(0), make(0), new AbortController()];
    const body = () =>
      choice.get() === 0
        ? atomicAsync(() => take(first), { signal: controller.signal })
        : atomicAsync(() => take(second), { signal: new AbortController().signal });
    const waiter = atomicAsync(body);
    await tick();
    choice.set(1);
    controller.abort();
    await sleep(2);
    second.set(1);
    assert.equal(await waiter, 0);
  });

  it('does not say that the transaction wrote nothing', async () => {
    const stock = make(0);
    const outcome = atomicAsync(() => atomicAsync(() => take(stock), { timeout: 1 }));
    await assert.rejects(outcome, { message: /^The nested transaction.*its writes were undone/ });
  });

  for (const run of [atomic, atomicAsync]) {
    it(`obeys the timeout of a synchronous level in ${run.name} if it has timeoutIfNested`, async () => {
      const [stock, inner] = [make(0), make('undone')];
      const level = () => atomic(() => [inner.set('kept'), take(stock)], { timeout: 5, timeoutIfNested: true });
      await run(() => assert.throws(level, (error) => error.name === 'TimeoutError' || retry()));
      assert.equal(inner.get(), 'undone');
    });
  }

  it('ignores the timeout of a synchronous level otherwise', async () => {
    const stock = make(0);
    const waiter = atomicAsync(() => atomic(() => take(stock), { timeout: 1 }));
    await sleep(10);
    stock.set(1);
    assert.equal(await waiter, 0);
  });
});
