// The shop in two processes, on a durable heap. Any of them may be killed at any moment.
import cluster from 'node:cluster';
import { openHeap } from 'atom-stm/durable';
import { listen } from './http.js';
import type { AnyShop, Quantities } from './orders.js';
import { handle } from './routes.js';

/** Opens the shop and answers requests. The processes share nothing but the database. */
async function serve(): Promise<void> {
  // A real deployment would have replaced the file.
  const { Shop, migrations } = await (process.env.SHOP_VERSION === '2' ? import('./shop-2.js') : import('./shop.js'));
  const heap = await openHeap(process.env.STORE ?? 'shop.db', { name: 'shop', migrations });
  // Only the first process ever to get here stocks the shop. All others find it as it was left.
  const shop = heap.root('shop', () => heap.new<AnyShop, [Quantities]>(Shop, { tea: 100, cups: 40 }));

  const { url } = await listen(shop, Number(process.env.PORT ?? 0), async (task) => {
    // Reads come from this process's copy of the heap, which may lack an order that another has just placed.
    // A write need not catch up first: if it has read something stale, it runs again.
    if (task.route.startsWith('GET ')) await heap.sync();
    return handle(shop, task);
  });
  console.log(`Process ${process.pid} is listening on ${url}`);
}

/** Starts a process that serves, and another whenever that one is killed. */
function keepOneServing(): void {
  const worker = cluster.fork();
  worker.on('exit', (code, signal) => {
    if (signal) keepOneServing();
    else process.exitCode = code; // It has failed by itself, as on a wrong STORE, and so would the next.
  });
  // Handing a connection to a process that has just died is an error, which must not end the primary too.
  worker.on('error', () => {});
}

if (cluster.isPrimary) {
  keepOneServing();
  keepOneServing();
} else {
  await serve();
}
