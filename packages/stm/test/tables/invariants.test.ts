import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import * as library from 'atom-stm';
import { transformSync } from 'esbuild';
import { conflicts } from '../collections/support.js';
import { gate, newHeap, tick } from '../transactions/support.js';
import { assign } from './orders.js';

const { afterCommit, afterRollback, atomic, atomicAsync, beforeCommit, box, memo, TxArray, TxTable } = library;
const heap = newHeap();

function compile(source, { legacy = false, target = 'es2022', useDefineForClassFields = true } = {}) {
  const tsconfigRaw = { compilerOptions: { experimentalDecorators: legacy, useDefineForClassFields } };
  const { code } = transformSync(`${source}; exported.push(Last)`, { loader: 'ts', target, tsconfigRaw });
  const exported = [];
  new Function('exported', ...Object.keys(library), code)(exported, ...Object.values(library));
  return exported[0];
}

const decorated = (name, field) => `
  class Base {
    @Boxed ${field} low: number;
    @Boxed ${field} high: number;
    constructor(readonly id: number, low: number, high: number) {
      this.low = low;
      this.high = high;
    }
    @Invariant isOrdered() { return this.low <= this.high; }
  }
  @Shared('${name}')
  class Last extends Base {
    @Boxed ${field} rule: unknown;
    @Invariant keepsRule() { return this.rule?.get?.() ?? this.rule?.length ?? this.rule ?? this.id > 0; }
  }`;

const undecorated = `
  class Base {
    constructor(id, low, high) { Object.assign(this, { id, low, high }); }
    isOrdered() { return this.low <= this.high; }
  }
  class Last extends Base {
    constructor(...args) { super(...args); this.rule = undefined; }
    keepsRule() { return this.rule?.get?.() ?? this.rule?.length ?? this.rule ?? this.id > 0; }
  }
  decorate(Base, { low: Boxed, high: Boxed, isOrdered: Invariant });
  decorate(Last, { rule: Boxed, keepsRule: Invariant }, Shared('by decorate'))`;

const WAYS = {
  standard: compile(decorated('standard', 'accessor'), { target: 'es2016' }),
  'legacy, with accessors': compile(decorated('legacy', 'accessor'), { legacy: true }),
  'legacy, with assigned fields': compile(
    decorated('assigned', '').replace('rule: unknown', 'rule: unknown = undefined'),
    {
      legacy: true,
      useDefineForClassFields: false,
    },
  ),
  'decorate()': compile(undecorated),
};

const DISORDER = { name: 'ConstraintError', constraint: 'isOrdered', message: /Last\.isOrdered\(\)/ };

for (const [way, Span] of Object.entries(WAYS)) {
  for (const [home, options] of Object.entries({ local: {}, shared: { heap } })) {
    const make = (low = 1, high = 5, id = 1) =>
      options.heap ? heap.new(Span, id, low, high) : new Span(id, low, high);

    describe(`the invariants of a ${home} object, decorated in the way that is ${way},`, () => {
      it('stop every way of writing', async () => {
        const span = make();
        const breach = () => assign(span, { low: 9 });
        const cached = memo(breach);
        const WRITES = [
          breach,
          () => atomic(() => atomic(breach)),
          () => atomic(() => beforeCommit(() => beforeCommit(breach))),
          () => atomicAsync(async () => breach(await tick())),
          () => atomicAsync(() => atomicAsync(async () => breach(await tick()))),
          () => atomicAsync(() => beforeCommit(async () => breach(await tick()))),
          () => Object.assign(span, { low: 9 }),
          cached,
          cached,
        ];
        for (const write of WRITES) await assert.rejects(async () => write(), DISORDER);
        assert.deepEqual([span.low, cached.stats().hits], [1, 1]);
      });

      it('judge the final state, and undo all of a transaction that breaks one', () => {
        const [span, other, ends] = [make(), box(0), []];
        atomic(() => {
          span.low = 9;
          beforeCommit(() => assign(span, { high: 10 }));
        });
        const breach = () => {
          afterCommit(() => ends.push('committed'));
          afterRollback(() => ends.push('undone'));
          other.set(1);
          span.rule = false;
        };
        assert.throws(() => atomic(breach), { constraint: 'keepsRule' });
        assert.deepEqual([span.low, span.high, span.rule, other.get(), ends], [9, 10, undefined, 0, ['undone']]);
      });

      it('are checked by the transaction that makes the object', () => {
        assert.throws(() => atomic(() => make(5, 1)), DISORDER);
        assert.throws(() => atomic(() => make(1, 5, 0)), { constraint: 'keepsRule' });
        assert.equal(atomic(() => Object.assign(make(5, 1), { high: 7 })).high, 7);
        if (options.heap) assert.throws(() => make(5, 1), DISORDER);
        else assert.throws(() => assign(make(5, 1), { high: 2 }), DISORDER);
      });

      it('make two writes conflict that would break one together', async () => {
        const span = make();
        const late = conflicts(
          () => assign(span, { low: 4 }),
          () => assign(span, { high: 2 }),
        );
        await assert.rejects(late, DISORDER);
      });

      it('may read no other box or collection, written or not', () => {
        const span = Object.assign(make(), { rule: true });
        const other = options.heap?.box(true, { name: 'other' }) ?? box(true, { name: 'other' });
        const refusal = (name) => ({ name: 'UsageError', message: new RegExp(`keepsRule\\(\\) read '${name}`) });
        assert.throws(() => assign(span, { rule: other }), refusal('other'));
        assert.throws(() => atomic(() => other.set(Object.assign(span, { rule: other }))), refusal('other'));
        assert.throws(() => assign(span, { rule: new TxArray([1], { ...options, name: 'list' }) }), refusal('list'));
        assert.equal(span.rule, true);
      });

      it('go together with an index', () => {
        const span = make();
        const table = new TxTable({ ...options, key: 'id', indexes: { byLow: ['low'] } }).put(span);
        assert.throws(() => assign(span, { low: 9 }), DISORDER);
        span.low = 3;
        assert.deepEqual(table.list('byLow', { from: [3], to: [4] }), [span]);
      });
    });
  }
}

describe('an invariant', () => {
  const Span = WAYS.standard;
  const withRule = (rule) =>
    new (compile(`class Last {
      @Boxed accessor n = 0;
      @Boxed accessor #hidden = 0;
      runs = 0;
      @Memo get cached() { return this.n; }
      hide(value) { this.#hidden = value; }
      @Invariant rule() { this.runs++; ${rule} }
    }`))();

  it('is checked by a table that takes an object whose making no legacy decorator could see', () => {
    const source =
      'class Last { id = 1; @Boxed accessor stock = -1; @Invariant isStocked() { return this.stock > 0; } }';
    const Product = compile(source, { legacy: true });
    const table = new TxTable({ key: 'id' });
    assert.throws(() => table.put(new Product()), { constraint: 'isStocked' });
    assert.equal(table.size, 0);
  });

  it('runs once for a transaction, and only for one that writes its object', () => {
    const object = withRule('return true');
    atomic(() => {
      for (let n = 0; n < 10; n++) object.n = n;
    });
    atomic(() => box(0).set(object.n));
    atomic(() => assert.throws(() => atomic(() => assert.fail(assign(object, { n: 1 })))));
    assert.equal(object.runs, 1);
  });

  it('may use private fields and memoized getters of its object', () => {
    const object = withRule('return this.cached + this.#hidden < 5');
    object.n = 3;
    assert.throws(() => object.hide(2), { constraint: 'rule' });
  });

  const FAULTS = {
    'throws passes its error on': ['throw new RangeError()', RangeError],
    'returns nothing is broken': ['', /returned undefined/],
    'writes is refused': ['this.n = 5; return true', { name: 'ReadOnlyError', message: /in an invariant/ }],
    'returns a promise is refused': ['return Promise.resolve(true)', { name: 'UsageError', message: /promise/ }],
  };
  for (const [title, [rule, error]] of Object.entries(FAULTS)) {
    it(`that ${title}`, () => {
      const object = withRule(rule);
      assert.throws(() => assign(object, { n: 1 }), error);
      assert.equal(object.n, 0);
    });
  }

  it('sees a write that a branch makes while its transaction waits for its turn', async () => {
    const [span, contended, stuck] = [new Span(1, 1, 5), box(0), gate()];
    let runs = 0;
    const rival = atomicAsync(async () => {
      contended.update((n) => n + 1);
      await (++runs === 1 ? tick() : stuck.opened);
    });
    contended.set(10);
    while (runs < 2) await tick();
    const breaking = atomicAsync(() => {
      contended.set(20);
      tick().then(() => stuck.open(assign(span, { low: 9 })));
    });
    await assert.rejects(breaking, DISORDER);
    await rival;
    assert.equal(span.low, 1);
  });

  it('is not checked on an object that its transaction has freed', () => {
    const span = heap.new(Span, 1, 1, 5);
    atomic(() => heap.free(Object.assign(span, { low: 9 })));
    assert.throws(() => span.low, { name: 'FreedError' });
  });

  it('lets a shared cache give all its callers one object, but none that breaks it', () => {
    const sameCache = () =>
      memo((low) => heap.new(Span, 1, low, 5), { creates: 'share', shared: { heap, name: 'spans' } });
    assert.equal(sameCache()(1), sameCache()(1));
    for (const _ of [1, 2]) assert.throws(() => sameCache()(9), DISORDER);
  });

  it('must be a public, synchronous method that no decorator has replaced', () => {
    const MEMBERS = [
      'get ok() { return true; }',
      'static ok() {}',
      'async ok() {}',
      '[Symbol.iterator]() {}',
      'ok = 1',
    ];
    for (const legacy of [false, true])
      for (const member of MEMBERS)
        assert.throws(() => compile(`class Last { @Invariant ${member} }`, { legacy }), { name: 'UsageError' });
    assert.throws(() => compile('class Last { @Invariant #ok() {} }'), /public name/);
    assert.throws(() => new (compile('class Last { @Memo @Invariant ok() {} }'))(), /Write @Invariant before/);
    const Both = compile('class Last { @Invariant @Atomic ok() { return false; } }');
    assert.throws(() => atomic(() => new Both()), { constraint: 'ok' });
  });
});
