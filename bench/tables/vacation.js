// STAMP's Vacation against plain JavaScript.
import { duration, times } from '../harness/format.js';
import { contender } from '../harness/processes.js';
import { ratioOf } from '../harness/repeats.js';

const job = (style, place, threads = 1) => contender('vacation', 'run', [style, place, threads]);

function row(style) {
  function summarize(plain, local, shared, twoThreads) {
    const costs = [local, shared].map((ours) => `${duration(ours.cpuNs)}, ${times(ratioOf(ours, plain, 'cpuNs'))}`);
    return { cells: [...costs, times(ratioOf(shared, twoThreads))] };
  }
  const jobs = [job('plain', 'local'), job(style, 'local'), job(style, 'shared'), job(style, 'shared', 2)];
  return { name: `vacation-${style}`, work: style, jobs, summarize };
}

export const vacation = {
  title: 'Vacation',
  columns: ['local, against plain JavaScript', 'shared, likewise', 'throughput of 2 threads against 1'],
  rows: ['records', 'objects'].map(row),
};
