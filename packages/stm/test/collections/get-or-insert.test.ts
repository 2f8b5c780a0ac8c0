import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { atomic, TxMap, TxSortedMap, UsageError } from 'atom-stm';
import { conflicts, HOMES, heap } from './support.js';

for (const Kind of [TxMap, TxSortedMap] as (typeof TxMap)[]) {
  for (const [home, options] of HOMES) {
    describe(`getOrInsert and getOrInsertComputed of a ${home} ${Kind.name}`, () => {
      const mapOf = (...entries: [number, unknown][]): TxMap<number, unknown> => new Kind(entries, options);

      test('insert a missing key, and pass it as the map stores it', () => {
        const map = mapOf();
        const listOfArguments = (...args: unknown[]): unknown => args;
        assert.deepEqual([map.getOrInsertComputed(-0, listOfArguments), map.getOrInsert(1, 'one')], [[0], 'one']);
        assert.deepEqual([...map.values()], [[0], 'one']);
      });

      test('neither write nor compute if the key is there, even with the value undefined', () => {
        const map = mapOf([1, 'one'], [2, undefined]);
        const ask = (key: number): unknown[] => [map.getOrInsert(key, 0), map.getOrInsertComputed(key, assert.fail)];
        const found = atomic(() => [1, 2].flatMap(ask), { readOnly: true });
        assert.deepEqual(found, ['one', 'one', undefined, undefined]);
        assert.throws(() => map.getOrInsertComputed(1, 'one' as never), UsageError);
      });

      test('the result of the callback replaces what it gave the key itself', () => {
        const map = mapOf();
        const result = map.getOrInsertComputed(1, () => map.set(1, 'inner').size);
        assert.deepEqual([result, ...map], [1, [1, 1]]);
      });

      test('a callback that throws changes nothing, even if the transaction catches the error', () => {
        const map = mapOf();
        const compute = (): never => assert.fail(`size ${map.set(2, 'two').size}`);
        const attempt = (): void => assert.throws(() => map.getOrInsertComputed(1, compute), /size 1/);
        attempt();
        atomic(attempt);
        assert.equal(map.size, 0);
      });

      test('of two rivals for a key, both get the value of the first to commit', async () => {
        const map = mapOf();
        const seen: unknown[] = [];
        await conflicts(
          () => seen.push(map.getOrInsert(1, 'slow')),
          () => seen.push(map.getOrInsert(1, 'fast')),
        );
        assert.deepEqual([...seen, map.get(1)], ['slow', 'fast', 'fast', 'fast']);
      });
    });
  }

  test(`a shared ${Kind.name} returns the copy that it inserted, and a thread-local one the value, promise or not`, () => {
    const list = [1];
    const stored = new Kind({ heap }).getOrInsert(1, list);
    assert.ok(stored !== list && Object.isFrozen(stored));
    const promise = Promise.resolve();
    assert.equal(
      new Kind().getOrInsertComputed(1, () => promise),
      promise,
    );
  });
}
