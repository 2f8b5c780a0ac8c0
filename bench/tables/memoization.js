// Memoization at scale: large read sets, trees of calls, and deep recursion.

import { duration, megabytes, number, times } from '../harness/format.js';
import { contender } from '../harness/processes.js';
import { ratioOf } from '../harness/repeats.js';

const TREE_LEVELS = 15;

function sizeRow(name, work, jobOfSize) {
  function judge(large, small) {
    const ratio = ratioOf(large, small);
    const measured = `${duration(large.ns)} against ${duration(small.ns)}: ${times(ratio)}`;
    return { cells: [measured, 'within 2×'], met: ratio.median <= 2 };
  }
  return { name, work: `hit on 100,000 boxes against 10: ${work}`, jobs: [100_000, 10].map(jobOfSize), judge };
}

const afterOwnWrite = (place) => (size) => contender('unrelated-write', 'stm', [size, 'unobserved', place]);
const afterForeignWrite = (size) => contender('foreign-write', 'stm', [size]);

export const memoization = {
  title: 'Memoization at scale',
  columns: ['measured', 'target'],
  rows: [
    sizeRow('size-local', 'local, with an unrelated commit', afterOwnWrite('local')),
    sizeRow('size-shared', 'shared, with an unrelated commit', afterOwnWrite('shared')),
    sizeRow('size-other-thread', "shared, after another thread's commit", afterForeignWrite),
    {
      name: 'tree',
      work: `one leaf changes in a tree of ${number(2 ** TREE_LEVELS - 1)} calls`,
      jobs: ['memoized', 'unmemoized'].map((name) => contender('tree', name, [TREE_LEVELS])),
      judge: ({ reruns, ns }, unmemoized) => ({
        cells: [
          `${number(reruns)} reruns in ${duration(ns)}; ${duration(unmemoized.ns)} unmemoized`,
          `${TREE_LEVELS} reruns`,
        ],
        met: reruns === TREE_LEVELS,
      }),
    },
    {
      name: 'fibonacci-unbounded',
      work: 'exact Fibonacci of 100,000',
      jobs: [contender('recursion', 'fibonacci', [100_000]), contender('recursion', 'fibonacciLoop', [100_000])],
      judge: ({ ns }, loop) => ({
        cells: [`${duration(ns)}; ${duration(loop.ns)} for a bare loop that keeps every number`, 'under 1 s'],
        met: ns < 1e9,
      }),
    },
    {
      name: 'fibonacci-bounded',
      work: 'exact Fibonacci of 550,000 with `max: 1000` and `--max-old-space-size=400`',
      jobs: [contender('recursion', 'fibonacci', [550_000, 1000], ['--max-old-space-size=400'])],
      judge: ({ ns, peakBytes }) => ({
        cells: [`${duration(ns)}, peak ${megabytes(peakBytes)}`, 'within 500 MB'],
        met: peakBytes <= 500e6,
      }),
    },
    {
      name: 'chain',
      work: 'a chain 1,000,000 deep over a box',
      jobs: [contender('recursion', 'chain', [1_000_000])],
      // The contender fails if it does not follow.
      judge: ({ firstNs, followNs, peakBytes }) => ({
        cells: [
          `${duration(firstNs)}, then ${duration(followNs)} after a change, peak ${megabytes(peakBytes)}`,
          'follows the box',
        ],
        met: true,
      }),
    },
  ],
};
