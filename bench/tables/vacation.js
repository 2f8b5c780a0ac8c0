// STAMP's Vacation against plain JavaScript.
import { duration, times } from '../harness/format.js';
import { contender } from '../harness/processes.js';
import { ratioOf } from '../harness/repeats.js';

const job = (style, place, threads = 1) => contender('vacation', 'run', [style, place, threads]);

function costRow(style, place) {
  function summarize(ours, plain) {
    const ratio = ratioOf(ours, plain, 'cpuNs');
    const measured = `${duration(ours.cpuNs)} / ${duration(plain.cpuNs)}`;
    return { cells: [measured, times(ratio)] };
  }
  const jobs = [job(style, place), job('plain', 'local')];
  return { name: `vacation-${style}-${place}`, work: `CPU time, ${place} ${style} / plain`, jobs, summarize };
}

function threadsRow(style) {
  function summarize(one, two) {
    const ratio = ratioOf(one, two);
    return { cells: [`${duration(one.ns)} / ${duration(two.ns)}`, times(ratio)] };
  }
  const jobs = [1, 2].map((threads) => job(style, 'shared', threads));
  return { name: `vacation-${style}-threads`, work: `time, 1 thread / 2 threads, ${style}`, jobs, summarize };
}

const rowsOf = (style) => [costRow(style, 'local'), costRow(style, 'shared'), threadsRow(style)];

export const vacation = {
  title: 'Vacation',
  columns: ['a transaction', 'ratio'],
  rows: [...rowsOf('records'), ...rowsOf('objects')],
};
