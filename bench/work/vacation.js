// Times Vacation on worker threads. The customers' lists grow as it runs, so every contender does the same number.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { SharedHeap } from 'atom-stm';

const TRANSACTIONS = 100_000;
const WARM_UP = 25_000;

function ask(worker, order) {
  worker.postMessage(order);
  return once(worker, 'message');
}

/** Gives the time and the whole process's CPU time of a transaction. */
export async function run(styleName, place, threads) {
  const handle = place === 'shared' ? SharedHeap.create().handle : undefined;
  const workers = [];
  while (workers.length < threads) {
    const workerData = { styleName, handle, seed: 1 + workers.length };
    workers.push(new Worker(new URL('vacation/client.js', import.meta.url), { workerData }));
    await ask(workers.at(-1), 0);
  }
  const serve = (count) => Promise.all(workers.map((worker) => ask(worker, count / threads)));

  await serve(WARM_UP);
  const [start, cpuBefore] = [performance.now(), process.cpuUsage()];
  await serve(TRANSACTIONS);
  const [ms, { user, system }] = [performance.now() - start, process.cpuUsage(cpuBefore)];

  await ask(workers[0], 'audit');
  await Promise.all(workers.map((worker) => worker.terminate()));
  return { ns: (ms * 1e6) / TRANSACTIONS, cpuNs: ((user + system) * 1e3) / TRANSACTIONS };
}
