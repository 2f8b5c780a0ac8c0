import { SharedHeap } from 'atom-stm';
import { Piscina } from 'piscina';
import { listen } from './http.js';
import type { Quantities } from './orders.js';
import type { Reply, Task } from './routes.js';
import { Shop } from './shop.js';

/** Opens a shop with `stock`, and hands each HTTP request to whichever worker is free. */
export async function startService(stock: Quantities, port = 0) {
  const heap = SharedHeap.create();
  const shop = heap.root('shop', () => heap.new(Shop, stock));

  const pool = new Piscina<Task, Reply>({
    filename: new URL('worker.js', import.meta.url).href,
    workerData: heap.handle,
    minThreads: 2,
    maxThreads: 2,
  });

  const { url, server } = await listen(shop, port, (task) => pool.run(task));
  return { url, server, pool, heap };
}
