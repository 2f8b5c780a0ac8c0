import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { SharedHeap, subscribe } from 'atom-stm';
import { Piscina } from 'piscina';
import { type Quantities, Shop } from './shop.js';
import type { Reply, Task } from './worker.js';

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

  async function answer(request: IncomingMessage): Promise<Reply> {
    try {
      return await pool.run({ route: `${request.method} ${request.url}`, body: await text(request) });
    } catch (error) {
      // If the worker died, its order is whole or absent. Either way the client can send it again.
      return [503, JSON.stringify({ error: String(error) })];
    }
  }

  /** Sends the report as a server-sent event: now, and whenever a worker has changed it. */
  function stream(response: ServerResponse): void {
    response.writeHead(200, { 'content-type': 'text/event-stream', 'cache-control': 'no-cache' });
    const stop = subscribe(
      () => shop.report(),
      (json) => response.write(`data: ${json}\n\n`),
    );
    response.on('close', stop);
  }

  const server = createServer(async (request, response) => {
    if (request.method === 'GET' && request.url === '/events') return stream(response);
    const [status, json] = await answer(request);
    response.writeHead(status, { 'content-type': 'application/json' }).end(`${json}\n`);
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, server, pool, heap };
}
