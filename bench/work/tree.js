// The sum of a binary tree of calls over boxes, after a change to one leaf. Node n has the children 2n and 2n + 1.
import assert from 'node:assert/strict';
import { atomic, memo } from 'atom-stm';
import { time } from '../harness/timing.js';
import { boxesOf } from './boxes.js';

/** Odd, so that it reaches every leaf, and large, so that successive paths share little. */
const STRIDE = 7919;

async function timeChanges(levels, wrap) {
  const width = 2 ** (levels - 1);
  const leaves = boxesOf('local', new Array(width).fill(0));
  let runs = 0;
  const sumAt = wrap((node) => {
    runs++;
    return node >= width ? leaves[node - width].get() : sumAt(2 * node) + sumAt(2 * node + 1);
  });
  const total = () => atomic(() => sumAt(1), { readOnly: true });
  total();
  runs = 0;

  let changes = 0;
  const timing = await time((count) => {
    for (let done = 0; done < count; done++) {
      leaves[(++changes * STRIDE) % width].update((value) => value + 1);
      assert.equal(total(), changes);
    }
  });
  return { ...timing, reruns: runs / changes };
}

export const memoized = (levels) => timeChanges(levels, (fn) => memo(fn, { max: 2 ** levels }));

export const unmemoized = (levels) => timeChanges(levels, (fn) => fn);
