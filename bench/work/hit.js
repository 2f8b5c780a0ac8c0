// Hits on a function of one number. The arguments go round, so that every hit has to reorder a bounded cache.
import assert from 'node:assert/strict';
import { memo } from 'atom-stm';
import { time } from '../harness/timing.js';

const ARGUMENTS = 1024;

async function timeHits(memoize) {
  let runs = 0;
  const double = memoize((n) => {
    runs++;
    return 2 * n;
  });
  for (let n = 0; n < ARGUMENTS; n++) double(n);

  const timing = await time((count) => {
    for (let done = 0; done < count; done++) {
      const n = done % ARGUMENTS;
      if (double(n) !== 2 * n) assert.fail('A hit gave the wrong result.');
    }
  });
  assert.equal(runs, ARGUMENTS);
  return timing;
}

export const stm = (max) => timeHits((fn) => memo(fn, { max: max ?? Infinity }));

/** By `get` and `set`, which do less than its own `memo()`. */
export async function lruCache(max) {
  const { LRUCache } = await import('lru-cache');
  const cache = new LRUCache({ max });
  return timeHits((fn) => (n) => {
    let result = cache.get(n);
    if (result === undefined) {
      result = fn(n);
      cache.set(n, result);
    }
    return result;
  });
}

/** In primitive mode, which its manual advises for hot functions. */
export async function memoizee(max) {
  const { default: memoize } = await import('memoizee');
  return timeHits((fn) => memoize(fn, { primitive: true, max }));
}
