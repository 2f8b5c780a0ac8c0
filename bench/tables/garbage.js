// What leaving garbage to the collector costs, against freeing it by hand.
import { duration, times } from '../harness/format.js';
import { contender } from '../harness/processes.js';
import { ratioOf } from '../harness/repeats.js';

function row(name, work, jobs) {
  const slowest = (run) => (run.slowestNs === undefined ? '' : duration(run.slowestNs));
  const summarize = (collected, freed) => ({
    cells: [duration(collected.ns), times(ratioOf(collected, freed)), slowest(collected), slowest(freed)],
  });
  return { name: `garbage-${name}`, work, jobs, summarize };
}

const vacation = (style) => contender('vacation', 'run', [style, 'shared', 2]);
const pairs = (frees) => contender('garbage', 'pairs', [frees]);

export const garbage = {
  title: 'Collecting against heap.free',
  columns: ['a transaction', 'ratio', 'slowest', 'slowest with free'],
  rows: [
    row('vacation', 'Vacation on objects, 2 threads', ['collected', 'objects'].map(vacation)),
    row('pairs', 'replacing cyclic pairs, 1 thread', [false, true].map(pairs)),
  ],
};
