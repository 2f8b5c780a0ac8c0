import { atomic, type SharedHeap } from 'atom-stm';
import { digest } from '../checks/digest.js';
import { checkInvariants } from '../checks/invariants.js';
import { replay } from '../checks/replay.js';
import { Interrupted } from '../errors.js';
import { attachDesign, createHeap } from '../model/design.js';
import { PROGRESS_INTERVAL_MS } from '../output/progress.js';
import { buildDesign } from './building.js';
import { Fleet } from './fleet.js';
import { type Journal, joinJournals } from './journal.js';
import { type PhaseReport, sharedClock } from './protocol.js';
import { type RunResult, summarize } from './result.js';
import type { Limit, Settings } from './settings.js';
import { catchUp, type Store, withStore } from './store.js';
import type { Supervision } from './supervision.js';
import type { Team } from './team.js';

export interface Run {
  readonly result: RunResult;
  /** One for each thread, warm-up included. */
  readonly journals: readonly Journal[];
}

interface Measurement {
  readonly startUpSeconds: number;
  readonly seconds: number;
  readonly peakBytes: number;
  readonly reports: readonly PhaseReport[];
  readonly journals: readonly Journal[];
}

/** Builds a design, runs the threads on it and checks what they left. Throws a `BenchmarkError` if a check fails. */
export function runBenchmark(settings: Settings, supervision: Supervision, store?: Store): Promise<Run> {
  const run = (heap: SharedHeap) => runOn(heap, settings, supervision, store);
  return store ? withStore(store, run) : run(createHeap());
}

async function runOn(heap: SharedHeap, settings: Settings, supervision: Supervision, store?: Store): Promise<Run> {
  const { progress, signal } = supervision;
  await buildDesign(heap, settings, supervision);
  const fleet = new Fleet(heap, settings, store);
  const { reports, journals, peakBytes, ...times } = await measure(fleet, settings, supervision);
  await catchUp(heap);
  const memory = { heapName: store?.heapName, heapBytes: heap.stats().usedBytes, peakBytes };

  progress.show('Checking', 0);
  const module = attachDesign(heap.handle);
  const finalDigest = atomic(() => digest(module), { readOnly: true });
  // The replay comes first, because it can name the operation that went wrong.
  const replayed = settings.seqReplay ? await replay(settings, journals, finalDigest, supervision) : null;
  atomic(() => checkInvariants(module), { readOnly: true });

  const { throughput, ...figures } = summarize(reports, times.seconds);
  const checks = { digest: finalDigest, replayed, interrupted: signal.aborted };
  return { result: { settings, throughput, ...times, ...memory, ...checks, ...figures }, journals };
}

async function measure(team: Team, settings: Settings, supervision: Supervision): Promise<Measurement> {
  const { progress, signal } = supervision;
  const threads = settings.processes * settings.threads;
  const stop = () => team.stop();
  signal.addEventListener('abort', stop);

  async function runPhase(title: string, limit: Limit): Promise<{ reports: PhaseReport[]; seconds: number }> {
    if (signal.aborted) throw new Interrupted();
    const start = sharedClock();
    const ops = 'ops' in limit ? limit.ops : Infinity;
    const ms = 'seconds' in limit ? limit.seconds * 1000 : Infinity;
    const ticker = setInterval(() => {
      const { operations } = team;
      const share = Math.max(operations / (ops * threads), (sharedClock() - start) / ms);
      progress.show(title, share, `${operations.toLocaleString('en')} operations`);
    }, PROGRESS_INTERVAL_MS);
    const reports = await team.run({ ops, deadline: start + ms }).finally(() => clearInterval(ticker));
    return { reports, seconds: (Math.max(...reports.map(({ finishedAt }) => finishedAt)) - start) / 1000 };
  }

  try {
    progress.show('Starting threads', 0);
    await team.ready();
    const startUpSeconds = process.uptime();
    const phases = settings.warmUp > 0 ? [await runPhase('Warming up', { seconds: settings.warmUp })] : [];
    const measured = await runPhase('Running', settings.limit);
    phases.push(measured);
    const journals = measured.reports.map((_, thread) =>
      joinJournals(phases.map(({ reports }) => reports[thread].journal)),
    );
    return { ...measured, startUpSeconds, peakBytes: team.peakBytes, journals };
  } finally {
    signal.removeEventListener('abort', stop);
    await team.dismiss();
  }
}
