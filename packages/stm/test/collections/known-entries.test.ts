// A thread goes straight to the page of a value that it has met before.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { atomic, atomicAsync, memo, outside, TxMap, TxSortedMap } from 'atom-stm';
import { conflicts, MAP_HOMES } from './support.js';

for (const [Kind, home, options] of [TxMap, TxSortedMap].flatMap((Kind) => MAP_HOMES.map((home) => [Kind, ...home]))) {
  describe(`a key of a ${home} ${Kind.name} that has been read`, () => {
    function setUp() {
      const map = new Kind([['other', 0]], options);
      for (const count of [0, 1]) map.set('key', { count });
      assert.deepEqual(map.get('key'), { count: 1 });
      return map;
    }

    test('is missing in a snapshot from before it was inserted', () => {
      const map = new Kind([['other', 0]], options);
      const seen = atomic(() => {
        map.get('other');
        outside(() => [map.set('key', {}), map.set('key', {}), map.get('key')]);
        return [map.has('key'), map.get('key')];
      });
      assert.deepEqual(seen, [false, undefined]);
    });

    test('has its old value in a snapshot from before it was removed and inserted again', () => {
      const map = setUp();
      const seen = atomic(() => {
        map.get('other');
        outside(() => [map.delete('key'), map.set('key', {}), map.set('key', { count: 2 }), map.get('key')]);
        return map.get('key');
      });
      assert.deepEqual([seen, map.get('key')], [{ count: 1 }, { count: 2 }]);
    });

    test('is back after its removal is undone, and gone after its insertion is', () => {
      const map = setUp();
      const fail = (body) => assert.throws(() => atomic(() => assert.fail(String(body()))), assert.AssertionError);
      fail(() => [map.delete('key'), map.set('key', {}), map.set('key', { count: 2 }), map.get('key')]);
      fail(() => [map.set('new', {}), map.set('new', {}), map.get('new')]);
      assert.deepEqual([map.get('key'), map.has('new')], [{ count: 1 }, false]);
    });

    test('conflicts as any other does', async () => {
      const rivals = {
        set: (map) => map.set('key', {}),
        delete: (map) => map.delete('key'),
        clear: (map) => map.clear(),
      };
      const expected = { get: [true, true, true], has: [false, true, true], set: [false, false, false] };
      for (const [method, outcomes] of Object.entries(expected)) {
        for (const [index, rival] of Object.values(rivals).entries()) {
          const map = setUp();
          const body = () => [map[method]('key', { count: 2 }), map.set('other', 1)];
          assert.equal(await conflicts(body, () => rival(map)), outcomes[index], `${method} and ${rival}`);
          if (method === 'set') assert.deepEqual([map.get('key'), map.size], [{ count: 2 }, 2]);
        }
      }
    });

    test('gives a memo each pending value, also one that was changed in place', async () => {
      const map = setUp();
      const countOf = memo(() => map.get('key').count);
      const value = { count: 2 };
      const counts = await atomicAsync(() =>
        [3, 4].map((count) => {
          map.set('key', Object.assign(value, { count }));
          return countOf();
        }),
      );
      assert.deepEqual([...counts, countOf()], [3, 4, 4]);
    });
  });
}
