// Recursion far deeper than the call stack. Each is timed once and cold, as a program would meet it.
import assert from 'node:assert/strict';
import { box, memoRecursive } from 'atom-stm';
import { timeOnce } from '../harness/timing.js';

const peakBytes = () => process.resourceUsage().maxRSS * 1024;

/** Gives F(n) and F(n + 1) by doubling, which has no step in common with what it checks. */
function fibonacciPair(n) {
  if (n === 0) return [0n, 1n];
  const [a, b] = fibonacciPair(n >> 1);
  const [even, odd] = [a * (2n * b - a), a * a + b * b];
  return n % 2 === 0 ? [even, odd] : [odd, even + odd];
}

export function fibonacci(index, max) {
  const fib = memoRecursive(
    function* (self, n) {
      return n <= 2 ? 1n : (yield* self(n - 1)) + (yield* self(n - 2));
    },
    { max },
  );
  const { ns, result } = timeOnce(() => fib(index));
  assert.ok(result === fibonacciPair(index)[0], 'The number is wrong.');
  return { ns, peakBytes: peakBytes() };
}

/** The same numbers by a loop, all kept as an unbounded cache keeps them: what no memoizer can beat. */
export function fibonacciLoop(index) {
  const known = [0n, 1n];
  const { ns } = timeOnce(() => {
    for (let n = 2; n <= index; n++) known.push(known[n - 1] + known[n - 2]);
  });
  assert.ok(known[index] === fibonacciPair(index)[0], 'The number is wrong.');
  return { ns };
}

export function chain(depth) {
  const base = box(0);
  const link = memoRecursive(function* (self, n) {
    return n === 0 ? base.get() : 1 + (yield* self(n - 1));
  });
  const first = timeOnce(() => link(depth));
  base.set(1);
  const second = timeOnce(() => link(depth));
  assert.deepEqual([first.result, second.result], [depth, depth + 1]);
  return { firstNs: first.ns, followNs: second.ns, peakBytes: peakBytes() };
}
