// What following awaits costs all the other promises of a thread.

import { duration, times } from '../harness/format.js';
import { contender } from '../harness/processes.js';
import { ratioOf } from '../harness/repeats.js';

const row = (history, work) => ({
  name: `promise-${history}`,
  work,
  jobs: [history, 'nothing'].map((each) => contender('await', 'after', [each])),
  summarize: (after, before) => ({ cells: [duration(after.ns), times(ratioOf(after, before))] }),
});

export const awaits = {
  title: 'The cost of following awaits',
  columns: ['a bare `await`', 'against one before any'],
  rows: [row('committed', 'after an `atomicAsync`'), row('undone', 'after one that was undone')],
};
