// Lee's maze router against plain JavaScript on one thread.
import { duration, times } from '../harness/format.js';
import { contender } from '../harness/processes.js';
import { ratioOf } from '../harness/repeats.js';

function row(threads) {
  const summarize = (ours, plain) => ({ cells: [duration(ours.ns), times(ratioOf(ours, plain))] });
  const jobs = [contender('lee', 'run', ['shared', threads]), contender('lee', 'run', ['plain', 1])];
  return { name: `lee-${threads}`, work: threads === 1 ? 'one thread' : 'two threads', jobs, summarize };
}

export const lee = {
  title: "Lee's router",
  columns: ['a route', 'against plain JavaScript on one thread'],
  rows: [row(1), row(2)],
};
