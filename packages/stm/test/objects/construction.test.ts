// What a shared object's constructor may do before the object has all its fields.
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { Boxed, decorate, Invariant, Shared, TxTable } from 'atom-stm';
import { newHeap } from '../transactions/support.js';

const heap = newHeap();

it('a constructor may write to a local object of its class before it has a field of its own', () => {
  class Link {
    constructor(previous) {
      if (previous) previous.followers++;
      this.followers = 0;
    }
    isCounted() {
      return this.followers >= 0;
    }
  }
  decorate(Link, { followers: Boxed, isCounted: Invariant }, Shared('construction.Link'));
  const local = new Link();
  assert.deepEqual([heap.new(Link, local).followers, local.followers], [0, 1]);
});

it('a table that a constructor has put its object in follows the first write to a field at once', () => {
  const table = new TxTable({ heap, key: 'id', indexes: { byTag: ['tag'] } });
  class Row {
    constructor() {
      this.id = 1;
      table.put(this);
      this.tag = 'new';
      this.wasFound = table.find('byTag', ['new']) === this;
    }
  }
  decorate(Row, { tag: Boxed }, Shared('construction.Row'));
  assert.equal(heap.new(Row).wasFound, true);
});

it('two fields with one stored name are refused, even if the base class is decorated last', () => {
  class Base {
    constructor() {
      this.x = 1;
    }
  }
  class Derived extends Base {
    constructor() {
      super();
      this.y = 2;
    }
  }
  decorate(Derived, { y: Boxed({ storedAs: 'x' }) }, Shared('construction.Derived'));
  decorate(Base, { x: Boxed });
  assert.throws(() => heap.new(Derived), { name: 'OptionError', message: /both be stored as 'x'/ });
});

it('objects of one class may get their fields in any order, and not all of them', () => {
  class Form {
    constructor(names) {
      for (const name of names) this[name] = name.toUpperCase();
    }
  }
  decorate(Form, { a: Boxed, b: Boxed, c: Boxed }, Shared('construction.Form'));
  const orders = ['abc', 'abc', 'acb', 'ba', 'abc', 'c', 'aab', 'ba'];
  const forms = heap.root('forms', () => orders.map((names) => heap.new(Form, names)));
  const expected = orders.map((names) => Object.fromEntries([...names].map((name) => [name, name.toUpperCase()])));
  assert.deepEqual(JSON.parse(JSON.stringify(forms)), expected);
  for (const [index, form] of forms.entries()) form[orders[index][0]] = index;
  assert.deepEqual(
    forms.map((form, index) => form[orders[index][0]]),
    [...orders.keys()],
  );
});

it('a constructor that seals its object before the first field gets an error, also after others have gone well', () => {
  class Sealed {
    constructor(seals) {
      if (seals) Object.seal(this);
      this.count = 0;
    }
  }
  decorate(Sealed, { count: Boxed }, Shared('construction.Sealed'));
  const refusal = {
    name: 'UsageError',
    message: /^The constructor of construction.Sealed seals or freezes its object/,
  };
  assert.throws(() => heap.new(Sealed, true), refusal);
  assert.equal(heap.new(Sealed, false).count, 0);
  assert.throws(() => heap.new(Sealed, true), refusal);
});

it('a record that is common enough for code of its own still refuses what cannot be shared', () => {
  class Tag {}
  class Path extends Array {}
  decorate(Tag, {}, Shared('construction.Tag'));
  decorate(Path, {}, Shared('construction.Path'));
  const [own, foreign] = [heap, newHeap()].map((home) => home.new(Tag));
  const holder = heap.box(null);
  for (let count = 0; count < 200; count++) holder.set({ tagged: own, count });
  assert.equal(holder.get().tagged, own);
  for (const tagged of [foreign, heap.new(Path)])
    assert.throws(() => holder.set({ tagged, count: 0 }), { name: 'UnshareableError', path: 'value.tagged' });
});

it('a getter in the first value of one field may give another its box', () => {
  class Plan {
    constructor(isCurious) {
      const readLimit = () => (isCurious ? this.limit : 0);
      this.summary = Object.defineProperty({}, 'limit', { get: readLimit, enumerable: true });
    }
  }
  decorate(Plan, { summary: Boxed, limit: Boxed({ default: 5 }) }, Shared('construction.Plan'));
  const plans = [true, false, true].map((isCurious) => heap.new(Plan, isCurious));
  assert.deepEqual(
    plans.map(({ summary, limit }) => `${summary.limit} ${limit}`),
    ['5 5', '0 5', '5 5'],
  );
});
