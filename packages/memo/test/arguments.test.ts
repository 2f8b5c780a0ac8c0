import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { afterCommit, box, memo, memoAsync } from 'atom-stm';
import fc from 'fast-check';
import { Map as ImmutableMap, Set as ImmutableSet, List, OrderedMap, Record } from 'immutable';
import { counted, times } from './support.js';

const Point = Record({ x: 0, y: 0 });
class Secret {
  #value;
  constructor(value) {
    this.#value = value;
  }
  reveal = () => this.#value;
}

/** No two are equal. */
const ATOMS = [
  ...[0, -0, 1, '1', 1n, 1.5, Number.NaN, '', true, 'true', null, 'null', undefined, Symbol('s'), Symbol('s')],
  ...[() => 1, () => 1, box(1), box(1), new Secret(1), new Secret(1), new ArrayBuffer(1), new ArrayBuffer(1)],
];
const KEYS = ['a', 'b', '__proto__', 'constructor', 'valueOf', 'toString'];
const keyed = (items) => items.map((item, index) => [KEYS[index], item]);

/** How to make each kind of container. `flip` reverses whatever order does not count. */
const CONTAINERS = {
  array: (items) => items,
  sparse: (items) => Object.assign(new Array(items.length + 1), items),
  object: (items, flip) => Object.fromEntries(flip(keyed(items))),
  bare: (items, flip) => Object.setPrototypeOf(Object.fromEntries(flip(keyed(items))), null),
  map: (items) => new Map(keyed(items)),
  set: (items) => new Set(items.map((item) => [item])),
  list: (items) => List(items),
  immutableMap: (items, flip) => ImmutableMap(flip(keyed(items))),
  immutableKeys: (items, flip) => ImmutableMap(flip(items.map((item, index) => [[index, item], index]))),
  immutableSet: (items, flip) => ImmutableSet(flip(keyed(items))),
  orderedMap: (items) => OrderedMap(keyed(items)),
  record: (items) => Point({ x: items }),
};
const LEAVES = {
  atom: (n) => ATOMS[n],
  date: (n) => new Date(n || Number.NaN),
  bytes: (n) => Uint8Array.of(9, n).subarray(1),
  signedBytes: (n) => Int8Array.of(n),
  buffer: (n) => Buffer.from([n]),
};

// Values are built from recipes, and are equal exactly if their recipes are.
const { recipe } = fc.letrec((tie) => ({
  recipe: fc.oneof(
    { maxDepth: 3 },
    fc.tuple(fc.constantFrom('atom', 'atom', 'atom', ...Object.keys(LEAVES)), fc.nat(ATOMS.length - 1)),
    fc.tuple(fc.constantFrom(...Object.keys(CONTAINERS)), fc.array(tie('recipe'), { maxLength: KEYS.length })),
  ),
}));

function build([kind, content], flip = (items) => items) {
  if (kind in LEAVES) return LEAVES[kind](content);
  const items = content.map((each) => build(each, flip));
  return CONTAINERS[kind](items, flip);
}

/** The recipes that differ from one in a single place. */
function* neighbours([kind, content]) {
  const isLeaf = kind in LEAVES;
  // Two of the kinds are the same empty Immutable.js Map.
  const kinds = Object.keys(isLeaf ? LEAVES : CONTAINERS).filter((other) => other !== kind);
  if (content.length !== 0 || !kind.startsWith('immutable')) for (const other of kinds) yield [other, content];
  if (isLeaf) {
    if ((content ^ 1) < ATOMS.length) yield [kind, content ^ 1];
    return;
  }
  for (const [index, item] of content.entries()) {
    for (const changed of neighbours(item)) yield [kind, content.with(index, changed)];
  }
}

/** Changes in place all that can be changed. */
function scramble(value) {
  if (typeof value !== 'object' || value === null || ATOMS.includes(value)) return;
  if (value instanceof Date) value.setTime(99);
  else if (ArrayBuffer.isView(value)) value.fill(99);
  else for (const part of Symbol.iterator in value ? [...value] : Object.values(value)) scramble(part);
  if (Array.isArray(value)) value.push(99);
  else if (value instanceof Map || value instanceof Set) value.clear();
  else if ([null, Object.prototype].includes(Object.getPrototypeOf(value))) value.extra = 99;
}

/** A function that gives each argument list that it does not know the next number. */
function numbering(options = {}) {
  let last = 0;
  return memo(() => ++last, options);
}

/** Beyond the reach of the hash, so that only equality can tell two values apart. */
const bury = (value) => times(40, () => {}).reduce((inner) => [inner], value);

describe('arguments compare by content', () => {
  it('hits on equal lists and never on unequal ones, whatever becomes of the first', () => {
    const property = fc.property(fc.array(recipe, { maxLength: 2 }), fc.boolean(), (recipes, isBuried) => {
      const numberOf = numbering();
      const listOf = (each, flip) => each.map((one) => (isBuried ? bury(build(one, flip)) : build(one, flip)));
      const first = listOf(recipes);
      assert.equal(numberOf(...first), 1);
      first.forEach(scramble);
      assert.equal(numberOf(...listOf(recipes, (items) => items.toReversed())), 1);
      for (const [kind, others] of [...neighbours(['array', recipes])].slice(0, 60)) {
        if (kind === 'array') assert.notEqual(numberOf(...listOf(others)), 1);
      }
    });
    fc.assert(property, { seed: 2009, numRuns: 100, includeErrorInReport: true });
  });

  it('tells apart what only looks alike, a missing argument and no arguments', () => {
    const lists = [
      [],
      [undefined, undefined],
      [1, undefined],
      ...ATOMS.flatMap((atom) => [[atom], [[atom]], [0, atom]]),
    ];
    const numberOf = numbering();
    const numbers = times(lists.length, (index) => index + 1);
    for (let round = 0; round < 2; round++) {
      assert.deepEqual(
        lists.map((list) => numberOf(...list)),
        numbers,
      );
    }
  });

  it('counts the order of a Map or a Set, but not of the keys of an object', () => {
    const numberOf = numbering();
    const pairs = Object.entries({ a: 1, b: 2 });
    const sameReversed = (make) => numberOf(make(pairs)) === numberOf(make(pairs.toReversed()));
    const makers = [Object.fromEntries, (each) => new Map(each), (each) => new Set(each)];
    assert.deepEqual(makers.map(sameReversed), [true, false, false]);
  });

  it('matches the plain objects in a large Immutable.js Set', () => {
    const numberOf = numbering();
    const setFrom = (start) => ImmutableSet(times(50, (index) => ({ id: start + index })));
    assert.deepEqual([numberOf(setFrom(0)), numberOf(setFrom(0)), numberOf(setFrom(1))], [1, 1, 2]);
  });

  const shapes = {
    'a cycle': (leaf) => {
      const node = { map: new Map(), leaf };
      node.map.set('back', List([node]));
      return node;
    },
    'arrays that double 100 times': (leaf) => times(100, () => {}).reduce((part) => [part, part], leaf),
    'lists that double 100 times': (leaf) => times(100, () => {}).reduce((part) => List([part, part]), [leaf]),
    'objects 20,000 deep': (leaf) => times(20_000, () => {}).reduce((next) => ({ next }), leaf),
    'lists 5,000 deep': (leaf) => times(5000, () => {}).reduce((next) => List([next]), [leaf]),
  };
  for (const [name, make] of Object.entries(shapes)) {
    it(`handles ${name}`, () => {
      const numberOf = numbering();
      assert.deepEqual([numberOf(make(1)), numberOf(make(1)), numberOf(make(2))], [1, 1, 2]);
    });
  }

  it('misses on an argument that was changed after the call', () => {
    const total = counted((list) => list.reduce((a, b) => a + b));
    const list = [1, 2];
    total(list);
    list.push(3);
    assert.deepEqual([total(list), total([1, 2]), total.runs], [6, 3, 2]);
  });

  it('does not cache a call that changes its arguments', () => {
    const sort = memo((list) => list.sort().length);
    const lists = times(2, () => [2, 1]);
    for (const list of lists) sort(list);
    assert.deepEqual(lists.flat(), [1, 2, 1, 2]);
  });
});

describe("the user's key and equality", () => {
  it('lets a key stand for the arguments', () => {
    const nameOf = counted((user) => user.name, { key: (user) => [user.id] });
    const names = [nameOf({ id: 1, name: 'a' }), nameOf({ id: 1, name: 'b' }), nameOf({ id: 2, name: 'c' })];
    assert.deepEqual([names, nameOf.delete({ id: 1 })], [['a', 'a', 'c'], true]);
  });

  it('compares arguments one by one, and values, with equals', () => {
    const word = box('x');
    const equals = (a, b) => a.toLowerCase() === b.toLowerCase();
    const join = counted((a, b) => a + b + word.get(), { equals, policy: 'value' });
    join('a', 'b');
    word.set('X');
    assert.deepEqual([join('A', 'B'), join('A', 'c')], ['abx', 'AcX']);
  });

  for (const [name, memoize] of Object.entries({ memo, memoAsync })) {
    it(`lets equals go by identity in ${name}, and still notices a change in place`, async () => {
      const nOf = counted((object) => object.n, { equals: Object.is }, memoize);
      const object = { n: 1 };
      for (const each of [object, object, { n: 1 }]) await nOf(each);
      assert.equal(nOf.runs, 2);
      object.n = 2;
      assert.equal(await nOf(object), 2);
    });
  }
});

describe('results are safe from their callers', () => {
  it('freezes plain arrays and objects at any depth, and nothing else', () => {
    const make = memo(() => ({ rows: [{ n: 1 }], map: new Map([[1, []]]), date: new Date(0), secret: new Secret(1) }));
    const { rows, map, date, secret } = make();
    assert.throws(() => rows.push(2), TypeError);
    assert.deepEqual([make(), rows[0], map.get(1)].map(Object.isFrozen), [true, true, true]);
    assert.deepEqual([map, date, secret].map(Object.isFrozen), [false, false, false]);
    assert.equal(make().rows, rows);
  });

  it('leaves a result alone with freeze: false', () => {
    assert.equal(Object.isFrozen(memo(() => [], { freeze: false })()), false);
  });

  it("never freezes the caller's arguments, nor serves a result that changed with them", () => {
    const wrap = memo((options) => ({ tags: options.tags }));
    const options = { tags: ['a'] };
    wrap(options);
    options.tags.push('b');
    assert.deepEqual(wrap({ tags: ['a'] }), { tags: ['a'] });
  });

  for (const [name, memoize] of Object.entries({ memo, memoAsync })) {
    it(`keeps one caller's arguments out of another call's entry, in ${name}`, async () => {
      const wrap = counted((list) => ({ list }), {}, memoize);
      const outer = memoize(() => wrap([1]));
      const mine = [1];
      await wrap(mine);
      await outer();
      mine.push(2);
      assert.deepEqual([await outer(), wrap.runs], [{ list: [1] }, 1]);
    });
  }

  it('does not replay a hook on arguments that have changed', () => {
    const log = [];
    const announce = memo((event) => afterCommit(() => log.push(event.n)));
    const event = { n: 1 };
    announce(event);
    event.n = 2;
    announce({ n: 1 });
    assert.deepEqual(log, [1, 1]);
  });

  it('gives each caller an iterator of its own', () => {
    for (const iterate of [() => [1].values(), async function* () {}]) {
      const memoized = memo(iterate);
      assert.notEqual(memoized(), memoized());
    }
  });

  it('caches undefined and null', () => {
    const identity = counted((value) => value);
    assert.deepEqual(
      [undefined, null, undefined, null].map((value) => identity(value)),
      [undefined, null, undefined, null],
    );
    assert.equal(identity.runs, 2);
  });
});
