import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inspect } from 'node:util';
import {
  atomic,
  box,
  OptionError,
  ReadOnlyError,
  SharedHeap,
  TxArray,
  TxMap,
  TxQueue,
  TxSet,
  TxSortedMap,
  UnshareableError,
  UsageError,
} from 'atom-stm';
import { HOMES, heap, liveBytes, upTo } from './support.js';

test('collections print as their namesakes do, with their home and name', () => {
  assert.equal(inspect(new TxMap([['a', { b: 1 }]])), "TxMap(1) { 'a' => { b: 1 } }");
  assert.equal(inspect(new TxSet('ab', { heap })), "SharedTxSet(2) { 'a', 'b' }");
  assert.equal(inspect(new TxSortedMap({ name: 'prices' })), 'TxSortedMap<prices>(0) {}');
  assert.equal(inspect(new TxArray([1, 2])), 'TxArray(2) [ 1, 2 ]');
  assert.equal(inspect(new TxQueue([1], { heap, name: 'jobs' })), 'SharedTxQueue<jobs>(1) [ 1 ]');
});

test('printing copes with depth, length, cycles and freed collections', () => {
  assert.equal(inspect([new TxSet([1])], { depth: 0 }), '[ [TxSet] ]');
  assert.match(inspect(new TxArray(upTo(150))), /\.\.\. 50 more items/);
  const map = new TxMap<string, unknown>({ heap });
  map.set('self', map);
  assert.equal(inspect(map, { depth: null }), "SharedTxMap(1) { 'self' => [Circular SharedTxMap] }");
  heap.free(map);
  assert.equal(inspect(map), 'SharedTxMap(<freed>)');
});

test('JSON.stringify gives what the constructor takes', () => {
  const maps = [new TxMap([[1, 2]], { heap }), new TxSortedMap([[1, 2]])];
  const lists = [new TxSet([1]), new TxArray([1]), new TxQueue([1])];
  assert.equal(JSON.stringify([...maps, ...lists]), '[[[1,2]],[[1,2]],[1],[1],[1]]');
});

test('constructors refuse what they cannot use', () => {
  assert.throws(() => new TxMap({ apples: 1 } as never), { name: 'OptionError', message: /no option 'apples'/ });
  assert.throws(() => new TxSet({ heap: heap.handle } as never), { name: 'OptionError', message: /a SharedHeap/ });
  assert.throws(() => new TxQueue({ capacity: 0 }), OptionError);
  assert.throws(() => new TxQueue([1, 2], { capacity: 1 }), { name: 'UsageError', message: /Raise the capacity/ });
  assert.throws(() => new TxArray(5 as never), { name: 'UsageError', message: /takes an iterable/ });
  assert.throws(() => new TxMap(['ab'] as never), { name: 'UsageError', message: /\[key, value\] pairs/ });
});

test('a shared collection that is refused an item leaves nothing in the heap', () => {
  const before = liveBytes();
  assert.throws(() => new TxArray([1, new TxArray()], { heap }), UnshareableError);
  assert.equal(liveBytes(), before);
});

test('a shared map refuses keys that other threads could not recognize, and finds none of them', () => {
  const map = new TxMap<unknown, number>([[1, 1]], { heap });
  const foreign = SharedHeap.create({ maxBytes: 2 ** 18 }).box(0);
  for (const key of [{ id: 1 }, [1], Symbol('key'), () => 1, box(0), foreign]) {
    assert.throws(() => map.set(key, 1), { name: 'UnshareableError', path: 'key' });
    assert.deepEqual([map.get(key), map.has(key), map.delete(key)], [undefined, false, false]);
  }
});

test('a sorted map refuses keys that have no place in its order, and finds none of them', () => {
  const map = new TxSortedMap<number, string>([[1, 'one']]);
  for (const key of [Number.NaN, '1', 1n, null, {}, Symbol('key')] as never[]) {
    assert.throws(() => map.set(key, 'other'), UsageError);
    assert.throws(() => map.range(key), UsageError);
    assert.deepEqual([map.get(key), map.has(key), map.delete(key)], [undefined, false, false]);
  }
  assert.deepEqual(new TxSortedMap([[-0, 'zero']]).first(), [0, 'zero']);
});

test('an array refuses to make holes', () => {
  const array = new TxArray(['a']);
  for (const index of [2, -1, 0.5, '0' as never]) {
    assert.throws(() => array.set(index, 'b'), { name: 'UsageError', message: /from 0 to its length, 1/ });
    assert.equal(array.get(index), undefined);
  }
});

test('a method that throws changes nothing, even if the transaction catches the error and commits', () => {
  const array = new TxArray<unknown>([3, 2, 1], { heap });
  const map = new TxMap<string, unknown>({ heap });
  atomic(() => {
    assert.throws(() => array.push(0, () => 1), UnshareableError);
    assert.throws(() => array.splice(1, 1, 0, Symbol('bad')), UnshareableError);
    assert.throws(() => array.sort(() => assert.fail('no order')), /no order/);
    assert.throws(() => map.set('bad', { f: () => 1 }), { path: 'value.f' });
    map.set('good', 1);
  });
  assert.deepEqual([[...array], map.size], [[3, 2, 1], 1]);
});

test('what comes out of a shared collection cannot change it', () => {
  const map = new TxSortedMap<string, unknown>({ heap });
  map.set('date', new Date(5)).set('small', [1]).set('large', upTo(100));
  (map.get('date') as Date).setTime(6);
  ([...map.values()][0] as Date).setTime(7);
  assert.deepEqual(map.get('date'), new Date(5));
  assert.ok(Object.isFrozen(map.get('small')) && Object.isFrozen(map.get('large')));
});

test('a thread-local collection holds promises like any other value', () => {
  const promise = Promise.resolve();
  assert.equal(new TxMap([[1, promise]]).get(1), promise);
  assert.equal(new TxQueue([promise]).take(), promise);
  assert.equal(new TxArray([promise]).pop(), promise);
});

test('take on an empty thread-local queue says how to wait, and does not block', () => {
  assert.throws(() => new TxQueue().take(), { name: 'UsageError', message: /atomicAsync/ });
});

for (const [home, options] of HOMES) {
  test(`a write to a ${home} collection in a read-only transaction is an error that names it`, () => {
    const map = new TxMap({ ...options, name: 'stock' });
    const write = (): unknown => atomic(() => map.set(1, 1), { readOnly: true });
    assert.throws(write, (error) => error instanceof ReadOnlyError && error.message.includes("'stock'"));
  });

  test(`forEach on a ${home} collection passes the value, the key, the collection and this`, () => {
    const entries = [[1, 1]] as const;
    for (const collection of [
      new TxMap(entries, options),
      new TxSortedMap(entries, options),
      new TxSet([1], options),
    ]) {
      const calls: unknown[] = [];
      collection.forEach(function (this: unknown[], value: number, key: number, owner: unknown) {
        this.push(value, key, owner === collection);
      }, calls);
      assert.deepEqual(calls, [1, 1, true]);
    }
  });

  test(`a ${home} TxSet compares with other sets`, () => {
    const set = new TxSet([1, 2, 3], options);
    for (const other of [new Set([3, 4]), new TxSet([3, 4], options)]) {
      assert.deepEqual([...set.union(other)], [1, 2, 3, 4]);
      assert.deepEqual([...set.intersection(other)], [3]);
      assert.deepEqual([...set.difference(other)], [1, 2]);
      assert.deepEqual([...set.symmetricDifference(other)], [1, 2, 4]);
      assert.deepEqual(
        [set.isSubsetOf(other), set.isSupersetOf(other), set.isDisjointFrom(other)],
        [false, false, false],
      );
    }
    assert.ok(set.isSubsetOf(new Set(upTo(5))) && set.isSupersetOf(new Set([2])) && set.isDisjointFrom(new Set([9])));
    assert.throws(() => set.union([7] as never), UsageError);
  });

  test(`a ${home} TxArray answers queries as Array does`, () => {
    const model = [3, 1, 4, 1, 5];
    const array = new TxArray(model, options);
    const isSmall = (element: number): boolean => element < 2;
    const subtract = (a: number, b: number): number => a - b;
    const cases: [methods: string, ...argumentLists: unknown[][]][] = [
      ['includes indexOf lastIndexOf', [1], [1, 2], [9]],
      ['find findLast findIndex findLastIndex some every filter map flatMap', [isSmall]],
      ['reduce reduceRight', [subtract], [subtract, 100], [subtract, undefined]],
      ['flat toReversed toSorted join toString', []],
      ['concat toSpliced with', [1, 2], [-2]],
    ];
    for (const [methods, ...argumentLists] of cases) {
      for (const method of methods.split(' ')) {
        const call = (target: object, args: unknown[]): unknown => Reflect.get(target, method).apply(target, args);
        for (const args of argumentLists) assert.deepEqual(call(array, args), call(model, args), method);
      }
    }
    assert.deepEqual([...array.keys(), ...array.entries()], [...model.keys(), ...model.entries()]);
  });
}
