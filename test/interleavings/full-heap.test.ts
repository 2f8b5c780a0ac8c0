import assert from 'node:assert/strict';
import { test } from 'node:test';
import { HeapFullError, SharedHeap, TxMap } from 'atom-stm';

test('values that grow by a few words do not use up the room that shrinking ones need', () => {
  const map = new TxMap<number, number>({ heap: SharedHeap.create({ maxBytes: 2 ** 17 }) });
  for (let key = 0, refused = 0; refused < 2000; key++) {
    try {
      map.set(key, key);
    } catch (error) {
      if (!(error instanceof HeapFullError)) throw error;
      refused++;
    }
  }
  for (const key of [...map.keys()]) map.delete(key);
  assert.equal(map.size, 0);
});
