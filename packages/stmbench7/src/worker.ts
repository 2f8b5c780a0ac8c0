// One benchmark thread.
import { parentPort, workerData } from 'node:worker_threads';
import { atomic, SharedHeap } from 'atom-stm';
import { attachDesign, preload } from './model/design.js';
import { Client } from './run/client.js';
import { Dashboard } from './run/dashboard.js';
import { emptyJournal, placeOf } from './run/journal.js';
import { type Assignment, type Phase, type PhaseReport, sharedClock } from './run/protocol.js';
import { count, openTally } from './run/tally.js';

const assignment: Assignment = workerData;
const { thread, settings } = assignment;
const seat = thread % settings.threads;
const keepsJournal = settings.seqReplay || settings.trace !== undefined;
const module = attachDesign(assignment.heap);
const heap = SharedHeap.of(module);
const client = new Client(module, settings, thread);
const dashboard = new Dashboard(assignment.dashboard);

function runPhase({ ops, deadline }: Phase): PhaseReport {
  const tallies = client.memoizers.map((memoizer) => openTally(memoizer.stats()));
  const journal = emptyJournal();
  const end = performance.now() + (deadline - sharedClock());

  for (let finished = 0; finished < ops && !dashboard.stopped; finished++) {
    const start = performance.now();
    if (start >= end) break;
    const outcome = client.runNext();
    count(tallies[outcome.operation], outcome, performance.now() - start);
    dashboard.show(seat, finished + 1);

    if (keepsJournal) {
      journal.operations.push(outcome.operation);
      journal.results.push(outcome.result);
      journal.places.push(placeOf(heap.lastVersion, heap.lastWrote));
    }
  }

  const finishedAt = sharedClock();
  client.memoizers.forEach((memoizer, operation) => {
    tallies[operation].memoAfter = memoizer.stats();
  });
  return { tallies, journal, finishedAt };
}

atomic(() => preload(module), { readOnly: true });
parentPort?.on('message', (phase: Phase) => parentPort?.postMessage(runPhase(phase)));
parentPort?.postMessage('ready');
