import { atomic, atomicAsync, type Box, type SharedHeap, untracked } from 'atom-stm';
import { meet, randomInts, serve } from '../heap/support.js';
import type { Commit } from './models.js';
import { perform, performAsync } from './perform.js';
import type { Kind, Program, Target } from './programs.js';

/** What one thread does to one collection. */
export interface Plan {
  readonly kind: Kind;
  readonly root: string;
  readonly writers: readonly Program[];
  /** Runs now and then, in a transaction that only reads. */
  readonly reader: Program;
}

export interface Report {
  readonly commits: Commit[];
  readonly readers: Commit[];
  attempts: number;
}

interface Job {
  readonly plans: readonly Plan[];
  readonly thread: number;
  readonly threads: number;
  readonly gate: Int32Array;
  readonly seed: number;
}

serve({
  async play(heap: SharedHeap, { plans, thread, threads, gate, seed }: Job): Promise<Report[]> {
    const random = randomInts(seed);
    const reports: Report[] = [];
    let meetings = 0;
    for (const { kind, root, writers, reader } of plans) {
      const { collection, order } = heap.root<{ collection: Target; order: Box<string> }>(root);
      const report: Report = { commits: [], readers: [], attempts: 0 };
      for (const [round, program] of writers.entries()) {
        // Meeting with open snapshots makes transactions overlap, however few cores there are.
        let mustMeet = round % 2 === 0;
        const begin = (): number => {
          report.attempts++;
          const snapshot = untracked(() => order.get().length);
          // A commute notes the order of commits and conflicts with nobody.
          order.commute((before) => before + thread);
          if (mustMeet) meet(gate, threads * ++meetings);
          mustMeet = false;
          return snapshot;
        };
        const commit =
          random(2) === 0
            ? atomic(() => ({ snapshot: begin(), results: perform(kind, collection, program) }))
            : await atomicAsync(async () => ({
                snapshot: begin(),
                results: await performAsync(kind, collection, program, random),
              }));
        report.commits.push({ program, ...commit });
        if (round % 4 !== 0) continue;
        const read = atomic(() => ({ snapshot: order.get().length, results: perform(kind, collection, reader) }));
        report.readers.push({ program: reader, ...read });
      }
      reports.push(report);
    }
    return reports;
  },
});
