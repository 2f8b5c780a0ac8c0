import { memo, memoAsync, memoRecursive } from 'atom-stm';

export const KINDS = {
  memo,
  memoAsync: (body, options) => memoAsync((n) => Promise.resolve(n).then(body), options),
  memoRecursive: (body, options) =>
    // biome-ignore lint/correctness/useYield: one frame is enough
    memoRecursive(function* (_, n) {
      return body(n);
    }, options),
};

/** The function that the threads of a test share: it multiplies by a box, and counts all its runs in `runs`. */
export function defineScaled(heap, kind, options, runs, inside = () => {}) {
  const factor = heap.root('factor', () => heap.box(10));
  const body = (n) => {
    Atomics.add(runs, 0, 1);
    inside();
    return n * factor.get();
  };
  return KINDS[kind](body, { maxWait: Infinity, ...options, shared: { heap, name: 'scaled' } });
}
