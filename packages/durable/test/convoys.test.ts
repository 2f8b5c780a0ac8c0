import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  afterCommit,
  afterRollback,
  atomicAsync,
  beforeCommit,
  box,
  memo,
  orElse,
  outside,
  retry,
  retryFor,
  TxArray,
  TxMap,
  TxQueue,
} from 'atom-stm';
import { sized } from '../../../test/soak/size.js';
import { inspect } from './faults/stored.js';
import { Item } from './shop.js';
import { stopClock } from './support/clock.js';
import { describeAnyDatabase, open } from './support/databases.js';

const upTo = (count) => Array.from({ length: count }, (_, index) => index);
const sorted = (numbers) => numbers.toSorted((one, other) => one - other);

const stateIn = (heap) =>
  heap.root('state', () => ({
    count: heap.box(0),
    tally: heap.box({ count: 0 }),
    map: new TxMap([['count', 0]], { heap }),
    array: new TxArray({ heap }),
    outbox: new TxQueue({ heap }),
    jobs: new TxQueue(upTo(1000), { heap }),
  }));

async function setUp(test, database, options) {
  const location = await database.create();
  const heap = await open(test, location, options);
  const reopen = async () => stateIn(await open(test, location, options));
  return { heap, state: stateIn(heap), reopen, rows: async () => (await inspect(database, location)).head };
}

/** All start in one turn, so all but the first conflict. */
const crowd = (count, body, optionsFor = () => undefined) =>
  Promise.allSettled(upTo(count).map((lane) => atomicAsync(() => body(lane), optionsFor(lane))));

const increment = ({ count }) => count.update((value) => value + 1);

/** Each gives how many such commits there have been, which `stored` reads back. */
const WORK = {
  'count in a box': { work: increment, stored: ({ count }) => count.get() },
  'count in a box, by turns with commute': {
    work: (state) => {
      if (state.array.push(0) % 2 === 0) increment(state);
      else state.count.commute((count) => count + 1);
      return state.array.length;
    },
    stored: ({ count }) => count.get(),
  },
  'count at a key': {
    work: ({ map }) => map.set('count', map.get('count') + 1).get('count'),
    stored: ({ map }) => map.get('count'),
  },
  'push objects': {
    work: ({ array }, heap) => array.push(heap.new(Item, 'tea', array.length)),
    stored: ({ array }) => array.filter(({ stock }, index) => stock === index).length,
  },
  put: {
    work: (state) => {
      state.outbox.put({ sent: true });
      return increment(state);
    },
    stored: ({ outbox }) => outbox.size,
  },
  take: { work: ({ jobs }) => jobs.take() + 1, stored: ({ jobs }) => jobs.peek() },
  'await and nest': {
    work: async (state) => {
      await null;
      return atomicAsync(async () => increment(state));
    },
    stored: ({ count }) => count.get(),
  },
};

const ROUNDS = sized(5, 10);
const COMMITS = 64 * ROUNDS;

describeAnyDatabase('contending commits share rows, and each takes effect once', (database) => {
  for (const [name, { work, stored }] of Object.entries(WORK)) {
    it(`if they ${name}`, async (test) => {
      const { heap, state, reopen, rows } = await setUp(test, database);
      const [results, before] = [[], heap.stats().commits];
      const loop = async () => {
        for (let round = 0; round < ROUNDS; round++) results.push(await atomicAsync(() => work(state, heap)));
      };
      await Promise.all(upTo(64).map(loop));
      assert.deepEqual(sorted(results), upTo(COMMITS + 1).slice(1));
      assert.equal(heap.stats().commits - before, COMMITS);
      assert.equal(stored(await reopen()), COMMITS);
      assert.ok((await rows()) < COMMITS / 4, `${await rows()} rows`);
    });
  }

  it('if they commute, after they have had to give way to one that has conflicted', async (test) => {
    const { state, rows } = await setUp(test, database);
    const commuting = upTo(64).map(async () => {
      for (let round = 0; round < 20; round++) await atomicAsync(() => state.count.commute((count) => count + 1));
    });
    await Promise.all([atomicAsync(() => increment(state), { maxAttempts: 1000 }), ...commuting]);
    assert.equal(state.count.get(), 1281);
    assert.ok((await rows()) < 200, `${await rows()} rows`);
  });

  it('if they commute and make objects', async (test) => {
    const { heap, state, reopen, rows } = await setUp(test, database);
    await crowd(200, (lane) => {
      state.map.set(lane, heap.new(Item, 'tea', lane));
      state.tally.commute(({ count }) => ({ count: count + 1 }));
    });
    assert.deepEqual((await reopen()).tally.get(), { count: 200 });
    assert.ok((await rows()) < 20, `${await rows()} rows`);
  });
});

describeAnyDatabase('a transaction in a convoy', (database) => {
  it('that throws or only reads ends once what it has seen is durable', async (test) => {
    const { state } = await setUp(test, database);
    const sell = (lane) => {
      if (state.count.get() < 10) return void increment(state);
      state.outbox.put('never');
      throw new RangeError(`Sold out for ${lane}.`);
    };
    const look = () => (state.count.get() < 10 ? void increment(state) : 'none left');
    const seen = await Promise.all(
      upTo(40).map((lane) =>
        atomicAsync(() => (lane % 2 === 0 ? sell(lane) : look()))
          .catch((error) => error.message)
          .then((outcome) => outcome && [outcome, state.count.get()]),
      ),
    );
    const refused = upTo(40).map((lane) => [lane % 2 === 0 ? `Sold out for ${lane}.` : 'none left', 10]);
    assert.deepEqual(seen, refused.fill(undefined, 0, 10));
    assert.equal(state.outbox.size, 0);
  });

  it('shows its writes to no reader, and a memo of them to no caller', async (test) => {
    const { state } = await setUp(test, database);
    stopClock(test);
    const double = memo(() => 2 * state.count.get());
    const outcomes = await crowd(20, () => {
      const count = increment(state);
      assert.equal(double(), 2 * count);
      return outside(() => [state.count.get(), double()]);
    });
    assert.deepEqual(
      outcomes.map(({ value }) => value),
      [[0, 0], ...Array(19).fill([1, 2])],
    );
    assert.equal(double(), 40);
  });

  it('keeps its own hooks, its own context and its own place in the order', async (test) => {
    const { heap, state } = await setUp(test, database);
    const [context, before] = [new AsyncLocalStorage(), heap.stats().commits];
    const run = async (lane) => {
      const events = [];
      const count = await atomicAsync(() => {
        const count = increment(state);
        beforeCommit(async () => events.push(['checked', state.count.get() === count, context.getStore()]));
        afterRollback(() => events.splice(0));
        afterCommit(() => events.push(['committed', heap.lastVersion - before]));
        return count;
      });
      assert.deepEqual(events, [
        ['checked', true, lane],
        ['committed', count],
      ]);
    };
    await Promise.all(upTo(20).map((lane) => context.run(lane, run, lane)));
  });

  it('that is stuck holds the others up only briefly', async (test) => {
    const { state } = await setUp(test, database);
    const gate = new AbortController();
    let runs = 0;
    const lanes = upTo(10).map((lane) =>
      atomicAsync(async () => {
        const count = increment(state);
        if (lane === 5 && ++runs > 1 && !gate.signal.aborted) await once(gate.signal, 'abort');
        return count;
      }),
    );
    assert.deepEqual(sorted(await Promise.all(lanes.toSpliced(5, 1))), upTo(10).slice(1));
    gate.abort();
    assert.equal(await lanes[5], 10);
    assert.equal(state.count.get(), 10);
  });

  it('that is aborted after its body writes nothing, and the others commit', async (test) => {
    const { state, reopen } = await setUp(test, database);
    stopClock(test);
    const [early, late] = [new AbortController(), new AbortController()];
    const body = (lane) => {
      state.map.set(lane, increment(state));
      if (state.count.get() < 6) return;
      early.abort();
      late.abort();
    };
    const outcomes = await crowd(10, body, (lane) => ({ signal: { 2: early.signal, 8: late.signal }[lane] }));
    assert.deepEqual(
      outcomes.map(({ reason }) => reason?.name),
      upTo(10).map((lane) => (lane === 2 || lane === 8 ? 'AbortError' : undefined)),
    );
    const { map, count } = await reopen();
    assert.deepEqual([[...map.keys()], count.get()], [['count', 0, 1, 3, 4, 5, 6, 7, 9], 8]);
  });

  it('that does not fit, or writes a local box, fails alone', async (test) => {
    const { state } = await setUp(test, database, { maxBytes: 2 ** 20 });
    const local = box(0);
    const outcomes = await crowd(10, (lane) => {
      if (increment(state) === 1) return;
      if (lane === 3) state.map.set('large', 'a'.repeat(900_000));
      if (lane === 6) local.set(1);
    });
    assert.deepEqual(
      outcomes.map(({ reason }) => reason?.name),
      upTo(10).map((lane) => ({ 3: 'HeapFullError', 6: 'UsageError' })[lane]),
    );
    assert.deepEqual([state.count.get(), state.map.has('large'), local.get()], [8, false, 0]);
  });

  it('that finds nothing to take waits for more', async (test) => {
    const { state } = await setUp(test, database);
    for (const item of upTo(5)) state.outbox.put(item);
    const taking = crowd(12, () => state.outbox.take());
    await sleep(50);
    await atomicAsync(() => upTo(7).map((item) => state.outbox.put(5 + item)));
    assert.deepEqual(sorted((await taking).map(({ value }) => value)), upTo(12));
  });

  it('that has waited is served in its order, and shares its row with other waiters', async (test) => {
    const { state, rows } = await setUp(test, database);
    const taking = crowd(200, () => state.outbox.take());
    await sleep(50);
    for (const first of [0, 100]) await atomicAsync(() => upTo(100).map((item) => state.outbox.put(first + item)));
    assert.deepEqual(
      (await taking).map(({ value }) => value),
      upTo(200),
    );
    assert.ok((await rows()) < 50, `${await rows()} rows`);
  });

  it('runs again if a local box that it has read changes before it is sent', async (test) => {
    const { state } = await setUp(test, database);
    stopClock(test);
    const price = box(1);
    await crowd(6, (lane) => {
      state.array.push(price.get());
      if (lane === 3 && state.array.length > 1) outside(() => price.get() === 1 && price.set(2));
    });
    assert.deepEqual([...state.array], [1, 2, 2, 2, 2, 2]);
  });

  it('that only reads sees what was committed before it began', async (test) => {
    const { state } = await setUp(test, database);
    const look = () => state.tally.get().count && increment(state) && state.tally.get().count;
    let late = null;
    await crowd(2, async () => {
      if (state.count.get() === 0) return increment(state);
      late ??= outside(() => {
        state.tally.set({ count: 7 });
        return atomicAsync(look);
      });
    });
    assert.equal(await late, 7);
  });

  it('that spoils the reads of another does not hold all up for ever', async (test) => {
    const { state } = await setUp(test, database);
    const tries = box(0);
    const outcomes = await crowd(4, (lane) => {
      const count = increment(state);
      if (count > 1 && lane === 1) tries.get();
      if (count > 1 && lane === 2) outside(() => tries.get() < 100 && tries.set(tries.get() + 1));
      return count;
    });
    assert.deepEqual(sorted(outcomes.map(({ value }) => value)), [1, 2, 3, 4]);
    assert.ok(tries.get() < 100);
  });

  it('that has waited is still read-only', async (test) => {
    const { state } = await setUp(test, database);
    const take = () => (state.count.get() === 0 ? retry() : state.count.update((count) => count - 1));
    const early = crowd(3, take);
    await sleep(20);
    state.count.set(3);
    await early;
    const taking = crowd(6, take, (lane) => ({ readOnly: lane === 3 }));
    await sleep(20);
    state.count.set(10);
    assert.deepEqual([(await taking)[3].reason?.name, state.count.get()], ['ReadOnlyError', 5]);
  });

  it('that has waited still knows for how long', async (test) => {
    const { state } = await setUp(test, database);
    const taking = crowd(6, () => {
      state.outbox.take();
      return orElse(
        () => retryFor(10) ?? 'waited',
        () => 'has not',
      );
    });
    await sleep(50);
    await atomicAsync(() => upTo(6).map((item) => state.outbox.put(item)));
    assert.deepEqual(
      (await taking).map(({ value }) => value),
      Array(6).fill('waited'),
    );
  });

  it('that is slow runs to its end with no error in any branch', async (test) => {
    const { state } = await setUp(test, database);
    const errors = [];
    const outcomes = await crowd(4, async (lane) => {
      const count = increment(state);
      if (count === 1 || lane !== 2) return count;
      const read = () => sleep(100).then(() => state.map.set(lane, state.count.get()).get(lane));
      const branches = [atomicAsync(read), read()].map((branch) => branch.catch((error) => errors.push(error)));
      assert.deepEqual(await Promise.all(branches), [count, count]);
      return count;
    });
    assert.deepEqual(errors, []);
    assert.deepEqual([outcomes.map(({ value }) => value), state.map.get(2)], [[1, 2, 4, 3], 4]);
  });

  it('hears what its commute throws, though a later one replaces the value', async (test) => {
    const { state } = await setUp(test, database);
    const outcomes = await crowd(4, (lane) => {
      if (increment(state) === 1) return;
      if (lane === 1) state.tally.commute((tally) => (tally.count === 0 ? assert.fail('none left') : tally));
      if (lane === 2) state.tally.get();
      if (lane === 3) state.tally.set({ count: 0 });
    });
    assert.deepEqual(
      outcomes.map(({ reason }) => reason?.message),
      [undefined, 'none left', undefined, undefined],
    );
  });

  it('is none whose attempts are counted', async (test) => {
    const { state } = await setUp(test, database);
    const body = (lane) => (lane === 0 ? state.count.commute((count) => count + 100) : increment(state));
    const busy = upTo(8).map(async () => {
      for (let round = 0; round < 20; round++) await atomicAsync(() => body(1));
    });
    await sleep(2);
    let runs = 0;
    await atomicAsync(() => body(runs++), { maxAttempts: 1 });
    await Promise.all(busy);
    assert.deepEqual([runs, state.count.get()], [1, 260]);
  });
});

describeAnyDatabase('a commute', (database) => {
  it('throws for no value that never becomes durable', async (test) => {
    const { state } = await setUp(test, database, { maxBytes: 2 ** 20 });
    const outcomes = await crowd(2, (lane) => {
      if (lane === 1) return state.count.commute((count) => (count < 0 ? assert.fail('closed') : count + 1));
      state.count.set(-1);
      state.map.set('large', 'a'.repeat(900_000));
    });
    assert.deepEqual(
      [outcomes.map(({ reason }) => reason?.name), state.count.get()],
      [['HeapFullError', undefined], 1],
    );
  });
});
