import assert from 'node:assert/strict';
import { get } from 'node:http';
import { json } from 'node:stream/consumers';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { SharedHeap, transactionStats } from 'atom-stm';
import { PRICE, startProvider, startService } from './booking.js';

const SEATS = 60;
const BUYERS = 300;
const ascending = (numbers) => numbers.toSorted((a, b) => a - b);

/** A buyer whose number ends in 5 hangs up as soon as the service has the request. Gives the answer, or null. */
async function buy(service, buyer) {
  await sleep(buyer);
  const wanted = [7, 11, 13].map((factor) => (Math.floor(buyer / 4) * factor) % SEATS);
  const request = get({ host: '127.0.0.1', port: service.port, path: `/${buyer}/${wanted.join('/')}`, agent: false });
  const hangUp = ({ url }) => url.startsWith(`/${buyer}/`) && request.destroy();
  if (buyer % 10 === 5) service.server.on('request', hangUp);
  return new Promise((resolve) =>
    request.on('response', (response) => resolve(json(response))).on('error', () => resolve(null)),
  );
}

for (const place of ['local', 'shared']) {
  test(`under load on ${place} boxes, each buyer is charged once and no seat is sold twice`, async (context) => {
    const warnings = [];
    process.on('warning', ({ name }) => warnings.push(name));
    const provider = await startProvider();
    const service = await startService(provider.port, SEATS, place === 'shared' ? SharedHeap.create() : undefined);
    service.server.setMaxListeners(0);
    context.after(() => [service.payments.close(), service.server.close(), provider.server.close()]);
    const { conflicts } = transactionStats();

    // The first to come opens the connection, and is declined.
    assert.deepEqual(await buy(service, 3), { error: 'declined' });
    const buyers = Array.from({ length: BUYERS }, (_, index) => 10 + index);
    const answers = await Promise.all(buyers.map((buyer) => buy(service, buyer)));
    const outcomes = await Promise.all(service.handlers);
    await sleep(50);

    const sales = outcomes.filter(({ seat }) => seat !== undefined);
    const owners = ascending(sales.map(({ buyer }) => buyer));
    for (const { buyer, seat } of sales) {
      assert.deepEqual([service.seats[seat].get(), service.tickets.get(buyer)], [{ owner: buyer }, { seat }]);
      assert.deepEqual(answers[buyer - 10] ?? { seat }, { seat });
    }
    assert.equal(service.seats.filter((seat) => seat.get().owner !== null).length, sales.length);
    assert.deepEqual([ascending([...service.tickets.keys()]), ascending(service.mails)], [owners, owners]);
    assert.deepEqual(service.takings.get(), { total: PRICE * sales.length });

    for (const buyer of buyers) {
      const amounts = provider.ledger.filter((entry) => entry.buyer === buyer).map(({ amount }) => amount);
      const refunded = amounts.length === 0 ? [] : [PRICE, -PRICE];
      assert.deepEqual(amounts, owners.includes(buyer) ? [PRICE] : refunded, `buyer ${buyer}`);
    }
    assert.deepEqual([provider.connections(), service.replies.get(), warnings], [1, service.payments.sent(), []]);

    // The run has met all that it is meant to.
    const errors = new Set(outcomes.flatMap(({ error }) => error ?? []));
    assert.deepEqual(errors, new Set(['declined', 'barred', 'sold out', 'TimeoutError', 'AbortError']));
    assert.ok(sales.length > SEATS / 2 && transactionStats().conflicts > conflicts + 20);
  });
}
