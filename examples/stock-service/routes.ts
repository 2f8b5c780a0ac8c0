// What each request does to the shop, on whichever thread or process it arrives.
import { atomicAsync, ConstraintError } from 'atom-stm';
import { type AnyShop, type Quantities, Refusal } from './orders.js';

export interface Task {
  readonly route: string;
  readonly body: string;
}

export type Reply = readonly [status: number, json: string];

const reply = (status: number, body: unknown): Reply => [status, JSON.stringify(body)];

export async function handle(shop: AnyShop, { route, body }: Task): Promise<Reply> {
  if (route === 'GET /report') return [200, shop.report()];
  if (route === 'GET /shop') return reply(200, shop);

  const id = route.match(/^PUT \/orders\/([\w-]+)$/)?.[1];
  if (!id) return reply(404, { error: 'try GET /shop, GET /report, GET /events or PUT /orders/<id>' });
  const items = parseItems(body);
  if (!items) return reply(400, { error: 'send whole quantities above zero, such as {"tea": 2}' });
  try {
    // On a durable heap, this resolves once the order is in the database. Meanwhile the thread serves other requests.
    return reply(200, await atomicAsync(async () => shop.order(id, items)));
  } catch (error) {
    if (error instanceof ConstraintError) return reply(409, { error: 'not enough in stock' });
    if (error instanceof Refusal) return reply(409, { error: error.message });
    throw error;
  }
}

function parseItems(body: string): Quantities | undefined {
  try {
    const items: Quantities = JSON.parse(body);
    const quantities = Object.values(items);
    return quantities.length > 0 && quantities.every((n) => Number.isInteger(n) && n > 0) ? items : undefined;
  } catch {
    return undefined;
  }
}
