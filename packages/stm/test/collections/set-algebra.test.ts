import assert from 'node:assert/strict';
import { test } from 'node:test';
import { TxSet, UsageError } from 'atom-stm';
import { HOMES } from './support.js';

const METHODS = [
  'union',
  'intersection',
  'difference',
  'symmetricDifference',
  'isSubsetOf',
  'isSupersetOf',
  'isDisjointFrom',
] as const;
type Method = (typeof METHODS)[number];

function answer(set: TxSet<number>, method: Method, other: unknown): unknown {
  const result = set[method](other as Set<number>);
  return typeof result === 'boolean' ? result : [...result];
}

/** A set-like that logs how it is used. Its `keys()` gives an iterator that is not iterable. */
function spy(members: number[], size: unknown): { log: string[] } {
  const log: string[] = [];
  const has = (member: number): boolean => log.push(`has ${member}`) > 0 && members.includes(member);
  const keys = (): Iterator<number> => {
    const rest = members.values();
    return {
      next: () => {
        const step = rest.next();
        log.push(step.done ? 'end' : `key ${step.value}`);
        return step;
      },
      return: () => {
        log.push('close');
        return { done: true, value: undefined };
      },
    };
  };
  return Object.assign({ log }, { size, has, keys });
}

for (const [home, options] of HOMES) {
  test(`a ${home} TxSet walks the side that ECMAScript does, and closes an iterator that it leaves early`, () => {
    const set = new TxSet([3, 2, 1], options);
    const cases: [Method, other: number[], result: unknown, log: string][] = [
      ['union', [4, 1], [3, 2, 1, 4], 'key 4, key 1, end'],
      ['intersection', [1, 3], [1, 3], 'key 1, key 3, end'],
      ['intersection', [1, 3, 5], [3, 1], 'has 3, has 2, has 1'],
      ['difference', [2, 5], [3, 1], 'key 2, key 5, end'],
      ['difference', [2, 5, 6], [3, 1], 'has 3, has 2, has 1'],
      ['symmetricDifference', [5, 2, 5, 2], [3, 1, 5], 'key 5, key 2, key 5, key 2, end'],
      ['isSubsetOf', [3, 2], false, ''],
      ['isSubsetOf', [3, 1, 0], false, 'has 3, has 2'],
      ['isSubsetOf', [1, 2, 3], true, 'has 3, has 2, has 1'],
      ['isSupersetOf', [1, 2, 3, 4], false, ''],
      ['isSupersetOf', [1, 9, 2], false, 'key 1, key 9, close'],
      ['isSupersetOf', [1], true, 'key 1, end'],
      ['isDisjointFrom', [2, 9], false, 'key 2, close'],
      ['isDisjointFrom', [9, 8, 2], false, 'has 3, has 2'],
      ['isDisjointFrom', [9], true, 'key 9, end'],
    ];
    for (const [method, members, result, log] of cases) {
      const other = spy(members, members.length);
      assert.deepEqual([answer(set, method, other), other.log.join(', ')], [result, log], `${method} ${members}`);
    }
  });
}

test('a size is converted to a whole number, and may be infinite', () => {
  const set = new TxSet([2, 1]);
  for (const size of ['1', 1.9, { valueOf: () => 1 }]) {
    assert.deepEqual(answer(set, 'intersection', spy([1, 2], size)), [1, 2]);
  }
  assert.equal(answer(set, 'isSupersetOf', spy([1, 2], 2.9)), true);
  assert.equal(answer(set, 'isSupersetOf', spy([1, 2], Infinity)), false);
});

test('a set-like needs no usable size, and its keys() may give any iterable', () => {
  const set = new TxSet([3, 2, 1]);
  for (const size of [undefined, null, Number.NaN, -1, 4n, Symbol('size'), () => 4]) {
    const answers = (members: number[]): unknown[] =>
      METHODS.map((method) =>
        answer(set, method, { size, has: (n: number) => members.includes(n), keys: () => members }),
      );
    assert.deepEqual(answers([1, 2, 3, 4]), [[3, 2, 1, 4], [3, 2, 1], [], [4], true, false, false]);
    assert.deepEqual(answers([1, 3]), [[3, 2, 1], [3, 1], [2], [2], false, true, false]);
  }
});

test('without a size, has() decides which members of this set the other one holds', () => {
  const anyCase = { has: (word: string) => word.toLowerCase() === 'a', keys: () => ['a'] };
  const set = new TxSet(['A', 'B']);
  assert.deepEqual([...set.symmetricDifference(anyCase)], ['B', 'a']);
  assert.equal(set.isDisjointFrom(anyCase), true);
});

test('size, has and keys are read once each, in that order, and anything without the methods is refused', () => {
  const set = new TxSet([1, 2]);
  for (const method of METHODS) {
    const read: unknown[] = [];
    const other = new Proxy(spy([1, 2], 2), { get: (target, key) => read.push(key) && Reflect.get(target, key) });
    answer(set, method, other);
    assert.deepEqual(read, ['size', 'has', 'keys']);
    for (const bad of [undefined, null, 1, 'ab', [1], { size: 0, has: () => true }]) {
      assert.throws(() => answer(set, method, bad), UsageError);
    }
  }
});
