import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { describe, it } from 'node:test';
import { atomic, Boxed, box, Memo, memo, memoAsync, memoOf, ReadOnlyError } from 'atom-stm';
import { Boom, boom, collectGarbage, counted, POLICIES, stopClock, times } from './support.js';

function computedBy(options, calls) {
  const computed = [];
  const note = memo((n) => computed.push(n), options);
  for (const n of calls) note(n);
  return computed;
}

describe('a cache is bounded', () => {
  it('evicts the oldest with fifo, and the least recently used with lru', () => {
    const calls = [0, 1, 0, 2, 1, 2, 0];
    assert.deepEqual(computedBy({ max: 2, eviction: 'fifo' }, calls), [0, 1, 2, 0]);
    assert.deepEqual(computedBy({ max: 2 }, calls), [0, 1, 2, 1, 0]);
  });

  it('keeps 10,000 argument lists by default', () => {
    const identity = memo((n) => n);
    times(10_050, identity);
    assert.equal(identity.stats().size, 10_000);
  });

  it('keeps maxEntries states of the boxes for one argument list', () => {
    const runsWith = (maxEntries) => {
      const a = box(0);
      const read = counted(() => a.get(), { policy: 'value', maxEntries });
      for (const value of [0, 1, 2, 0, 1, 2]) assert.equal(a.set(value) ?? read(), value);
      return read.runs;
    };
    assert.deepEqual([2, 3, undefined].map(runsWith), [6, 3, 3]);
  });

  it('forgets one argument list, or all', () => {
    const length = counted((list) => list.length);
    const callBoth = () => [length([1]), length([1, 2])] && length.runs;
    callBoth();
    assert.deepEqual([length.delete([1]), length.delete([1]), callBoth()], [true, false, 3]);
    length.clear();
    assert.deepEqual([length.stats().size, callBoth()], [0, 5]);
  });

  it('does not keep a call that was running when it was forgotten', () => {
    for (const forget of ['delete', 'clear']) {
      const run = counted((n) => run[forget](n));
      run(1);
      assert.equal(run.stats().size, 0);
    }
  });

  it("keeps its entries in the user's store, which may drop them", () => {
    const store = new Map();
    const [double, triple] = [2, 3].map((factor) => counted((n) => factor * n, { store }));
    assert.deepEqual([double(1), triple(1), double(1), double.runs, store.size], [2, 3, 2, 1, 1]);
    store.clear();
    assert.deepEqual([double(1), double.runs, double.delete(1), store.size], [2, 2, true, 0]);
  });
});

for (const policy of POLICIES) {
  describe(`entries expire, by ${policy}`, () => {
    it('after their ttl, which a hit does not renew', (test) => {
      const clock = stopClock(test);
      const a = box(0);
      const read = counted(() => a.get(), { policy, ttl: 100 });
      const runsAfter = (ms) => clock.advance(ms) ?? read() + read.runs;
      assert.deepEqual([0, 99, 2, 99].map(runsAfter), [1, 1, 2, 2]);
    });

    it('together with the calls that used them', async (test) => {
      const clock = stopClock(test);
      let outside = 1;
      const inner = memo(() => outside, { policy, ttl: 100 });
      const middle = memo(() => inner(), { policy });
      const outer = memoAsync(async () => middle(), { policy });
      const outermost = memoAsync(() => outer(), { policy, ttl: 1000 });
      inner();
      clock.advance(50);
      await outermost();
      outside = 2;
      assert.equal(await outermost(), 1);
      clock.advance(51);
      assert.equal(await outermost(), 2);
    });
  });

  describe(`a method has a cache for each receiver, by ${policy}`, () => {
    class Account {
      @Boxed accessor balance = 1;
      runs = 0;

      @Memo({ policy }) statement(year) {
        this.runs++;
        return { year, balance: this.balance, account: this };
      }
      @Memo({ policy }) get doubled() {
        return 2 * this.statement(0).balance;
      }
      @Memo async later() {
        this.runs++;
        return this.balance;
      }
    }

    it('for methods, getters and async methods', async () => {
      const [a, b] = [new Account(), new Account()];
      b.balance = 5;
      assert.deepEqual([a.doubled, b.doubled, a.statement(0).balance, a.runs], [2, 10, 1, 1]);
      a.balance = 2;
      assert.deepEqual([a.doubled, await a.later(), await a.later(), await b.later(), a.runs], [4, 2, 2, 5, 3]);
      memoOf(a.statement).clear();
      assert.deepEqual([a.statement(0).balance, a.runs], [2, 4]);
    });

    it('that is collected with it, even if a result holds it', async () => {
      const used = async () => {
        const account = new Account();
        assert.deepEqual([account.doubled, await account.later()], [2, 1]);
        return new WeakRef(account);
      };
      const reference = await used();
      await collectGarbage();
      assert.equal(reference.deref(), undefined);
    });
  });
}

describe('a cache holds nothing back', () => {
  it('leaves finalizers working when it is cleared just after a receiver was collected', () => {
    const program = `
      const { memo } = require('atom-stm');
      const { setTimeout } = require('node:timers/promises');
      const double = memo((n) => 2 * n);
      globalThis.registry = new FinalizationRegistry(console.log);
      (async () => {
        (() => double.call(new (class {})(), 1))();
        await setTimeout(1);
        gc();
        double.clear();
        gc();
        await setTimeout(1);
        (() => registry.register({}, 'finalized'))();
        gc();
        await setTimeout(1);
        await setTimeout(1);
      })();`;
    assert.equal(`${execFileSync(process.execPath, ['--expose-gc', '--eval', program])}`, 'finalized\n');
  });

  it('lets go of an old version that a call read', async () => {
    const a = box({ n: 1 });
    const reference = new WeakRef(a.get());
    const read = memo(() => a.get().n);
    read();
    a.set({ n: 2 });
    await collectGarbage();
    assert.deepEqual([reference.deref(), read()], [undefined, 2]);
  });

  it('lets go of what it has evicted', async () => {
    const make = memo((n) => ({ n }), { max: 1 });
    const reference = new WeakRef(make(1));
    make(2);
    await collectGarbage();
    assert.deepEqual([reference.deref(), make.stats().size], [undefined, 1]);
  });
});

describe('stats tell what is worth memoizing', () => {
  it('counts hits, misses by cause, calls that cannot be cached, and boxes read', () => {
    const [a, b] = [box(0), box(0)];
    const read = memo((n) => (n < 0 ? boom() : a.get() + b.get()), { max: 2 });
    for (const n of [1, 1, 2, 3, 1]) read(n);
    a.set(1);
    atomic(() => [read(1), read(1)]);
    assert.throws(() => read(-1), Boom);
    assert.deepEqual(read.stats(), {
      ...{ hits: 2, misses: 6, missesNew: 4, missesStale: 1, missesEvicted: 1 },
      ...{ uncacheable: 1, reasons: { threw: 1 }, unshared: 0, size: 2, readSetSize: 2 },
    });
  });

  it("names the function that wrote under writes: 'forbid'", () => {
    const visits = box(0, { name: 'visits' });
    const report = () => visits.set(1);
    assert.throws(memo(report, { writes: 'forbid' }), { name: ReadOnlyError.name, message: /'visits'.* report\(\)/ });
  });
});
