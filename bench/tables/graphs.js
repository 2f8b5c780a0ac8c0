// Memos that all run again, against MobX's computed values.
import { duration, times } from '../harness/format.js';
import { contender } from '../harness/processes.js';
import { ratioOf } from '../harness/repeats.js';

const WORK = {
  single: 'one node',
  chain: 'a chain of 50',
  diamond: '5 nodes and their sum',
  fan: '50 chains of 2 and their sum',
};

function row([shape, work]) {
  const ours = ['version', 'value'].map((policy) => contender('graphs', 'stm', [shape, policy]));
  const summarize = (mobx, ...policies) => ({
    cells: [duration(mobx.ns), ...policies.map((policy) => times(ratioOf(policy, mobx)))],
  });
  return { name: `graph-${shape}`, work, jobs: [contender('graphs', 'mobx', [shape]), ...ours], summarize };
}

export const graphs = {
  title: 'Graphs in which every call misses',
  columns: ['MobX', "`'version'`", "`'value'`"],
  rows: Object.entries(WORK).map(row),
};
