import type { Command } from 'commander';
import { INTERRUPTED_EXIT_CODE } from '../errors.js';
import { MEMO_LEVELS } from '../operations/memoizer.js';
import { counted, percent, table, times, whole } from '../output/format.js';
import { supervise } from '../run/supervision.js';
import { speedUpOf } from '../sweep/analysis.js';
import { MIXES, type MixNumber, type Plan } from '../sweep/plan.js';
import { type FinishedTrial, runTrials } from '../sweep/trials.js';
import { commonOptions, type LimitFlags, limitOf, mixNumber, threadsOption } from './options.js';

interface CompareFlags extends Pick<Plan, 'warmUp' | 'workload' | 'size' | 'seed' | 'policy'>, LimitFlags {
  readonly mix: MixNumber;
  readonly threads: number;
}

/** Makes a command run one mix at each level of memoization, and print the throughputs side by side. */
export function defineCompare(command: Command): void {
  command
    .description('Runs one mix briefly at each level of memoization, and prints the throughputs side by side.')
    .option('--mix <number>', "one of the paper's mixes: 1, 2 or 3", mixNumber, 1)
    .addOption(threadsOption(2));
  for (const option of commonOptions({ length: 3, warmUp: 1 })) command.addOption(option);
  command.action(compare);
}

async function compare({ length, ops, mix, threads, ...flags }: CompareFlags): Promise<void> {
  const limit = limitOf({ length, ops });
  const plan: Plan = { ...flags, limit, mixes: [mix], threads: [threads], memo: MEMO_LEVELS, repeats: 1 };
  console.log(`STMBench7: size ${plan.size}, workload ${plan.workload}, ${counted(threads, 'thread')}`);
  console.log(`Mix ${mix}: ${MIXES[mix].description}\n`);

  const runs: FinishedTrial[] = [];
  await supervise(async (supervision) => {
    for await (const run of runTrials(plan, supervision)) runs.push(run);
  });

  const rows = runs.map((run) => {
    const { throughput, memo } = run.result;
    return [run.memo, whole(throughput), times(speedUpOf(runs, run)), percent(memo.hitRate)];
  });
  console.log(table([['memo', 'operations a second', 'against off', 'hit rate'], ...rows]));
  if (runs.length < plan.memo.length) {
    console.log('Interrupted.');
    process.exitCode = INTERRUPTED_EXIT_CODE;
  }
}
