import { createRequire } from 'node:module';
import { afterCommit, atomic, atomicAsync } from 'atom-stm';
import { serve } from '../support/processes.js';
import { perform, randomSteps } from './history.js';
import { until } from './stored.js';

const { openHeap } = createRequire(import.meta.url)(process.env.DURABLE_BUNDLE);
let heap = null;

/** All processes of a machine share this clock. */
const now = () => Number(process.hrtime.bigint());

async function transact() {
  const state = heap.root('state');
  const readOnly = Math.random() < 0.3;
  const event = { process: process.pid, steps: randomSteps(readOnly), syncedAt: 0 };
  if (readOnly && Math.random() < 0.5) {
    event.syncedAt = now();
    await heap.sync();
  }
  const body = () => {
    event.results = perform(state, event.steps);
    afterCommit(() => Object.assign(event, { place: heap.lastVersion, wrote: heap.lastWrote, end: now() }));
  };
  event.start = now();
  if (Math.random() < 0.3) atomic(body, { readOnly });
  else await atomicAsync(async () => body(), { readOnly });
  return event;
}

serve({
  async open(_, location, options) {
    heap = await openHeap(location, options);
  },
  /** Without `sync()`, which may be what is planted. */
  reach: (_, place) => until(() => heap.stats().commits >= place),
  async record(_, lanes, count) {
    const events = [];
    const work = async () => {
      while (events.length < count) events.push(await transact());
    };
    await Promise.all(Array.from({ length: lanes }, work));
    return events;
  },
});
