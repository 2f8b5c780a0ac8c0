import assert from 'node:assert/strict';
import { test } from 'node:test';
import { atomic, box, memo, TxMap, TxSortedMap } from 'atom-stm';
import { collectGarbage } from '../heap/support.js';
import { conflicts, entriesUpTo, HOMES, upTo } from './support.js';

test('an iterator sees no later write to the pages that its own transaction has made', () => {
  const map = new TxSortedMap<number, number>();
  const others = upTo(100).map(() => box(0));
  const values = atomic(() => {
    for (const key of upTo(3000).reverse()) map.set(key, key);
    for (const other of others) other.set(1);
    return map.values();
  });
  map.set(2999, -1);
  assert.deepEqual([...values], upTo(3000));
});

for (const [home, options] of HOMES) {
  test(`an open iterator of a ${home} map makes a huge attempt conflict only over that map`, async () => {
    const map = new TxMap(entriesUpTo(500), options);
    const [mine, unrelated] = upTo(2).map(() => new TxMap<number, number>(options));
    const body = (): void => {
      map.values().next();
      for (let count = 0; count < 140_000; count++) map.get(0);
      mine.set(0, 0);
    };
    assert.equal(await conflicts(body, () => unrelated.set(0, 0)), false);
    assert.equal(await conflicts(body, () => map.set(499, -1)), true);
  });
}

for (const [home, options] of HOMES) {
  test(`a transaction keeps few of the iterators that it abandons on a ${home} map`, () => {
    const map = new TxMap(entriesUpTo(2000), options);
    atomic(() => {
      collectGarbage();
      const before = process.memoryUsage().heapUsed;
      for (const key of upTo(2000)) {
        assert.equal(map.keys().next().value, key);
        map.delete(key);
        map.set(key + 2000, key);
      }
      collectGarbage();
      const growth = process.memoryUsage().heapUsed - before;
      assert.ok(growth < 30_000_000, `grew by ${growth} bytes`);
    });
  });

  test(`the first of many iterators of a ${home} map still gives what was there, and counts as read`, async () => {
    const map = new TxMap(entriesUpTo(500), options);
    const other = new TxMap(entriesUpTo(500), options);
    const seen: unknown[] = [];
    const body = (): void => {
      const first = map.values();
      for (const iterator of upTo(300).map(() => other.entries())) iterator.return();
      map.set(498, -1);
      seen.push([...first]);
    };
    assert.equal(await conflicts(body, () => map.set(499, -1)), true);
    assert.deepEqual(seen, [upTo(500), upTo(500).with(499, -1)]);
  });
}

test('a commit reads a range once, however often its transaction has', async () => {
  const map = new TxSortedMap(entriesUpTo(4000));
  const result = box(0);
  const body = (): void => {
    for (let count = 0; count < 4000; count++) map.values().next();
    result.set(1);
  };
  const before = process.resourceUsage().maxRSS;
  assert.equal(await conflicts(body, () => map.set(5, -1)), true);
  const growth = process.resourceUsage().maxRSS - before;
  assert.ok(growth < 100_000, `the peak rose by ${growth} KiB`);
});

for (const Kind of [TxMap, TxSortedMap] as (typeof TxMap)[]) {
  test(`a ${Kind.name} that is drained from its front is read once by the commit, and once by a memo`, async () => {
    const map = new Kind<number, number>(entriesUpTo(4001));
    const drain = (): void => {
      for (let count = 0; count < 4000; count++) {
        const [[key]] = map;
        map.delete(key);
      }
    };
    const before = process.resourceUsage().maxRSS;
    assert.equal(await conflicts(drain, () => map.set(4000, -1)), false);
    for (const key of upTo(4000)) map.set(5000 + key, key);
    assert.equal(await conflicts(memo(drain), () => map.set(8998, -1)), true);
    const growth = process.resourceUsage().maxRSS - before;
    assert.deepEqual([...map.keys()], [8999]);
    assert.ok(growth < 100_000, `the peak rose by ${growth} KiB`);
  });
}

for (const [home, options] of HOMES) {
  test(`iterators on a ${home} map keep their own moments, whatever their transaction goes on to write or undo`, () => {
    for (const ending of ['commit', 'undo']) {
      const map = new TxMap(entriesUpTo(200), options);
      const opened = [];
      const changeAndOpen = (round) => {
        for (let key = round; key < 300; key += 7) key % 2 === 0 ? map.delete(key) : map.set(key, { round });
        opened.push([map.entries(), [...map]]);
      };
      const undone = (body) => assert.throws(() => atomic(() => assert.fail(String(body()))), assert.AssertionError);
      const body = () => {
        changeAndOpen(0);
        undone(() => changeAndOpen(1));
        atomic(() => changeAndOpen(2));
        const [iterator, entries] = opened.shift();
        changeAndOpen(3);
        assert.deepEqual([...iterator], entries);
        map.clear();
      };
      if (ending === 'commit') atomic(body);
      else undone(body);
      map.set(1, 'later');
      assert.deepEqual(
        opened.map(([iterator]) => [...iterator]),
        opened.map(([, entries]) => entries),
      );
      assert.equal(opened.length, 3);
    }
  });
}
