// One thread of every run. The worker is reused, and the library is loaded anew each time.
import { once } from 'node:events';
import { parentPort, workerData } from 'node:worker_threads';
import type { HeapHandle } from 'atom-stm';
import { SCENARIOS, type Scenario } from '../scenarios.js';
import { Client } from './client.js';
import { EventLoop } from './event-loop.js';
import type { Job, Report } from './explorer.js';
import { type Library, loadLibrary } from './library.js';
import { HEAP_BYTES } from './memory.js';
import { Random } from './random.js';
import { Board, Scheduler, Status, SUPERVISOR, THREADS } from './scheduler.js';
import { surroundingsOf } from './surroundings.js';
import { checkTenants } from './tenants.js';

const ACTORS = Array.from({ length: THREADS - 1 }, (_, index) => index + 1);

class Part {
  private readonly scheduler: Scheduler;
  private readonly loop: EventLoop;
  private readonly scenario: Scenario;
  private readonly report: Report = { attempts: [], asleep: [], error: null };

  constructor(private readonly job: Job) {
    this.scheduler = new Scheduler(new Board(job.board), job.seed, workerData);
    this.loop = new EventLoop(this.scheduler);
    this.scenario = SCENARIOS[job.scenario];
  }

  async play(source: string): Promise<Report> {
    const random = new Random(this.job.seed, 2 * THREADS + this.scheduler.thread);
    const surroundings = surroundingsOf(this.scheduler, this.loop, random, this.scenario.usesV8);
    try {
      const library = loadLibrary(source, surroundings);
      await (this.scheduler.thread === SUPERVISOR ? this.supervise(library) : this.act(library));
    } catch (error) {
      this.fail(error);
    }
    surroundings.dispose();
    return this.report;
  }

  fail(error: unknown): void {
    if (this.scheduler.isOver) return;
    this.report.error = `Thread ${this.scheduler.thread} threw ${(error as Error)?.stack ?? error}`;
    this.scheduler.endRun();
  }

  private async act(library: Library): Promise<void> {
    this.scheduler.awaitBaton();
    const client = this.clientOf(library, this.job.handle);
    const cells = client.cells();
    await this.unlessHeldBack(library, () => this.loop.run(this.scenario.act(client, cells)));
    this.scheduler.finish();
  }

  private async supervise(library: Library): Promise<void> {
    const { scheduler } = this;
    scheduler.undisturbed = true;
    const heap = library.SharedHeap.create({ maxBytes: HEAP_BYTES });
    const client = this.clientOf(library, heap.handle);
    const cells = client.atomic((access) => heap.root('cells', () => this.scenario.setUp(access, client)));
    parentPort.postMessage({ handle: heap.handle });

    const reapers = new Map<number, () => void>();
    for (const threadId of ACTORS) heap.watch({ threadId, once: (_, fire) => reapers.set(threadId, fire) } as never);
    const hasExited = (thread: number) =>
      scheduler.statusOf(thread) === Status.Finished ||
      (scheduler.statusOf(thread) === Status.Stopped && scheduler.plan.notice !== 'never');

    // Only `watch` can find a thread that stopped before it had set its liveness file.
    const showsByLivenessFile = (thread: number) =>
      scheduler.plan.notice === 'liveness file' && !scheduler.isAttaching(thread);
    const reap = (thread: number) => (showsByLivenessFile(thread) ? heap.stats() : reapers.get(thread)());

    scheduler.undisturbed = false;
    for (;;) {
      const exited = [...reapers.keys()].find(hasExited);
      if (exited !== undefined) reap(exited);
      else if (scheduler.othersAreAtRest()) break;
      else scheduler.block(Infinity);
      reapers.delete(exited);
    }

    scheduler.undisturbed = true;
    this.report.asleep = ACTORS.filter((thread) => scheduler.statusOf(thread) === Status.Blocked);
    checkTenants(heap.handle, [SUPERVISOR, ...reapers.keys()]);
    // Filling the heap shows that memory has come back, and overwrites whatever is wrongly taken for free.
    if (!this.isHeldBack()) {
      const bytes = 0.6 * HEAP_BYTES - heap.stats().liveBytes;
      client.atomic((access) => access.make('filler', 0, { bytes }));
    }
    client.atomic((access) => {
      for (const cell of cells) for (const link of access.read(cell).links) access.read(link);
      this.scenario.audit?.(access, client);
    });
    scheduler.endRun();
  }

  private clientOf(library: Library, handle: HeapHandle): Client {
    const random = new Random(this.job.seed, THREADS + this.scheduler.thread);
    const client = new Client(library, handle, random, this.scheduler, this.loop);
    this.report.attempts = client.attempts;
    return client;
  }

  /** A thread that stopped unnoticed keeps its snapshot, so the heap may rightly fill up. */
  private isHeldBack(): boolean {
    const { scheduler } = this;
    return scheduler.plan.notice === 'never' && ACTORS.some((thread) => scheduler.statusOf(thread) === Status.Stopped);
  }

  private async unlessHeldBack(library: Library, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      if (!(error instanceof library.HeapFullError && this.isHeldBack())) throw error;
    }
  }
}

let part: Part;
let source: string;
process.on('unhandledRejection', (error) => part.fail(error));

for (;;) {
  const [job]: Job[] = await once(parentPort, 'message');
  source = job.source ?? source;
  part = new Part(job);
  parentPort.postMessage(await part.play(source));
}
