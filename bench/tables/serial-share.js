// How much of a shared transfer cannot overlap with those of other threads, by two independent methods.

import { duration, percent, times } from '../harness/format.js';
import { contender } from '../harness/processes.js';
import { ratioOf } from '../harness/repeats.js';

/** Below this, the machine had no second core to give, and the formula would divide noise by noise. */
const LEAST_CONTROL_SPEED_UP = 1.3;

const disjoint = (threads, heaps) => contender('commit', 'disjoint', [threads, heaps]);
const profile = contender('commit', 'profile');

/** Amdahl's law solved for the serial share. Threads on separate heaps say how many cores there really are. */
function judgeByAmdahl(alone, together, apart) {
  const [onOne, onTwo] = [ratioOf(alone, together), ratioOf(alone, apart)];
  const [speedUp, cores] = [onOne.median, onTwo.median];
  // Threads that are slower together than one alone gain nothing, which is a share of all.
  const share = cores < LEAST_CONTROL_SPEED_UP ? null : Math.min(1, (1 / speedUp - 1 / cores) / (1 - 1 / cores));
  const basis = `${duration(alone.ns)} alone; 2 threads do ${times(onOne)} on one heap, ${times(onTwo)} on two`;
  return { cells: [share === null ? 'the machine is too busy' : percent(share), basis] };
}

function profileRow(part, work) {
  const summarize = (shares) => ({ cells: [percent(shares[part]), 'CPU samples of one thread'] });
  return { name: `serial-${part}`, work, jobs: [profile], summarize };
}

export const serialShare = {
  title: 'The serial share of a shared transfer',
  columns: ['share', 'basis'],
  rows: [
    {
      name: 'serial-amdahl',
      work: "Amdahl's law, on disjoint boxes",
      jobs: [disjoint(1, 1), disjoint(2, 1), disjoint(2, 2)],
      summarize: judgeByAmdahl,
    },
    profileRow('window', 'from reading the last record to the end of the write-back'),
    profileRow('repeated', 'the same, less the preparation that survives a lost race'),
  ],
};
