// STAMP's Vacation against plain JavaScript, with the targets.
import { duration, times } from '../harness/format.js';
import { contender } from '../harness/processes.js';
import { ratioOf } from '../harness/repeats.js';

const job = (style, place, threads = 1) => contender('vacation', 'run', [style, place, threads]);

function costRow(style, place, target) {
  function judge(ours, plain) {
    const ratio = ratioOf(ours, plain, 'cpuNs');
    const measured = `${duration(ours.cpuNs)} / ${duration(plain.cpuNs)}`;
    return { cells: [measured, times(ratio), `at most ${target}`], met: ratio.median <= target };
  }
  const jobs = [job(style, place), job('plain', 'local')];
  return { name: `vacation-${style}-${place}`, work: `CPU time, ${place} ${style} / plain`, jobs, judge };
}

function threadsRow(style) {
  function judge(one, two) {
    const ratio = ratioOf(one, two);
    return {
      cells: [`${duration(one.ns)} / ${duration(two.ns)}`, times(ratio), 'at least 1.7'],
      met: ratio.median >= 1.7,
    };
  }
  const jobs = [1, 2].map((threads) => job(style, 'shared', threads));
  return { name: `vacation-${style}-threads`, work: `time, 1 thread / 2 threads, ${style}`, jobs, judge };
}

const rowsOf = (style, sharedTarget) => [
  costRow(style, 'local', 1.5),
  costRow(style, 'shared', sharedTarget),
  threadsRow(style),
];

export const vacation = {
  title: 'Vacation',
  columns: ['a transaction', 'ratio', 'target'],
  rows: [...rowsOf('records', 3), ...rowsOf('objects', 2.5)],
};
