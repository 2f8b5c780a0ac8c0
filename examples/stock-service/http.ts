import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { subscribe } from 'atom-stm';
import type { AnyShop } from './orders.js';
import type { Reply, Task } from './routes.js';

/** Serves the shop's events, and has `run` answer every other request. */
export async function listen(shop: AnyShop, port: number, run: (task: Task) => Promise<Reply>) {
  async function answer(request: IncomingMessage): Promise<Reply> {
    try {
      return await run({ route: `${request.method} ${request.url}`, body: await text(request) });
    } catch (error) {
      // A worker died, or the database did not answer. The order is whole or absent, and the client can send it again.
      return [503, JSON.stringify({ error: String(error) })];
    }
  }

  /** Sends the report as a server-sent event: now, and whenever any thread or process has changed it. */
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
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, server };
}
