// Timing on several threads at once.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { MEASURE_MS, WARM_UP_MS } from './timing.js';

export const Phase = { WarmUp: 0, Measure: 1, Stop: 2 };

/**
 * Starts a thread for each input. Each calls the function `name` of the module at `url` with its input, and gets a
 * `run(count)` to call until it is stopped. Gives the `ns` per operation of them all together, and their `operations`.
 */
export async function timeThreads(url, name, inputs) {
  const phase = new Int32Array(new SharedArrayBuffer(4));
  const start = (input) =>
    new Worker(new URL('thread.js', import.meta.url), { workerData: { url, name, input, phase } });
  const workers = inputs.map(start);
  const hearFromAll = () => Promise.all(workers.map(async (worker) => (await once(worker, 'message'))[0]));

  await hearFromAll();
  const finished = hearFromAll();
  // Twice as long as on one thread, since the compiler has no idle core to work on.
  await sleep(2 * WARM_UP_MS);
  Atomics.store(phase, 0, Phase.Measure);
  const from = performance.now();
  await sleep(2 * MEASURE_MS);
  Atomics.store(phase, 0, Phase.Stop);
  const ms = performance.now() - from;

  const counts = await finished;
  const total = (key) => counts.reduce((sum, count) => sum + count[key], 0);
  return { ns: (ms * 1e6) / total('measured'), operations: total('warmUp') + total('measured') };
}
