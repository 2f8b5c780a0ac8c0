// The fields that a class has gained since an object was stored.
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { setImmediate as tick } from 'node:timers/promises';
import { inspect } from 'node:util';
import { atomic, atomicAsync, Boxed, decorate, memo, retry, Shared, subscribe, toJS } from 'atom-stm';
import { Set as ImmutableSet } from 'immutable';
import { open, sqlite } from '../support/databases.js';

const ONCE = { maxAttempts: 1 };
const COUNTERS = { a: Boxed({ default: 0 }), b: Boxed({ default: 0 }) };
let classes = 0;

/** Stores two objects of a class without boxed fields, and opens the heap again with the version that `next` gives. */
async function upgrade(test, next, constants = () => ({})) {
  const [location, name] = [await sqlite.create(), `Thing${++classes}`];
  const First = decorate(
    class Thing {
      constructor(values) {
        Object.assign(this, values);
      }
    },
    {},
    Shared(name),
  );
  const first = await open(test, location);
  first.root('things', () => [1, 2].map(() => first.new(First, constants(first, First))));
  await first.close();
  const Thing = typeof next === 'function' ? next() : decorate(class Thing {}, next);
  Shared(name)(Thing);
  const reopen = async () => {
    const heap = await open(test, location);
    const [thing, other] = heap.root('things');
    return { heap, thing, other, Thing, name, reopen };
  };
  return reopen();
}

function warningsOf(test) {
  const warnings = [];
  test.mock.method(process, 'emitWarning', (warning) => warnings.push(warning));
  return warnings;
}

it('a default is read until the field is written, if only with undefined', async (test) => {
  const warnings = warningsOf(test);
  class Thing {
    @Boxed({ default: 5 }) accessor points = 100;
  }
  const { heap, thing, other, reopen } = await upgrade(test, () => Thing);
  assert.deepEqual([thing.points, toJS(thing), JSON.stringify(thing)], [5, { points: 5 }, '{"points":5}']);
  assert.equal(inspect(thing), `${Thing.name} { points: 5 }`);
  assert.equal(heap.new(Thing).points, 100);
  atomic(() => {
    thing.points += 10;
    other.points = undefined;
  });
  const later = await reopen();
  assert.deepEqual([later.thing.points, later.other.points, warnings], [15, undefined, []]);
});

it('a default cannot be changed in place', async (test) => {
  const tags = ['new'];
  const { thing, other } = await upgrade(test, { tags: Boxed({ default: tags }), at: Boxed({ default: new Date(1) }) });
  assert.throws(() => thing.tags.push('old'), TypeError);
  thing.at.setTime(2);
  assert.deepEqual([toJS(other), thing.at], [{ tags: ['new'], at: new Date(1) }, new Date(1)]);
  assert.equal(thing.tags, thing.tags);
  assert.ok(!Object.isFrozen(tags));
});

it('the options hold on an inherited field that another decorator has wrapped', async (test) => {
  const wrapped = ({ get }) => ({
    get() {
      return get.call(this);
    },
  });
  const next = () => {
    class Base {
      @wrapped @Boxed({ default: 1, storedAs: 'old' }) accessor fresh = 0;
    }
    return class Thing extends Base {};
  };
  const { thing } = await upgrade(test, next, () => ({ old: 7 }));
  assert.deepEqual([thing.fresh, toJS(thing)], [7, { fresh: 7 }]);
});

it('a constant that hashes objects can become a boxed field', async (test) => {
  const constants = (heap, First) => ({ friends: ImmutableSet([heap.new(First, { id: 1 })]) });
  const { thing } = await upgrade(test, { friends: Boxed }, constants);
  assert.ok(thing.friends.has(thing.friends.first()));
  assert.equal(thing.friends.first().id, 1);
});

it('a class field still hides an inherited getter', async (test) => {
  const next = () => {
    class Base {
      get kind() {
        return 'base';
      }
    }
    return class Thing extends Base {
      kind = 'own';
    };
  };
  assert.equal((await upgrade(test, next, () => ({ kind: 'own' }))).thing.kind, 'own');
});

it('a field without a default reads undefined, and warns once', async (test) => {
  const warnings = warningsOf(test);
  const fields = { a: Boxed, valueOf: Boxed, written: Boxed, quiet: Boxed({ default: undefined }) };
  const { heap, thing, other, Thing, name } = await upgrade(test, fields);
  thing.written = undefined;
  assert.deepEqual([JSON.stringify(thing), thing.written, thing.quiet], ['{}', undefined, undefined]);
  assert.deepEqual([heap.new(Thing).a, warnings], [undefined, []]);
  assert.deepEqual([thing.a, thing.a, other.a, thing.valueOf], Array(4).fill(undefined));
  assert.deepEqual(
    warnings.map((warning) => [warning.name, warning.message.split(' ')[0]]),
    ['a', 'valueOf'].map((field) => ['MissingFieldWarning', `${name}.${field}`]),
  );
  assert.match(warnings[0].message, /Boxed\(\{ default: value \}\)/);
});

it('a constant cannot have the name that a field is stored as', async (test) => {
  const heap = await open(test, await sqlite.create());
  @Shared('Clash')
  class Clash {
    mail = '';
    @Boxed({ storedAs: 'mail' }) accessor email = '';
  }
  assert.throws(() => heap.new(Clash), { name: 'OptionError', message: /Clash.mail and Clash.email/ });
});

it('added fields conflict one by one', async (test) => {
  const { heap, thing } = await upgrade(test, { ...COUNTERS, c: Boxed({ default: null }) });
  const race = async (...bodies) =>
    (await Promise.allSettled(bodies.map((body) => atomicAsync(async () => body(), ONCE)))).map(
      ({ reason }) => reason?.name ?? 'committed',
    );
  const [BOTH, FIRST] = [
    ['committed', 'committed'],
    ['committed', 'MaxAttemptsError'],
  ];
  const [addA, addB] = [() => thing.a++, () => thing.b++];
  const copy = heap.root('copy', () => heap.box(0));
  assert.deepEqual(await race(addA, addB), BOTH);
  assert.deepEqual(await race(addA, () => [addB(), addB(), thing.c]), BOTH);
  assert.deepEqual(await race(addA, () => atomicAsync(addB)), BOTH);
  assert.deepEqual(await race(addA, addA), FIRST);
  assert.deepEqual(await race(addA, () => copy.set(thing.a)), FIRST);
  assert.deepEqual(toJS(thing), { a: 5, b: 4, c: null });

  const values = [new Date(1), new Date(2), Buffer.of(1), Buffer.of(2), [1], [1, 2], new Map([[1, { x: 1 }]])];
  for (const value of [...values, new Map([[1, { x: 2 }]]), thing, copy, { copy }, { thing }]) {
    const [write, read] = [() => Object.assign(thing, { c: value }), () => copy.set(thing.c)];
    assert.deepEqual(await race(write, read), FIRST);
    assert.deepEqual(await race(addA, read), BOTH);
  }
});

it('a write to an added field is checked and copied at once, and undone with its level', async (test) => {
  const { heap, thing } = await upgrade(test, COUNTERS);
  assert.throws(() => Object.assign(thing, { a: [() => {}] }), { name: 'UnshareableError', path: 'Thing.a[0]' });
  atomic(() => {
    const list = [1];
    thing.a = list;
    list.push(2);
    assert.throws(() => atomic(() => assert.fail(String(Object.assign(thing, { a: 2, b: 2 }).b))), /2/);
    assert.deepEqual(toJS(thing), { a: [1], b: 0 });
    thing.b = heap.box('new');
  });
  assert.deepEqual(toJS(thing), { a: [1], b: 'new' });
  heap.free(thing);
  for (const use of [() => thing.a, () => thing.b++]) assert.throws(use, { name: 'FreedError' });
  assert.equal(inspect(thing), 'Thing { a: <freed>, b: <freed> }');
});

it('a nested level runs again if its parent writes the added field that it read', async (test) => {
  const { thing } = await upgrade(test, COUNTERS);
  await atomicAsync(async () => {
    const nested = atomicAsync(async () => {
      const { a } = thing;
      await tick();
      await tick();
      thing.b = a;
    });
    await tick();
    thing.a = 3;
    await nested;
  });
  assert.deepEqual(toJS(thing), { a: 3, b: 3 });
});

it('a memo depends on the added field that it read, and on no other', async (test) => {
  const { thing } = await upgrade(test, COUNTERS);
  let runs = 0;
  const a = memo(() => [++runs, thing.a][1]);
  const setA = memo((value) => void Object.assign(thing, { a: value }));
  assert.equal(a(), 0);
  thing.b = 1;
  atomic(() => {
    thing.b = 2;
    assert.deepEqual([a(), runs], [0, 1]);
  });
  const undone = () => {
    thing.b = 3;
    for (const value of [1, 2, 1]) {
      setA(value);
      assert.equal(a(), value);
    }
    throw new RangeError();
  };
  assert.throws(() => atomic(undone), RangeError);
  assert.equal(a(), 0);
  setA(2);
  assert.deepEqual([a(), thing.b], [2, 2]);
});

it('retry and subscribe hear of the first write to an added field, and not of others', async (test) => {
  const { thing } = await upgrade(test, COUNTERS);
  let runs = 0;
  const read = () => [++runs, thing.a][1];
  let stop = () => {};
  const heard = new Promise((resolve) => {
    stop = subscribe(read, (a) => a > 0 && resolve(a));
  });
  const waited = atomicAsync(() => read() || retry(), { timeout: 10_000 });
  await tick();
  const before = runs;
  await atomicAsync(() => thing.b++);
  await tick();
  assert.equal(runs, before);
  thing.a = 4;
  assert.deepEqual(await Promise.all([heard, waited]), [4, 4]);
  stop();
});

it('the entry of a shared memo names no query for an added field, since format 1 has none', async (test) => {
  const first = await upgrade(test, COUNTERS);
  const memoIn = ({ heap, thing }) => memo(() => thing.a, { shared: { heap, name: 'a' } });
  assert.equal(memoIn(first)(), 0);
  assert.doesNotMatch(inspect(toJS(first.heap.root('atom-stm memo')), { depth: null }), /added\./);
  const later = await first.reopen();
  const a = memoIn(later);
  assert.deepEqual([a(), a.stats().misses], [0, 0]);
  later.thing.a = 1;
  assert.equal(a(), 1);
});

it('a shared memo that writes an added field serves other replicas', async (test) => {
  const first = await upgrade(test, COUNTERS);
  const memoIn = ({ heap, thing }) => memo(() => ++thing.a, { shared: { heap, name: 'add' } });
  assert.equal(memoIn(first)(), 1);
  first.thing.a = 0;
  assert.equal(memoIn(first)(), 1);
  first.thing.a = 0;
  const later = await first.reopen();
  const add = memoIn(later);
  assert.deepEqual([add(), later.thing.a, add.stats().misses], [1, 1, 0]);
});
