import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import type { HeapHandle } from 'atom-stm';
import { SCENARIOS } from '../scenarios.js';
import { type Attempt, judge } from './history.js';
import { SHIPPED } from './library.js';
import { Board, SUPERVISOR, THREADS } from './scheduler.js';

export interface Job {
  readonly scenario: string;
  readonly seed: number;
  readonly board: SharedArrayBuffer;
  /** The text of the library, unless it is the same as in the worker's last job. */
  readonly source?: string;
  readonly handle?: HeapHandle;
}

export interface Report {
  attempts: Attempt[];
  asleep: number[];
  error: string | null;
}

export interface Outcome {
  /** What went wrong, if anything. */
  readonly fault: string | null;
  /** Equal for two runs that switched threads at the same steps. */
  readonly schedule: string;
  readonly attempts: readonly Attempt[];
}

/** Corrupt memory can send a thread where the limit on steps does not reach it. */
const PATIENCE_MS = 15_000;

function startWorkers(): Worker[] {
  const file = new URL('harness/worker.js', import.meta.url);
  return Array.from({ length: THREADS }, (_, thread) => new Worker(file, { workerData: thread }));
}

/** Runs scenarios under the scheduler, one at a time. */
export class Explorer {
  private workers = startWorkers();
  private sources: string[] = [];

  async run(scenario: string, seed: number, source = SHIPPED): Promise<Outcome> {
    const board = new Board();
    const played = this.play(scenario, seed, source, board);
    for (let before = ''; before !== board.schedule; ) {
      before = board.schedule;
      const outcome = await Promise.race([played, setTimeout(PATIENCE_MS, null, { ref: false })]);
      if (outcome !== null) return outcome;
    }
    await this.close();
    this.workers = startWorkers();
    this.sources = [];
    return { fault: 'A thread is in an endless loop that takes no steps.', schedule: board.schedule, attempts: [] };
  }

  /** Describes the first of `count` seeds that fails, or returns null. */
  async search(scenario: string, firstSeed: number, count: number, source = SHIPPED): Promise<string | null> {
    for (let seed = firstSeed; seed < firstSeed + count; seed++) {
      const { fault, schedule } = await this.run(scenario, seed, source);
      if (fault === null) continue;
      return (
        `Scenario ${scenario} fails with seed ${seed} (${schedule}).\n${fault}\n` +
        `Repeat it: SCENARIO=${scenario} SEED=${seed} node scripts/test.js interleavings/schedules`
      );
    }
    return null;
  }

  async close(): Promise<void> {
    await Promise.all(this.workers.map((worker) => worker.terminate()));
  }

  private async play(scenario: string, seed: number, source: string, board: Board): Promise<Outcome> {
    const job: Job = { scenario, seed, board: board.buffer };
    const [first] = await this.start(SUPERVISOR, job, source);
    if (first.handle === undefined) return { fault: first.error, schedule: board.schedule, attempts: [] };

    const replies = this.workers.map((worker, thread) =>
      thread === SUPERVISOR ? once(worker, 'message') : this.start(thread, { ...job, handle: first.handle }, source),
    );
    const reports: Report[] = (await Promise.all(replies)).flat();
    const attempts = reports.flatMap((report) => report.attempts);
    const error = reports.find((report) => report.error !== null)?.error;
    return {
      fault: error ?? judge(attempts, reports[SUPERVISOR].asleep, SCENARIOS[scenario].collects),
      schedule: board.schedule,
      attempts,
    };
  }

  private start(thread: number, job: Job, source: string) {
    this.workers[thread].postMessage(source === this.sources[thread] ? job : { ...job, source });
    this.sources[thread] = source;
    return once(this.workers[thread], 'message');
  }
}
