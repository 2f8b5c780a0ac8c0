// A key that is there has an entry, which is read and overwritten with no journal until something needs one.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { atomic, atomicAsync, memo, outside, TxMap, TxSet } from 'atom-stm';
import { collectGarbage } from '../transactions/support.js';
import { conflicts, entriesUpTo, MAP_HOMES, upTo } from './support.js';

const undone = (body) => assert.throws(() => atomic(() => assert.fail(String(body()))), assert.AssertionError);

for (const [home, options] of MAP_HOMES) {
  describe(`an overwritten key of a ${home} map`, () => {
    function setUp() {
      const map = new TxMap(
        ['a', 'b', 'c'].map((key) => [key, { key }]),
        options,
      );
      for (const key of [...map.keys()]) map.get(key);
      return map;
    }

    for (const [order, expected] of [
      ['a new', 'b c a new'],
      ['new a', 'b c new a'],
      ['b new a', 'b c new a'],
    ]) {
      test(`that a rival removes is inserted again in its turn, when the writes are: ${order}`, async () => {
        const map = setUp();
        const body = () => order.split(' ').map((key) => map.set(key, { mine: true }));
        assert.equal(await conflicts(body, () => map.delete('a')), false);
        assert.deepEqual([[...map.keys()].join(' '), map.size, map.get('a')], [expected, 4, { mine: true }]);
      });
    }

    test('keeps its value when a later level inserts and is undone, and the commit is overtaken', async () => {
      const map = setUp();
      const body = () => {
        map.set('a', { round: 1 });
        undone(() => map.set('b', {}).set('lost', {}));
        map.set('c', { round: 2 });
      };
      assert.equal(await conflicts(body, () => map.clear()), false);
      assert.deepEqual(
        [...map],
        [
          ['a', { round: 1 }],
          ['c', { round: 2 }],
        ],
      );
    });

    test('is no part of a memoized call that comes after it', () => {
      const map = setUp();
      const insert = memo(() => void map.set('new', 1));
      atomic(() => [map.set('a', { round: 1 }), insert()]);
      map.set('a', { round: 2 });
      insert();
      assert.deepEqual([map.get('a'), insert.stats().hits], [{ round: 2 }, 1]);
    });

    test('is seen as it was by an iterator from before, and a nested level that read it runs again', async () => {
      const map = setUp();
      const seen = await atomicAsync(async () => {
        const nested = atomicAsync(async () => [map.get('a'), await new Promise(setImmediate)][0]);
        await null;
        await null;
        const values = map.values();
        map.set('a', { round: 1 });
        return [await nested, values.next().value];
      });
      assert.deepEqual(seen, [{ round: 1 }, { key: 'a' }]);
    });

    test('does not conflict with its reader if it gets the number that it has', async () => {
      const map = setUp().set('a', 1);
      const body = () => [map.get('a'), map.set('b', {})];
      assert.equal(await conflicts(body, () => map.set('a', 1)), false);
      assert.equal(await conflicts(body, () => map.set('a', 2)), true);
    });
  });

  test(`a new key of a ${home} map outlives nested levels that remove it and are undone`, async () => {
    const map = new TxMap(options);
    await atomicAsync(async () => {
      map.set('key', {});
      for (const remove of [() => map.delete('key'), () => map.clear()])
        await assert.rejects(atomicAsync(async () => assert.fail(String(remove()))));
    });
    assert.deepEqual([map.get('key'), [...map.set('key', 2)]], [{}, [['key', 2]]]);
  });

  test(`a memo that has found a key of a ${home} map missing is not used by a snapshot that has it`, () => {
    for (const remove of [(map) => map.delete(7), (map) => map.clear()]) {
      const map = new TxMap(entriesUpTo(300), options);
      const hasSeven = memo(() => map.has(7));
      const seen = atomic(() => [map.size, outside(() => [remove(map), hasSeven()][1]), hasSeven()]);
      assert.deepEqual(seen, [300, false, true]);
    }
  });

  test(`a key that a ${home} map lacks counts as read after the transaction has removed another`, async () => {
    const map = new TxMap(
      upTo(200).map((key) => [key, {}]),
      options,
    );
    assert.equal(
      await conflicts(
        () => [map.delete(0), map.get('late')],
        () => map.set('late', 1),
      ),
      true,
    );
  });
}

describe('a thread-local set', () => {
  async function survivors(change) {
    const set = new TxSet();
    const references = [];
    const member = () => references[references.push(new WeakRef({})) - 1].deref();
    await change(set, member);
    await collectGarbage();
    return references.filter((reference) => reference.deref() !== undefined).length - set.size;
  }

  test('keeps no member that was removed, cleared or never committed', async () => {
    const change = (set, member) => {
      undone(() => set.add(member()));
      atomic(() => undone(() => set.add(member())));
      set.add(member()).clear();
      set.add(member()).add(member());
      set.delete([...set][0]);
    };
    assert.equal(await survivors(change), 0);
  });

  test('keeps a removed member only for the snapshots that have it', async () => {
    const change = (set, member) => {
      set.add(member());
      return atomicAsync(async () => {
        assert.equal(set.size, 1);
        const later = outside(() => {
          set.clear();
          set.add(0).delete(0);
          const reference = new WeakRef({});
          set.add(reference.deref()).clear();
          return reference;
        });
        await collectGarbage();
        assert.deepEqual([set.has([...set][0]), later.deref()], [true, undefined]);
      });
    };
    assert.equal(await survivors(change), 0);
  });

  test('gives an old iterator the members that it has lost since', () => {
    const members = upTo(200).map((id) => ({ id }));
    const set = new TxSet(members);
    const iterator = set.values();
    for (const member of members) set.delete(member);
    assert.deepEqual([...iterator], members);
  });
});
