import assert from 'node:assert/strict';
import { it } from 'node:test';
import { afterCommit, afterRollback, atomic, atomicAsync, orElse, ReadOnlyError, retry, TxMap } from 'atom-stm';
import { Boom, boom, counted, describeEachWay, openTransaction, tick } from './support.js';

describeEachWay('a result is never stale', ({ policy, make, heap }) => {
  const readerOf = (source) => counted(() => source.get(), { policy });

  it('hits until a box that it read changes', () => {
    const [a, unrelated] = [make(1), make(1)];
    const read = readerOf(a);
    read();
    unrelated.set(2);
    assert.deepEqual([read(), read.runs], [1, 1]);
    a.set(2);
    assert.deepEqual([read(), read(), read.runs], [2, 2, 2]);
  });

  it('outlives a write of an equal value only under the value policy', () => {
    const a = make({ n: [1] });
    const read = readerOf(a);
    read();
    a.set({ n: [1] });
    assert.deepEqual([read(), read.runs], [{ n: [1] }, policy === 'value' ? 1 : 2]);
  });

  it('follows only the branch that it took', () => {
    const [useA, a, b] = [make(true), make('a'), make('b')];
    const pick = counted(() => (useA.get() ? a : b).get(), { policy });
    pick();
    b.set('B');
    assert.deepEqual([pick(), pick.runs], ['a', 1]);
    useA.set(false);
    assert.equal(pick(), 'B');
  });

  it('sees what the enclosing transaction has written', () => {
    const a = make(1);
    const read = readerOf(a);
    read();
    const seen = atomic(() => [2, 3].flatMap((value) => [a.set(value) ?? read(), read()]));
    assert.deepEqual([seen, read.runs], [[2, 2, 3, 3], 3]);
  });

  it('sees what the enclosing transaction has commuted', () => {
    const a = make(1);
    const read = readerOf(a);
    read();
    assert.equal(
      atomic(() => a.commute((n) => n + 1) ?? read()),
      2,
    );
  });

  it('does not keep a result of writes that were undone', () => {
    const a = make(1);
    const read = readerOf(a);
    const tryOut = () => assert.throws(() => atomic(() => [a.set(2), read(), boom()]), Boom);
    tryOut();
    assert.equal(read(), 1);
    assert.equal(
      atomic(() => tryOut() ?? read()),
      1,
    );
  });

  it('depends on an uncommitted write that an inner call read and then replaced', () => {
    const a = make(0);
    const increment = counted(() => a.update((n) => n + 1), { policy });
    const outer = counted(() => increment(), { policy });
    assert.deepEqual(
      atomic(() => [a.set(10) ?? outer(), outer()]),
      [11, 12],
    );
    assert.equal(outer(), 13);
  });

  it('gives an older snapshot its own result, and keeps that from newer ones', async () => {
    const a = make('old');
    const read = readerOf(a);
    const older = openTransaction();
    await older.run(() => a.get());
    a.set('new');
    assert.deepEqual([read(), await older.run(read), read()], ['new', 'old', 'new']);
    await older.commit();
  });

  it('counts a hit as reads that can conflict', async () => {
    const [a, out] = [make(1), make(0)];
    const read = readerOf(a);
    read();
    const transaction = openTransaction();
    await transaction.run(() => out.set(read()));
    a.set(2);
    assert.deepEqual([await transaction.commit(), out.get(), read.runs], [false, 0, 1]);
  });

  it('counts a hit as reads that wake a retry', async () => {
    const a = make(0);
    const read = readerOf(a);
    read();
    const woken = atomicAsync(() => read() || retry());
    await tick();
    a.set(7);
    assert.equal(await woken, 7);
  });

  it('counts a hit as reads of the enclosing memoized call', () => {
    const a = make(1);
    const read = readerOf(a);
    read();
    const double = counted(() => 2 * read(), { policy });
    assert.deepEqual([double(), read.runs], [2, 1]);
    a.set(2);
    assert.equal(double(), 4);
  });

  it('counts what an inner call read before it threw', () => {
    const a = make(0);
    const check = counted(() => a.get() || boom(), { policy });
    const orNull = counted(
      () => {
        try {
          return check();
        } catch {
          return null;
        }
      },
      { policy },
    );
    assert.deepEqual([orNull(), orNull(), orNull.runs], [null, null, 1]);
    a.set(3);
    assert.equal(orNull(), 3);
  });

  it('does not repeat an inner call that the new state no longer leads to', () => {
    const [isReady, a] = [make(true), make(1)];
    const read = readerOf(a);
    const guarded = counted(() => (isReady.get() ? read() : null), { policy });
    guarded();
    atomic(() => [isReady.set(false), a.set(2)]);
    assert.deepEqual([guarded(), read.runs], [null, 1]);
  });

  it('follows a collection, absent keys included', () => {
    const map = new TxMap({ heap });
    const get = counted((key) => map.get(key), { policy });
    assert.deepEqual([get('k'), get('k'), get.runs], [undefined, undefined, 1]);
    map.set('k', 1);
    assert.equal(get('k'), 1);
  });
});

describeEachWay('a hit does what the call did', ({ policy, make, heap }) => {
  it('replays a write, and does not depend on a box that it wrote before reading', () => {
    const a = make(0);
    const reset = counted(() => a.set(5) ?? a.get(), { policy });
    reset();
    a.set(9);
    assert.deepEqual([reset(), a.get(), reset.runs], [5, 5, 1]);
  });

  it('toggles a box on every call', () => {
    const flag = make(false);
    const toggle = counted(() => flag.update((value) => !value), { policy });
    const seen = [1, 2, 3, 4].map(() => toggle() === flag.get() && flag.get());
    assert.deepEqual([seen, toggle.runs], [[true, false, true, false], policy === 'value' ? 2 : 4]);
  });

  it('replays a commute as a commute, which does not conflict', async () => {
    const counter = make(0);
    const bump = counted(() => counter.commute((n) => n + 1), { policy });
    const transaction = openTransaction();
    bump();
    await transaction.run(bump);
    bump();
    assert.deepEqual([await transaction.commit(), counter.get(), bump.runs], [true, 3, 1]);
  });

  it('runs the hooks of each call once, at the end of its transaction', () => {
    const log = [];
    const announce = counted(
      () => {
        afterCommit(() => log.push('committed'));
        afterRollback(() => log.push('undone'));
      },
      { policy },
    );
    announce();
    atomic(() => announce() ?? log.push('body'));
    assert.throws(() => atomic(() => announce() ?? boom()), Boom);
    assert.deepEqual([log, announce.runs], [['committed', 'body', 'committed', 'undone'], 1]);
  });

  it('undoes a call that throws, and does not cache it', () => {
    const a = make(0);
    const fail = counted(() => a.set(1) ?? boom(), { policy });
    assert.throws(fail, Boom);
    atomic(() => assert.throws(fail, Boom));
    assert.deepEqual([a.get(), fail.runs, fail.stats().size], [0, 2, 0]);
  });

  it('does not cache a call that retries, even if it swallows the signal', () => {
    const wait = counted(
      () => {
        try {
          return retry();
        } catch {
          return 'swallowed';
        }
      },
      { policy },
    );
    const attempt = () => orElse(wait, () => 'second');
    assert.deepEqual([attempt(), attempt(), wait.runs], ['second', 'second', 2]);
  });

  it('refuses a replay in a read-only transaction, as it would the write', () => {
    const a = make(0);
    const write = counted(() => a.set(1), { policy });
    write();
    a.set(0);
    assert.throws(() => atomic(write, { readOnly: true }), ReadOnlyError);
    assert.equal(a.get(), 0);
  });

  it('tracks a call that was first made in a read-only transaction', () => {
    const a = make(0);
    const read = counted(() => a.get(), { policy });
    atomic(read, { readOnly: true });
    assert.deepEqual([read(), read.runs], [0, 1]);
    a.set(1);
    assert.equal(atomic(read, { readOnly: true }), 1);
  });

  it('never gives two calls one box or collection, also through an enclosing call', () => {
    for (const create of [() => make(0), () => new TxMap({ heap })]) {
      const inner = counted(create, { policy });
      const outer = counted(() => [inner()], { policy });
      assert.equal(new Set([inner(), inner(), ...outer(), ...outer()]).size, 4);
    }
  });

  it("caches only the calls that did not write, with writes: 'skip'", () => {
    const a = make(0);
    const maybeWrite = counted((writes) => writes && a.set(1), { policy, writes: 'skip' });
    for (const writes of [true, true, false, false]) maybeWrite(writes);
    assert.deepEqual([a.get(), maybeWrite.runs], [1, 3]);
  });

  it("refuses a write or a replay within it, with writes: 'forbid'", () => {
    const a = make(0);
    const write = counted(() => a.set(1), { policy });
    write();
    a.set(0);
    assert.throws(counted(write, { policy, writes: 'forbid' }), ReadOnlyError);
    assert.equal(a.get(), 0);
  });
});
