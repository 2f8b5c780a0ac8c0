// Lee's maze router against plain JavaScript on one thread.
import { duration, times } from '../harness/format.js';
import { contender } from '../harness/processes.js';
import { ratioOf } from '../harness/repeats.js';

function row(threads) {
  const summarize = (ours, plain) => ({
    cells: [`${duration(ours.ns)} / ${duration(plain.ns)}`, times(ratioOf(ours, plain))],
  });
  const jobs = [contender('lee', 'run', ['shared', threads]), contender('lee', 'run', ['plain', 1])];
  return { name: `lee-${threads}`, work: `time, ${threads} on shared cells / plain on 1`, jobs, summarize };
}

export const lee = { title: "Lee's router, by threads", columns: ['a route', 'ratio'], rows: [row(1), row(2)] };
