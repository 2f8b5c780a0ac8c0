// Two threads on one map: nine reads to a write, on random keys. Keys and values are strings, as `sharedmap` stores.
import assert from 'node:assert/strict';
import { SharedHeap, TxMap } from 'atom-stm';
import { timeThreads } from '../harness/threads.js';

const LENGTH = 8;
const strings = (length, prefix) => Array.from({ length }, (_, index) => `${index}`.padStart(LENGTH, prefix));
const KEYS = strings(10_000, 'k');
const VALUES = strings(1000, 'v');
const SEEDS = [1, 2];

function fill(map) {
  for (const key of KEYS) map.set(key, VALUES[0]);
  return map;
}

function readsAndWrites(map, seed) {
  let state = seed;
  const pick = (items) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) | 0;
    return items[(state >>> 8) % items.length];
  };
  return (count) => {
    for (let done = 0; done < count; done++) {
      if (done % 10 === 0) map.set(pick(KEYS), pick(VALUES));
      else if (map.get(pick(KEYS)).length !== LENGTH) assert.fail('A value is torn.');
    }
  };
}

async function timeMap(map, threadName, shared) {
  const inputs = SEEDS.map((seed) => ({ shared, seed }));
  const timing = await timeThreads(import.meta.url, threadName, inputs);
  const found = new Set(KEYS.map((key) => map.get(key)));
  assert.ok(found.size > 1, 'The writes of the threads are not visible.');
  assert.ok([...found].every((value) => VALUES.includes(value)));
  return timing;
}

export function stm() {
  const heap = SharedHeap.create();
  const map = heap.root('map', () => new TxMap({ heap }));
  return timeMap(fill(map), 'stmThread', heap.handle);
}

export const stmThread = ({ shared, seed }) => readsAndWrites(SharedHeap.attach(shared).root('map'), seed);

/** A quarter full, so that its chains are short. It finds a key only if there is room for a zero after it. */
export async function sharedmap() {
  const { default: SharedMap } = await import('sharedmap');
  const map = fill(new SharedMap(4 * KEYS.length, LENGTH + 2, LENGTH + 2));
  return timeMap(map, 'sharedmapThread', map);
}

export async function sharedmapThread({ shared, seed }) {
  const { default: SharedMap } = await import('sharedmap');
  return readsAndWrites(Object.setPrototypeOf(shared, SharedMap.prototype), seed);
}
