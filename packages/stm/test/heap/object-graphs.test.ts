import assert from 'node:assert/strict';
import { test } from 'node:test';
import * as library from 'atom-stm';
import fc from 'fast-check';
import Immutable from 'immutable';
import { freshRuntime, MiB, times } from './support.js';

const { atomic, SharedHeap } = library;

/** Gives a runtime its own copies of the classes. */
function defineClasses({ Boxed, decorate, Shared }) {
  class Item {
    constructor(build) {
      build(this);
    }
    /** What it is compared by: the constants or fields that `by` names. */
    get key() {
      return Immutable.List(this.by.map((name) => this[name]));
    }
    equals(other) {
      return Immutable.is(this.key, other.key);
    }
    hashCode() {
      return this.key.hashCode();
    }
  }
  class BoxedItem extends Item {
    constructor(field, build) {
      super(build);
      this.field = field;
    }
  }
  decorate(Item, {}, Shared('Item'));
  decorate(BoxedItem, { field: Boxed }, Shared('BoxedItem'));
  return { Item, BoxedItem };
}

const { Item, BoxedItem } = defineClasses(library);
const item = (heap, constants) => heap.new(Item, (self) => Object.assign(self, { by: ['id'] }, constants));

function readerOf(heap) {
  const runtime = freshRuntime();
  defineClasses(runtime);
  return runtime.SharedHeap.attach(heap.handle);
}

/** Makes a value in a heap of its own. Returns it, and what another thread decodes. */
function roundTrip(make) {
  const heap = SharedHeap.create({ maxBytes: 64 * MiB });
  return [heap.root('value', () => make(heap)), readerOf(heap).root('value')];
}

/** Asserts that two graphs have the same shape, and that the second's sets and maps find what they hold. */
function assertSameGraph(written, read) {
  const twins = new Map();
  const pairs = [[written, read]];
  for (const [left, right] of pairs) {
    if (typeof left !== 'object' || left === null) {
      assert.equal(right, left);
    } else if (left instanceof Item && twins.has(left)) {
      assert.ok(twins.get(left) === right, 'one object has become two');
    } else if (Symbol.iterator in left) {
      assert.equal(right.constructor, left.constructor);
      const [lefts, rights] = [[...left], [...right]];
      assert.equal(rights.length, lefts.length);
      if (right.keys && right.has) for (const key of right.keys()) assert.ok(right.has(key), 'a key is lost');
      for (const [index, each] of lefts.entries()) pairs.push([each, rights[index]]);
    } else {
      twins.set(left, right);
      assert.ok(Object.isFrozen(right));
      assert.deepEqual(Object.keys(right), Object.keys(left));
      for (const key of Object.keys(left)) {
        const isData = (object) => 'value' in Object.getOwnPropertyDescriptor(object, key);
        assert.equal(isData(right), isData(left));
        pairs.push([left[key], right[key]]);
      }
    }
  }
}

const pairsOf = (keys) => keys.map((key, index) => [key, index]);
const HASHED = [
  Immutable.Set,
  Immutable.OrderedSet,
  (keys) => Immutable.Map(pairsOf(keys)),
  (keys) => Immutable.OrderedMap(pairsOf(keys)),
];
const WRAPPERS = [
  ...HASHED,
  Immutable.List,
  (members) => Immutable.Set(members.map((member) => Immutable.List([member]))),
  (members) => Immutable.Map({ inner: Immutable.OrderedSet(members) }),
];

/** Each link's hash needs the set in the link before. Past 8 members, Immutable.js hashes at once. */
function hashedChain(heap, length, more = {}) {
  const padding = times(8, String);
  const links = [item(heap, { id: 0 })];
  for (let id = 1; id < length; id++) {
    links.push(item(heap, { id, by: ['id', 'before'], before: Immutable.Set([...padding, links[id - 1]]), ...more }));
  }
  return links;
}

test('random graphs of value objects come back the same, wherever they are entered', () => {
  // A step of a constructor: it makes some objects, and then gives its own a constant with any that are there by then.
  const { plan } = fc.letrec((tie) => ({
    plan: fc.array(
      fc.record({
        nested: fc.oneof(
          { maxDepth: 3, depthSize: 'medium' },
          fc.constant([]),
          fc.array(tie('plan'), { maxLength: 4 }),
        ),
        members: fc.array(fc.nat(), { maxLength: 14, size: 'max' }),
        wrapper: fc.nat(WRAPPERS.length - 1),
        outside: fc.constantFrom(
          (value) => value,
          (value) => [{ value }],
          (value) => new Map([['value', value]]),
        ),
      }),
      { maxLength: 3 },
    ),
  }));
  const heap = SharedHeap.create({ maxBytes: 64 * MiB });
  const entry = heap.root('entry', () => heap.box(null));
  const decoded = readerOf(heap).root('entry');
  const property = fc.property(
    fc.array(plan, { minLength: 1, maxLength: 14, size: 'max' }),
    fc.nat(),
    (plans, start) => {
      const all = [];
      const pick = (members) => (all.length === 0 ? [] : members.map((member) => all[member % all.length]));
      const make = ([first, ...steps]) =>
        heap.new(Item, (self) => {
          // Tells it from the other objects of its class that are being made.
          SharedHeap.of(self);
          // Its hash is settled before any other object sees it. The id is not enough to tell two apart.
          self.by = ['id', 'parts'];
          self.id = all.length % 3;
          self.parts = WRAPPERS[first?.wrapper ?? 0]([all.length, ...pick(first?.members.slice(0, 2) ?? [])]);
          all.push(self);
          for (const [index, { nested, members, wrapper, outside }] of steps.entries()) {
            nested.forEach(make);
            self[`step${index}`] = outside(WRAPPERS[wrapper](pick(members)));
            self[`after${index}`] = index;
          }
        });
      atomic(() => plans.forEach(make));
      entry.set(Immutable.OrderedSet(pick([start, start >> 8])));
      assertSameGraph(entry.get(), decoded.get());
    },
  );
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test('a chain of 100,000 objects comes back whole', () => {
  const [, last] = roundTrip((heap) => times(100_000, Number).reduce((before, id) => item(heap, { id, before }), null));
  let length = 0;
  for (let link = last; link !== null; link = link.before) length++;
  assert.equal(length, 100_000);
});

test('a long chain of hashes that need each other is decoded from any link', () => {
  for (const enter of [(links) => links.at(-1), (links) => links, (links) => links.toReversed()]) {
    assertSameGraph(...roundTrip((heap) => enter(hashedChain(heap, 1500))));
  }
});

test('so is one that a constructor has made, whose links refer to its object', () => {
  const make = (heap) =>
    heap.new(Item, (owner) => {
      Object.assign(owner, { by: ['last'], last: null });
      owner.last = Immutable.Set([hashedChain(heap, 3000, { owner }).at(-1)]);
    });
  const before = (link) => link.before.find((member) => typeof member === 'object');
  const middle = (owner) => times(1500, Number).reduce(before, owner.last.first());
  assertSameGraph(...roundTrip((heap) => middle(make(heap))));
});

test('a hash may read a boxed field, while both values are larger than a page', () => {
  const text = (id) => String(id).padEnd(9000, '.');
  for (const wrap of HASHED) {
    const [written, read] = roundTrip((heap) => {
      const member = (id) =>
        heap.new(BoxedItem, Immutable.List([text(id), item(heap, { id })]), (self) => {
          self.by = ['field'];
        });
      return [text('first').repeat(3), wrap(times(12, member)), text('last')];
    });
    assertSameGraph(written, read);
  }
});

test('a hash that reads a large box does not disturb the value being decoded', () => {
  const heap = SharedHeap.create({ maxBytes: 4 * MiB });
  const byField = (self) => Object.assign(self, { by: ['field'] });
  const members = heap.root('members', () => times(2, (id) => heap.new(BoxedItem, String(id).repeat(9000), byField)));
  heap.root('larger', () => 'x'.repeat(50_000));
  const value = heap.root('value', () => [Immutable.Set(members), 'y'.repeat(9000)]);
  const reader = readerOf(heap);
  for (const name of ['members', 'larger']) reader.root(name);
  assertSameGraph(value, reader.root('value'));
});

test('linked objects may each hold a constant 1,000 levels deep', () => {
  const bury = (value) => times(1000, Number).reduce((inner) => Immutable.Map([[0, inner]]), value);
  const dig = (value) => times(1000, Number).reduce((outer) => outer.get(0), value);
  const [, read] = roundTrip((heap) => times(20, Number).reduce((inner, id) => bury(item(heap, { id, inner })), null));
  let ids = 0;
  for (let buried = read; buried !== null; buried = dig(buried).inner) ids++;
  assert.equal(ids, 20);
});

test('a read that fails for a missing class leaves no half-made object', () => {
  class Late {}
  library.decorate(Late, {}, library.Shared('Late'));
  const heap = SharedHeap.create({ maxBytes: MiB });
  const written = heap.root('value', () =>
    hashedChain(heap, 20, { late: [item(heap, { late: heap.new(Late) })] }).at(-1),
  );
  const runtime = freshRuntime();
  defineClasses(runtime);
  const reader = runtime.SharedHeap.attach(heap.handle);
  times(2, () => assert.throws(() => reader.root('value'), { name: 'UsageError', message: /'Late'/ }));
  runtime.decorate(class {}, {}, runtime.Shared('Late'));
  assertSameGraph(written, reader.root('value'));
});

test('a read that fails in any hash leaves no half-made object, and none twice', (t) => {
  const heap = SharedHeap.create({ maxBytes: MiB });
  const written = heap.root('value', () => {
    const shared = item(heap, { id: 'shared' });
    const member = (id) => heap.new(BoxedItem, shared, (self) => Object.assign(self, { id, by: ['id', 'field'] }));
    return item(heap, { id: 'top', shared, members: Immutable.Set(times(10, member)) });
  });
  for (const failing of [0, 1, 5]) {
    const runtime = freshRuntime();
    const { mock } = t.mock.method(defineClasses(runtime).Item.prototype, 'equals');
    mock.mockImplementationOnce(() => assert.fail(new RangeError('no stack')), failing);
    const reader = runtime.SharedHeap.attach(heap.handle);
    assert.throws(() => reader.root('value'), RangeError);
    const read = reader.root('value');
    assert.ok(read.members.every((member) => member.field === read.shared));
    assertSameGraph(written, read);
  }
});

test('a stack overflow anywhere in a read leaves no half-made object', () => {
  const heap = SharedHeap.create({ maxBytes: MiB });
  const written = heap.root('box', () => heap.box(hashedChain(heap, 12).at(-1))).get();
  const runtime = freshRuntime();
  defineClasses(runtime);
  const box = runtime.SharedHeap.attach(heap.handle).root('box');
  let overflows = 0;
  function readAtTheBottom() {
    try {
      return readAtTheBottom();
    } catch {
      overflows++;
      return box.get();
    }
  }
  assertSameGraph(written, runtime.atomic(readAtTheBottom));
  assert.ok(overflows > 1);
});
