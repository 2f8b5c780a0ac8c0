// Memoization at scale: large read sets, trees of calls, and deep recursion.

import { duration, megabytes, number, percent, times } from '../harness/format.js';
import { contender } from '../harness/processes.js';
import { ratioOf } from '../harness/repeats.js';

const TREE_LEVELS = 15;

function sizeRow(name, work, jobOfSize) {
  const summarize = (large, small) => ({ cells: [`${duration(large.ns)}, ${times(ratioOf(large, small))}`] });
  return { name, work: `hit on 100,000 boxes against 10: ${work}`, jobs: [100_000, 10].map(jobOfSize), summarize };
}

const afterOwnWrite = (place) => (size) => contender('unrelated-write', 'stm', [size, 'unobserved', place]);
const afterForeignWrite = (size) => contender('foreign-write', 'stm', [size]);

function reductionRow(kind, place) {
  const args = [kind, place, 100_000];
  const timed = ['loop', 'repair', 'cold'].map((name) => contender('reduce', name, args));
  function summarize(loop, repair, cold, { bytes, collectionBytes }) {
    const ratios = [ratioOf(loop, repair), ratioOf(cold, loop)].map(times);
    return { cells: [duration(repair.ns), ...ratios, percent(bytes / collectionBytes)] };
  }
  return {
    name: `reduce-${place}-${kind}`,
    work: `${place} \`${kind}\``,
    jobs: [...timed, contender('reduce', 'memory', args, ['--expose-gc'])],
    summarize,
  };
}

export const reductions = {
  title: 'Reductions',
  columns: ['after one change', 'faster than the loop', 'first run, against the loop', 'memory, against the map'],
  rows: ['local', 'shared'].flatMap((place) => ['TxMap', 'TxSortedMap'].map((kind) => reductionRow(kind, place))),
};

export const memoization = {
  title: 'Memoization at scale',
  columns: ['measured'],
  rows: [
    sizeRow('size-local', 'local, with an unrelated commit', afterOwnWrite('local')),
    sizeRow('size-shared', 'shared, with an unrelated commit', afterOwnWrite('shared')),
    sizeRow('size-other-thread', "shared, after another thread's commit", afterForeignWrite),
    {
      name: 'foreign-parts',
      work: "hit on 10 shared boxes after another thread's commit, against its parts",
      jobs: ['shared', 'snapshot', 'local'].map((what) => contender('foreign-write', 'stm', [10, what])),
      summarize: (shared, snapshot, local) => ({
        cells: [
          `${duration(shared.ns)}; a bare shared read ${duration(snapshot.ns)}, a local hit ${duration(local.ns)}`,
        ],
      }),
    },
    {
      name: 'tree',
      work: `one leaf changes in a tree of ${number(2 ** TREE_LEVELS - 1)} calls`,
      jobs: ['memoized', 'unmemoized'].map((name) => contender('tree', name, [TREE_LEVELS])),
      summarize: ({ reruns, ns }, unmemoized) => ({
        cells: [`${number(reruns)} reruns in ${duration(ns)}; ${duration(unmemoized.ns)} unmemoized`],
      }),
    },
    {
      name: 'fibonacci-unbounded',
      work: 'exact Fibonacci of 100,000',
      jobs: [contender('recursion', 'fibonacci', [100_000]), contender('recursion', 'fibonacciLoop', [100_000])],
      summarize: ({ ns }, loop) => ({
        cells: [`${duration(ns)}; ${duration(loop.ns)} for a bare loop that keeps every number`],
      }),
    },
    {
      name: 'fibonacci-bounded',
      isExtra: true,
      work: 'exact Fibonacci of 550,000 with `max: 1000` and `--max-old-space-size=400`',
      jobs: [contender('recursion', 'fibonacci', [550_000, 1000], ['--max-old-space-size=400'])],
      summarize: ({ ns, peakBytes }) => ({
        cells: [`${duration(ns)}, peak ${megabytes(peakBytes)}`],
      }),
    },
    {
      name: 'chain',
      work: 'a chain 1,000,000 deep over a box',
      jobs: [contender('recursion', 'chain', [1_000_000])],
      // The contender fails if it does not follow.
      summarize: ({ firstNs, followNs, peakBytes }) => ({
        cells: [`${duration(firstNs)}, then ${duration(followNs)} after a change, peak ${megabytes(peakBytes)}`],
      }),
    },
  ],
};
