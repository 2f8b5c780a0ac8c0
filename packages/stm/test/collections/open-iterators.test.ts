import assert from 'node:assert/strict';
import { test } from 'node:test';
import { atomic, box, TxMap, TxSortedMap } from 'atom-stm';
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
