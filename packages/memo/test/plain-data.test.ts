import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { runInNewContext } from 'node:vm';
import { box, memo, memoAsync, memoRecursive, OptionError } from 'atom-stm';
import { collectGarbage } from '../../stm/test/heap/support.js';
import { counted, newHeap, times } from './support.js';

function numbering(options = {}) {
  let last = 0;
  return memo(() => ++last, options);
}

function Query() {}
Query.prototype = Object.create(null);

describe('plain data is recognised', () => {
  const sources = ['({ n: $ })', '[$]', 'new Date($)', 'new Map([[1, $]])', 'new Set([$])', 'Uint8Array.of($)'];
  for (const source of sources) {
    it(`from another realm, as ${source}, by a cache and by a heap`, () => {
      const foreign = (n) => runInNewContext(source.replace('$', n));
      const own = new Function(`return ${source.replace('$', '1')}`)();
      const numberOf = numbering();
      assert.deepEqual(
        [foreign(1), foreign(1), own, foreign(2)].map((each) => numberOf(each)),
        [1, 1, 1, 2],
      );
      assert.deepEqual(newHeap().box(foreign(1)).get(), own);
    });
  }

  it('but not in a class that only has the name of a built-in one', () => {
    const Other = { Map: class {} }.Map;
    const numberOf = numbering();
    assert.deepEqual([numberOf(new Other()), numberOf(new Other())], [1, 2]);
  });

  it('in a parsed query, until its prototype has something to inherit', () => {
    const parse = (page) => Object.assign(new Query(), { page });
    const numberOf = numbering();
    assert.deepEqual(
      [1, 1, 2].map((page) => numberOf(parse(page))),
      [1, 1, 2],
    );
    const defaults = Object.assign(Object.create(null), { page: 1 });
    assert.notEqual(numberOf(Object.create(defaults)), numberOf(Object.create(null)));
  });

  const hidden = (target, value) => Object.defineProperty(target, 'extra', { value });
  const KEY = Symbol('key');
  const carriers = {
    'a symbol key': (value) => ({ [KEY]: value }),
    'a hidden property': (value) => hidden({}, value),
    'a named property of an array': (value) => Object.assign([1], { extra: value }),
    'a hidden property of a long array': (value) => hidden(times(500, Number), value),
    'a property of a long typed array': (value) => Object.assign(new Uint8Array(500), { extra: value }),
    'a property of a long Buffer': (value) => Object.assign(Buffer.alloc(500), { extra: value }),
    'a hidden property of a long typed array': (value) => hidden(new Uint8Array(500), value),
    'a hidden property of a long Buffer': (value) => hidden(Buffer.alloc(500), value),
    'a property of a Date': (value) => hidden(new Date(0), value),
  };
  for (const [name, carry] of Object.entries(carriers)) {
    it(`with ${name}`, () => {
      const numberOf = numbering();
      const inner = [1];
      assert.equal(numberOf(carry(inner)), 1);
      inner[0] = 2;
      assert.deepEqual([numberOf(carry([1])), numberOf(carry(inner))], [1, 2]);
    });
  }

  it('and a hidden property is not an ordinary one', () => {
    const numberOf = numbering();
    assert.deepEqual([numberOf({ extra: 1 }), numberOf(hidden({}, 1)), numberOf({})], [1, 2, 3]);
  });
});

describe('a call costs no more than its arguments', () => {
  /** A proxy that counts how often its properties are listed. */
  function watched(target, counts) {
    return new Proxy(target, { ownKeys: (object) => ++counts.looks && Reflect.ownKeys(object) });
  }

  /** The most lines that share an id. */
  function longestChain(call) {
    const store = new Map();
    call(memo(() => 1, { store }));
    const length = (line) => (line === null ? 0 : 1 + length(line.collision));
    return Math.max(...[...store.values()].map(length));
  }

  it('when they differ only far down', () => {
    const query = (id) => times(100, Number).reduce((child) => ({ a: 1, b: 2, c: 3, child }), { id });
    assert.ok(longestChain((plan) => times(100, (id) => plan(query(id)))) <= 2);
  });

  it('when they are long strings that differ in one place', () => {
    const text = (id) => `${'x'.repeat(10_001)}${100 + id}${'x'.repeat(90_000)}`;
    assert.ok(longestChain((parse) => times(100, (id) => parse(text(id), 1))) <= 4);
    const length = counted((each) => each.length);
    for (const id of [...times(20, Number), ...times(20, Number)]) length(text(id));
    assert.equal(length.runs, 20);
  });

  it('and a hit does not look into frozen ones again', () => {
    const counts = { looks: 0 };
    const frozen = () => Object.freeze({ rows: Object.freeze([watched(Object.freeze({ n: 1 }), counts)]) });
    const [one, twin] = [frozen(), frozen()];
    const read = counted((state, _page) => state.rows.length);
    for (const each of [one, twin]) read(each, 1);
    const { looks } = counts;
    for (const each of [one, twin, one]) read(each, 1);
    assert.deepEqual([counts.looks, read.runs], [looks, 1]);
  });

  it('even if they hold a long string', () => {
    const counts = { looks: 0 };
    const text = (id) => `${'x'.repeat(10_001)}${100 + id}${'x'.repeat(90_000)}`;
    const pages = times(10, (id) => Object.freeze([watched(Object.freeze({ text: text(id) }), counts)]));
    const read = counted(([page]) => page.text.length);
    read(pages[0]);
    const { looks } = counts;
    read(pages[0]);
    assert.equal(counts.looks, looks);
    for (const page of [...pages, ...pages, ...times(10, (id) => [{ text: text(id) }])]) read(page);
    assert.equal(read.runs, 10);
  });

  it('nor list the keys of a frozen dictionary', () => {
    const counts = { looks: 0 };
    const prices = watched(Object.freeze({ tea: 1 }), counts);
    const priceOf = memo((all, item) => all[item]);
    priceOf(prices, 'tea');
    const { looks } = counts;
    assert.deepEqual([priceOf(prices, 'tea'), counts.looks], [1, looks]);
  });

  it('nor does a miss', () => {
    const counts = { looks: 0 };
    const page = watched(Object.freeze({ text: 'x'.repeat(20_000) }), counts);
    const letterOf = memo(({ text }, at) => text[at]);
    letterOf(page, 0);
    const { looks } = counts;
    assert.deepEqual([letterOf(page, 1), counts.looks], ['x', looks]);
  });

  it('but does look into what is frozen only on the outside', () => {
    const state = Object.freeze({ rows: [1] });
    const count = memo(({ rows }) => rows.length);
    assert.deepEqual([count(state), state.rows.push(2), count(state)], [1, 2, 2]);
  });

  it('and a key spares it most of them', () => {
    const counts = { looks: 0 };
    const context = times(2000, Number).reduce((next) => watched({ next }, counts), null);
    memo((id, _context) => ({ id }), { key: (id) => id })(1, context);
    assert.ok(counts.looks < 1000, `${counts.looks} looks`);
  });

  it('even if they are one large dictionary', () => {
    const counts = { looks: 0 };
    const byId = watched({ ...times(2000, Number) }, counts);
    const find = memo((id, all) => [all[id]], { key: (id) => id });
    times(20, (id) => find(id, byId));
    assert.equal(counts.looks, 2);
  });

  class Context {
    constructor(size) {
      this.rows = times(size, Number);
    }
  }
  const builders = {
    'that is not frozen': [{ freeze: false }, null],
    'that is not frozen, with a key': [{ freeze: false, key: (n) => n }, null],
    'that holds a part of an instance': [{}, new Context(1)],
    'that holds a part of a large instance': [{}, new Context(2000)],
  };
  for (const [kind, [options, context]] of Object.entries(builders)) {
    it(`and a recursion looks once at a result ${kind}`, () => {
      const counts = { looks: 0 };
      const build = memoRecursive(function* (self, n, from) {
        return n === 0 ? watched({}, counts) : { rows: from?.rows, rest: yield* self(n - 1, from) };
      }, options);
      build(200, context);
      assert.ok(counts.looks < 20, `${counts.looks} looks`);
    });
  }

  it('and as a callback it keeps no copy of a long array for each element', () => {
    const ids = times(3000, (index) => index % 10);
    const square = memo((x) => x * x);
    const step = memo((x, index, all) => x - (all[index - 1] ?? 0));
    collectGarbage();
    const before = process.memoryUsage().heapUsed;
    assert.deepEqual([ids.map(square)[9], ids.map(step)[10]], [81, -9]);
    collectGarbage();
    assert.ok(process.memoryUsage().heapUsed - before < 8e6);
    assert.deepEqual([square.stats().reasons, step.stats().size], [{ 'was a callback over a long array': 3000 }, 3000]);
  });
});

describe('a memoized function is like its own', () => {
  it('in its length', () => {
    const recursive = memoRecursive(function* (_self, _a, _b) {});
    assert.deepEqual(
      [memo((_a, _b, _c) => {}), memoAsync((_a) => {}), recursive].map(({ length }) => length),
      [3, 1, 2],
    );
  });

  it('in its receiver, whatever its source looks like', (test) => {
    test.mock.method(Function.prototype, 'toString', () => '() => 1');
    const name = memo(function () {
      return this.id;
    });
    assert.deepEqual([{ id: 1, name }.name(), { id: 2, name }.name()], [1, 2]);
  });

  it('in a function given to commute, where it still may not use a box', () => {
    const total = box(0);
    const fib = memoRecursive(function* (self, n) {
      return n < 2 ? n : (yield* self(n - 1)) + (yield* self(n - 2));
    });
    const fee = memo((n) => fib(n));
    total.commute((sum) => sum + fee(60));
    assert.equal(total.get(), 1_548_008_755_920);
    const read = memo(() => total.get());
    for (let round = 0; round < 2; round++) {
      assert.throws(() => total.commute(() => read()), { name: 'UsageError', message: /commute/ });
      read();
    }
  });

  it('and says so if its store cannot serve', async () => {
    const remote = { async get() {}, async set() {}, async delete() {} };
    await assert.rejects(memoAsync(async (id) => id, { store: remote })(1), OptionError);
    const weak = memo((each) => each, { store: new WeakMap() });
    const instance = new URL('a:b');
    assert.equal(weak(instance), instance);
    assert.throws(() => weak({ n: 1 }), { name: 'OptionError', message: /WeakMap/ });
  });
});
