import assert from 'node:assert/strict';
import { box, memoRecursive } from 'atom-stm';

export function checkChain(depth, policy) {
  const base = box(0);
  const chain = memoRecursive(
    function* (self, n) {
      return n === 0 ? base.get() : 1 + (yield* self(n - 1));
    },
    { policy },
  );
  assert.equal(chain(depth), depth);
  base.set(5);
  assert.equal(chain(depth), depth + 5);
}

export function fibonacci(options) {
  return memoRecursive(function* (self, n) {
    return n <= 2 ? 1n : (yield* self(n - 1)) + (yield* self(n - 2));
  }, options);
}

/** The same numbers by another road. */
export function fibonacciByDoubling(n) {
  let [a, b] = [0n, 1n];
  for (const bit of n.toString(2)) {
    [a, b] = [a * (2n * b - a), a * a + b * b];
    if (bit === '1') [a, b] = [b, a + b];
  }
  return a;
}
