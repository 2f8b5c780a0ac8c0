import { type Command, Option } from 'commander';
import { BenchmarkError, INTERRUPTED_EXIT_CODE } from '../errors.js';
import { MEMO_LEVELS } from '../operations/memoizer.js';
import { writeOutput } from '../output/files.js';
import { describeRun } from '../output/run-report.js';
import { formatTrace } from '../output/trace.js';
import { runBenchmark } from '../run/benchmark.js';
import type { RunResult } from '../run/result.js';
import type { Settings } from '../run/settings.js';
import { databaseAt, newStore } from '../run/store.js';
import { supervise } from '../run/supervision.js';
import { commonOptions, type LimitFlags, limitOf, processCount, threadsOption } from './options.js';

interface RunFlags extends Omit<Settings, 'limit' | 'store'>, LimitFlags {
  readonly store?: string;
  readonly ttcHistograms: boolean;
  readonly json: boolean;
}

/** Makes a command run the benchmark once. */
export function defineRun(command: Command): void {
  command.addOption(threadsOption(1));
  for (const option of commonOptions({ length: 10, warmUp: 0 })) command.addOption(option);
  command
    .addOption(new Option('--memo <level>', 'what to memoize').choices(MEMO_LEVELS).default('off'))
    .option('--store <location>', 'keep the heap in a SQLite file or at a postgres:// URL')
    .option('--processes <count>', 'processes on the store, each with its own threads', processCount, 1)
    .option('--no-traversals', 'leave out the long traversals')
    .option('--no-rw-traversals', 'leave out the long traversals that write')
    .option('--no-sms', 'leave out the structural modifications')
    .option('--seq-replay', 'replay the run in commit order and compare every result', false)
    .option('--ttc-histograms', "show each operation's times to completion", false)
    .option('--trace <file>', "write each operation's result to a file (one thread)")
    .option('--json', 'print one JSON object instead of the tables', false)
    .action(run);
}

async function run({ length, ops, ttcHistograms, json, store: location, ...flags }: RunFlags): Promise<void> {
  const store = location === undefined ? undefined : newStore(location);
  const settings: Settings = { ...flags, store: store && databaseAt(store.location), limit: limitOf({ length, ops }) };
  const { trace, threads, processes } = settings;
  if (processes > 1 && !store) {
    throw new BenchmarkError(`--processes ${processes} needs --store, with a SQLite file or a postgres:// URL.`);
  }
  if (trace !== undefined) {
    if (processes > 1) throw new BenchmarkError(`--trace needs one process, not ${processes}. Use --seq-replay.`);
    if (threads > 1) throw new BenchmarkError(`--trace needs one thread, not ${threads}. Use -t 1, or --seq-replay.`);
    // A bad path should show now, not after the run.
    writeOutput('--trace', trace, '');
  }

  const { result, journals } = await supervise((supervision) => runBenchmark(settings, supervision, store));
  if (trace !== undefined) writeOutput('--trace', trace, formatTrace(journals[0], result.digest));
  const shown = ttcHistograms ? result : withoutHistograms(result);
  console.log(json ? JSON.stringify(shown, null, 2) : describeRun(shown));
  if (result.interrupted) process.exitCode = INTERRUPTED_EXIT_CODE;
}

function withoutHistograms(result: RunResult): RunResult {
  return { ...result, operations: result.operations.map(({ histogram: _, ...figures }) => figures) };
}
