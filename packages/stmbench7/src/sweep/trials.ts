import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { BenchmarkError, INTERRUPTED_EXIT_CODE } from '../errors.js';
import { counted } from '../output/format.js';
import type { RunResult } from '../run/result.js';
import type { Supervision } from '../run/supervision.js';
import { argumentsOf, type Plan, type Trial, trialsOf } from './plan.js';

const COMMAND = fileURLToPath(new URL('./cli.js', import.meta.url));

export interface FinishedTrial extends Trial {
  readonly result: RunResult;
}

/** Yields each run of a plan as it ends, until Ctrl-C. Throws a `BenchmarkError` if one fails. */
export async function* runTrials(plan: Plan, { progress, signal }: Supervision): AsyncGenerator<FinishedTrial> {
  const trials = trialsOf(plan);
  for (const [finished, trial] of trials.entries()) {
    progress.show(`Run ${finished + 1} of ${trials.length}`, finished / trials.length, describeTrial(trial));
    const result = await runAlone(argumentsOf(plan, trial), signal);
    if (!result) return;
    yield { ...trial, result };
  }
}

export function describeTrial({ mix, threads, memo }: Trial): string {
  return `mix ${mix}, ${counted(threads, 'thread')}, memo ${memo}`;
}

/** Runs the benchmark in its own process, so that it inherits no compiled code or garbage. Ctrl-C gives no result. */
function runAlone(args: readonly string[], signal: AbortSignal): Promise<RunResult | undefined> {
  return new Promise((resolve, reject) => {
    execFile(process.execPath, [COMMAND, ...args, '--json'], { signal }, (error, stdout, stderr) => {
      if (!error) return resolve(JSON.parse(stdout));
      // A terminal sends Ctrl-C to the child too, which may end before this process has heard of it.
      if (signal.aborted || error.code === INTERRUPTED_EXIT_CODE || error.signal === 'SIGINT')
        return resolve(undefined);
      const reason = stderr.trim().replace(/^error: /, '') || `it ended with ${error.signal ?? error.code}`;
      reject(new BenchmarkError(`stmbench7 ${args.join(' ')} failed: ${reason}`));
    });
  });
}
