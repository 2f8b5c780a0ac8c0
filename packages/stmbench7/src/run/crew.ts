import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { SharedHeap } from 'atom-stm';
import { BenchmarkError, messageOf } from '../errors.js';
import { Dashboard } from './dashboard.js';
import type { Assignment, Phase, PhaseReport } from './protocol.js';
import type { Settings } from './settings.js';
import type { Team } from './team.js';

const WORKER_FILE = new URL('./worker.js', import.meta.url);
/** With 2 GB or more to spend, V8 lets a heap grow fourfold between collections, and below that at most twofold. */
const WORKER_LIMITS = { maxOldGenerationSizeMb: 1536 };

/** The worker threads of this process. */
export class Crew implements Team {
  private readonly dashboard: Dashboard;
  private readonly workers: readonly Worker[];
  private readonly crashed: Promise<never>;

  /** `rank` is the number of this process. */
  constructor(heap: SharedHeap, settings: Settings, rank: number) {
    const first = rank * settings.threads;
    this.dashboard = Dashboard.create(settings.threads);
    this.workers = Array.from({ length: settings.threads }, (_, seat) => {
      const thread = first + seat;
      const workerData: Assignment = { thread, settings, heap: heap.handle, dashboard: this.dashboard.buffer };
      const worker = new Worker(WORKER_FILE, {
        workerData,
        resourceLimits: settings.size === 'large' ? {} : WORKER_LIMITS,
      });
      heap.watch(worker);
      return worker;
    });
    this.crashed = Promise.race(this.workers.map((worker, seat) => crashOf(worker, first + seat)));
  }

  get operations(): number {
    return this.dashboard.operations;
  }

  get peakBytes(): number {
    return process.resourceUsage().maxRSS * 1024;
  }

  async ready(): Promise<void> {
    await this.replies();
  }

  run(phase: Phase): Promise<PhaseReport[]> {
    for (const worker of this.workers) worker.postMessage(phase);
    return this.replies<PhaseReport>();
  }

  stop(): void {
    this.dashboard.stop();
  }

  async dismiss(): Promise<void> {
    await Promise.all(this.workers.map((worker) => worker.terminate()));
  }

  private replies<Reply>(): Promise<Reply[]> {
    const replies = this.workers.map((worker) => new Promise<Reply>((resolve) => worker.once('message', resolve)));
    return Promise.race([this.crashed, Promise.all(replies)]);
  }
}

/** Rejects when a worker ends, which it never does of its own accord. */
async function crashOf(worker: Worker, thread: number): Promise<never> {
  const [reason, cause] = await once(worker, 'exit').then(
    ([code]) => [`it exited with code ${code}`, undefined],
    (error: unknown) => [messageOf(error), error],
  );
  throw new BenchmarkError(`thread ${thread} crashed: ${reason}`, { cause });
}
