import { memoRecursive } from 'atom-stm';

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
