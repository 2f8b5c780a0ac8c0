import assert from 'node:assert/strict';
import { it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { atomic, atomicAsync, memo, memoAsync, retry, TxMap, UsageError, untracked } from 'atom-stm';
import { Boom, boom, describeEverywhere, tick, valuesOf } from './support.js';

describeEverywhere('untracked', (make) => {
  it('reads the snapshot and the writes of the transaction, and does not conflict', async () => {
    const [settings, own, out] = [make({ rate: 1 }), make(0), make(null)];
    const body = async () => {
      own.set(untracked(() => settings.get().rate));
      await tick();
      out.set(untracked(() => valuesOf(settings, own)));
    };
    const writer = atomicAsync(body, { maxAttempts: 1 });
    settings.set({ rate: 2 });
    await writer;
    assert.deepEqual(out.get(), [{ rate: 1 }, 1]);
  });

  it('does not hide a read of the same box before or after it', async () => {
    for (const order of [(a) => [a.get(), untracked(() => a.get())], (a) => [untracked(() => a.get()), a.get()]]) {
      const [a, out] = [make(1), make(null)];
      const writer = atomicAsync(async () => out.set(order(a)));
      a.set(2);
      await writer;
      assert.deepEqual(out.get(), [2, 2]);
    }
  });

  it('does not wake a retry', async () => {
    const [noise, ready] = [make(0), make(false)];
    let runs = 0;
    const waiter = atomicAsync(() => [runs++, untracked(() => noise.get()), ready.get() || retry()]);
    await sleep(2, noise.set(1));
    ready.set(true);
    assert.deepEqual(await waiter, [1, 1, true]);
  });

  it('does not make the memo around it stale, and a memo inside it stays exact', () => {
    const [a, b] = [make(1), make(10)];
    const inner = memo(() => b.get());
    const outer = memo(() => a.get() + untracked(inner));
    assert.deepEqual([outer(), b.set(20) ?? outer(), inner(), a.set(2) ?? outer()], [11, 11, 20, 22]);
  });

  it("keeps its writes, and loses nobody else's to a collection", async () => {
    const [a, map] = [make(0), new TxMap([['first', 1]])];
    const writer = atomicAsync(async () => untracked(() => [a.set(1), map.set('mine', 1)]));
    map.set('theirs', 1);
    await writer;
    assert.deepEqual([a.get(), [...map.keys()].sort()], [1, ['first', 'mine', 'theirs']]);
  });

  it('does not let a memo keep what was never committed', () => {
    const rate = make(1);
    const look = memo(() => untracked(() => rate.get()));
    assert.throws(() => atomic(() => boom(rate.set(999), look())), Boom);
    assert.equal(look(), 1);
  });

  it('keeps the earlier writes if it starts a memoized call that awaits', async () => {
    const [from, to] = [make(100), make(0)];
    const amount = memoAsync(() => tick(10));
    await atomicAsync(async () => {
      from.update((n) => n - 10);
      to.set(await untracked(() => amount()));
    });
    assert.deepEqual(valuesOf(from, to), [90, 10]);
  });

  it('just reads outside a transaction, and refuses to await', () => {
    const a = make(1);
    assert.equal(
      untracked(() => a.get()),
      1,
    );
    assert.throws(() => atomic(() => [untracked(async () => a.get())]), UsageError);
  });
});
