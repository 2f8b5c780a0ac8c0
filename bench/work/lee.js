// Times Lee's router on a board of 400 by 400 cells, with a transaction for each route.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { SharedHeap } from 'atom-stm';
import { randomRoutes } from './lee/router.js';

const ROUTES = 2000;
const [WARM_UP_BOARDS, BOARDS] = [3, 6];

async function ask(worker, order) {
  worker.postMessage(order);
  return (await once(worker, 'message'))[0];
}

export async function run(place, threads) {
  const workerData = place === 'shared' ? SharedHeap.create().handle : undefined;
  const url = new URL('lee/thread.js', import.meta.url);
  const workers = Array.from({ length: threads }, () => new Worker(url, { workerData }));
  let ms = 0;
  for (let board = -WARM_UP_BOARDS; board < BOARDS; board++) {
    const routes = randomRoutes(ROUTES, 100 + board);
    const shares = workers.map((_, thread) => routes.filter((_, index) => index % threads === thread));
    const start = performance.now();
    const tracks = await Promise.all(workers.map((worker, thread) => ask(worker, { routes: shares[thread] })));
    if (board >= 0) ms += performance.now() - start;
    await ask(workers[0], { tracks: tracks.flat() });
  }
  await Promise.all(workers.map((worker) => worker.terminate()));
  return { ns: (ms * 1e6) / (BOARDS * ROUTES) };
}
