import { join } from 'node:path';
import { type Command, Option } from 'commander';
import { INTERRUPTED_EXIT_CODE } from '../errors.js';
import { MEMO_LEVELS } from '../operations/memoizer.js';
import { writeOutput } from '../output/files.js';
import { counted, whole } from '../output/format.js';
import { supervise } from '../run/supervision.js';
import type { Sweep } from '../sweep/analysis.js';
import { operationsCsv, runsCsv } from '../sweep/csv.js';
import { thisMachine } from '../sweep/machine.js';
import { type Plan, trialsOf } from '../sweep/plan.js';
import { reportPage } from '../sweep/report/page.js';
import { describeTrial, type FinishedTrial, runTrials } from '../sweep/trials.js';
import {
  commonOptions,
  type LimitFlags,
  limitOf,
  listOf,
  mixNumber,
  oneOf,
  threadCount,
  wholeNumber,
} from './options.js';

interface SweepFlags extends Omit<Plan, 'limit'>, LimitFlags {
  readonly out: string;
}

const FILES: Record<string, (sweep: Sweep) => string> = {
  'report.html': reportPage,
  'sweep.json': (sweep) => `${JSON.stringify(sweep, null, 2)}\n`,
  'runs.csv': ({ runs }) => runsCsv(runs),
  'operations.csv': ({ runs }) => operationsCsv(runs),
};

/** Makes a command run every combination of mixes, threads and memoization, and write a report. */
export function defineSweep(command: Command): void {
  command
    .description('Runs each combination of mix, thread count and memoization, and writes JSON, CSV and an HTML report.')
    .addOption(listOption('--mixes <list>', "the paper's mixes", mixNumber, '1,2,3'))
    .addOption(listOption('-t, --threads <list>', 'thread counts', threadCount, '1,2,4,8,16'))
    .addOption(listOption('--memo <list>', `levels among ${MEMO_LEVELS.join(', ')}`, oneOf(MEMO_LEVELS), 'off,paper'))
    .option('--repeats <count>', 'runs of each combination', wholeNumber(1, 1000), 3);
  for (const option of commonOptions({ length: 10, warmUp: 2 })) command.addOption(option);
  command.option('-o, --out <folder>', 'where to write the files', 'stmbench7-sweep').action(sweep);
}

function listOption<T>(flags: string, description: string, parse: (text: string) => T, fallback: string): Option {
  return new Option(flags, description).argParser(listOf(parse)).default(listOf(parse)(fallback), fallback);
}

async function sweep({ length, ops, out, ...flags }: SweepFlags): Promise<void> {
  const plan: Plan = { ...flags, threads: flags.threads.toSorted((a, b) => a - b), limit: limitOf({ length, ops }) };
  const planned = trialsOf(plan).length;
  const runs: FinishedTrial[] = [];
  const record: Sweep = { startedAt: new Date().toISOString(), machine: thisMachine(), plan, runs };
  const save = () => {
    for (const [name, write] of Object.entries(FILES)) writeOutput('--out', join(out, name), write(record));
  };

  // Saving first shows a bad folder at once, and saving after each run keeps what a sweep that is cut short measured.
  save();
  await supervise(async (supervision) => {
    for await (const run of runTrials(plan, supervision)) {
      runs.push(run);
      save();
      if (process.stderr.isTTY) continue;
      console.error(`[${runs.length}/${planned}] ${describeTrial(run)}: ${whole(run.result.throughput)} a second`);
    }
  });

  if (runs.length < planned) {
    console.log(`Interrupted after ${runs.length} of ${counted(planned, 'run')}.`);
    process.exitCode = INTERRUPTED_EXIT_CODE;
  }
  console.log(`Wrote ${Object.keys(FILES).join(', ')} in ${out}.`);
}
