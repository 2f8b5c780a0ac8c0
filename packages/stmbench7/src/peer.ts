// A further process of a run. It opens the heap, and runs a crew as the command tells it to.
import type { DurableHeap } from 'atom-stm/durable';
import { BenchmarkError, messageOf } from './errors.js';
import { PROGRESS_INTERVAL_MS } from './output/progress.js';
import { Crew } from './run/crew.js';
import type { News, Order, Phase, PhaseReport, Posting } from './run/protocol.js';
import { openStore } from './run/store.js';

let heap: DurableHeap;
let crew: Crew;

async function start({ store, settings, rank }: Posting): Promise<void> {
  heap = await openStore(store);
  crew = new Crew(heap, settings, rank);
  await crew.ready();
  finish([]);
}

async function run(phase: Phase): Promise<void> {
  const ticker = setInterval(() => tell({ kind: 'progress', operations: crew.operations }), PROGRESS_INTERVAL_MS);
  finish(await crew.run(phase).finally(() => clearInterval(ticker)));
}

async function leave(): Promise<void> {
  try {
    await crew.dismiss();
    await heap.close();
  } finally {
    process.disconnect();
  }
}

async function obey(order: Order): Promise<void> {
  if (order.kind === 'start') await start(order);
  else if (order.kind === 'run') await run(order.phase);
  else if (order.kind === 'leave') await leave();
  // It may come while the heap is still opening, and then no phase follows.
  else crew?.stop();
}

function finish(reports: PhaseReport[]): void {
  tell({ kind: 'done', reports, peakBytes: crew.peakBytes });
}

function fail(error: unknown): void {
  tell({ kind: 'failed', message: messageOf(error), cause: error instanceof BenchmarkError ? error.cause : error });
}

function tell(news: News): void {
  process.send?.(news, undefined, undefined, (error) => error && process.exit());
}

process.on('message', (order: Order) => obey(order).catch(fail));
// The command decides what Ctrl-C means. However it ends, this process ends with it.
process.on('SIGINT', () => {});
process.on('disconnect', () => process.exit());
