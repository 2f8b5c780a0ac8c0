import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { atomicAsync, box, Memo, memo, memoAsync, memoOf, memoRecursive, OptionError, outside } from 'atom-stm';
import { collectGarbage, counted, countedAsync, gate, POLICIES, stopClock, tick, times } from './support.js';

for (const policy of POLICIES) {
  describe(`a deletion reaches the entries that used the result, by ${policy}`, () => {
    function layers(options = {}) {
      const names = ['a', 'b', 'c'];
      const name = counted((id) => names[id], { policy, ...options });
      const upper = memo((id) => name(id).toUpperCase(), { policy });
      const page = countedAsync(async (id) => `<${upper(id)}>`, { policy });
      return { names, name, page, all: () => Promise.all(times(3, (id) => page(id))) };
    }

    const variants = {
      kept: {},
      evicted: { max: 1 },
      'found by equals': { equals: Object.is },
      'found by key': { key: String },
    };
    for (const [how, options] of Object.entries(variants)) {
      it(`and no others, when its entry is ${how}`, async () => {
        const { names, name, page, all } = layers(options);
        await all();
        names.fill('z');
        name.delete(0);
        assert.deepEqual([await all(), page.runs], [['<Z>', '<B>', '<C>'], 4]);
        name.clear();
        assert.deepEqual(await all(), ['<Z>', '<Z>', '<Z>']);
      });
    }

    it('through a hit, a throw, outside() and a check that has spared the caller', () => {
      let text = 'old';
      const [first, second] = times(2, () => memo(() => text));
      const failing = memo(() => assert.fail(first()));
      const flag = box(0);
      const pick = memo(() => (flag.get() ? second() : 'old'), { policy });
      const caught = memo(() => {
        try {
          return failing();
        } catch ({ message }) {
          return message;
        }
      });
      const users = [memo(() => first()), caught, memo(() => outside(first)), memo(() => pick(), { policy })];
      first();
      for (const value of [0, 1])
        assert.deepEqual(
          flag.set(value) ?? users.map((user) => user()),
          times(4, () => 'old'),
        );
      text = 'new';
      for (const source of [first, second]) source.delete();
      assert.deepEqual(
        users.map((user) => user()),
        times(4, () => 'new'),
      );
    });
  });
}

describe('a deletion', () => {
  it('reaches a run that is under way, whose later callers do not get its result', async () => {
    let name = 'old';
    const { opened, open } = gate();
    const inner = memoAsync(async () => name);
    const outer = memoAsync(async () => [await inner(), await opened][0]);
    const early = [outer(), outer()];
    await tick();
    name = 'new';
    inner.delete();
    const late = outer();
    open();
    assert.deepEqual([await Promise.all(early), await late, await outer()], [['old', 'old'], 'new', 'new']);
  });

  it('makes no transaction conflict', async () => {
    const [read, out] = [memo(() => 1), box(0)];
    await atomicAsync(async () => out.set(read() + Number((await tick()) ?? outside(() => read.delete()))), {
      maxAttempts: 1,
    });
    assert.equal(out.get(), 2);
  });

  it('reaches up a chain of 20,000, and not down', () => {
    let runs = 0;
    const sum = memoRecursive(function* (self, n) {
      runs++;
      return n === 0 ? 0 : 1 + (yield* self(n - 1));
    });
    sum(20_000);
    sum.delete(15_000);
    assert.deepEqual([sum(20_000), runs], [20_000, 20_001 + 5001]);
  });

  it('reaches up a chain whose lower part has been evicted', () => {
    let base = 0;
    const sum = memoRecursive(
      function* (self, n) {
        return n === 0 ? base : 1 + (yield* self(n - 1));
      },
      { max: 10 },
    );
    sum(2000);
    base = 1;
    sum.delete(0);
    assert.equal(sum(2000), 2001);
  });

  for (const count of [2, 200]) {
    it(`forgets only its arguments, in each of ${count} receivers`, () => {
      let runs = 0;
      class Account {
        @Memo statement(_year) {
          return ++runs;
        }
      }
      const accounts = times(count, () => new Account());
      const runsAfterAll = () => accounts.map((account) => account.statement(1) + account.statement(2)) && runs;
      runsAfterAll();
      assert.deepEqual([memoOf(accounts[0].statement).delete(1), runsAfterAll()], [true, 3 * count]);
    });
  }
});

describe('a lifetime', () => {
  it('can depend on the result', async (test) => {
    const clock = stopClock(test);
    const token = countedAsync(async (lasts) => ({ lasts }), { ttl: ({ lasts }) => lasts });
    const runsAfter = async (ms) =>
      clock.advance(ms) ?? ((await Promise.all([-5, 10, 100].map((lasts) => token(lasts)))) && token.runs);
    assert.deepEqual([await runsAfter(0), await runsAfter(5), await runsAfter(10)], [3, 4, 6]);
  });

  it('also bounds how long a caller keeps what it made of a failure', async (test) => {
    const clock = stopClock(test);
    for (const ttl of [10, () => 10]) {
      const load = countedAsync(async () => (load.runs === 1 ? assert.fail() : 'loaded'), { ttl });
      const orFallback = memoAsync(() => load().catch(() => 'fallback'));
      assert.deepEqual([await orFallback(), clock.advance(11) ?? (await orFallback())], ['fallback', 'loaded']);
    }
  });

  it('that is no number is an error, which undoes the call', () => {
    const visits = box(0);
    assert.throws(
      memo(() => visits.set(1), { ttl: () => undefined }),
      OptionError,
    );
    assert.equal(visits.get(), 0);
  });

  it('ends without a call, also for the entries that used the result', async () => {
    const page = memo((id) => ({ id }), { ttl: 5 });
    const site = memo((id) => [page(id)]);
    const reference = new WeakRef(site(1));
    while (page.stats().size + site.stats().size > 0) await sleep(5);
    await collectGarbage();
    assert.equal(reference.deref(), undefined);
  });

  it('ends in a thread that never yields', (test) => {
    const clock = stopClock(test);
    const page = memo((id) => id, { ttl: 10, max: Infinity });
    for (let id = 0; id < 5000; id++) page(clock.advance(1) ?? id);
    assert.ok(page.stats().size < 100);
  });

  it('keeps no receiver alive', async () => {
    const name = memo(
      function () {
        return [this];
      },
      { ttl: 3_600_000 },
    );
    const reference = new WeakRef({ name }.name()[0]);
    await collectGarbage();
    assert.equal(reference.deref(), undefined);
  });
});

describe('provenance does not pile up', () => {
  it('behind the entries that a store has dropped', async () => {
    const store = new Map();
    const count = memo((n) => (n === 0 ? 0 : count(n - 1) + 1), { store });
    const usedAfter = async (from, to) => {
      for (let n = from; n < to; n++) store.delete(count(n) - 10);
      for (let round = 0; round < 3; round++) await collectGarbage();
      return process.memoryUsage().heapUsed;
    };
    const before = await usedAfter(0, 1000);
    const growth = (await usedAfter(1000, 101_000)) - before;
    assert.ok(growth < 4_000_000, `it has grown by ${growth} bytes`);
    assert.equal(count(100_999), 100_999);
  });
});
