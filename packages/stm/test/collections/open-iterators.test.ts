import assert from 'node:assert/strict';
import { test } from 'node:test';
import { atomic, box, TxSortedMap } from 'atom-stm';
import { upTo } from './support.js';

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
