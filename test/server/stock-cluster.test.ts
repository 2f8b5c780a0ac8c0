import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { describeAnyDatabase, sqlite } from '../../packages/durable/test/support/databases.js';
import { StockCluster } from './stock-cluster.js';

const STOCK = { tea: 100, cups: 40 };
const SHOPPERS = 8;
/** The cups run out in the third round, and the tea in the fourth. */
const ROUNDS = ['one', 'all', 'one', 'all'];
const ORDERS_PER_ROUND = 32;

const itemsOf = (id) => (id % 2 === 0 ? { tea: 1 } : { tea: 1, cups: 1 });

async function start(context, store, version) {
  const service = new StockCluster(store, version);
  context.after(() => service.killAll());
  await service.ready();
  return service;
}

/** Sends each order once, several at a time, and notes its status, or null if it gets no answer. */
async function placeOrders(service, ids, statuses, afterEach = () => {}) {
  const queue = ids.values();
  async function shopper() {
    for (const id of queue) {
      const reply = await service.ask('PUT', `/orders/${id}`, itemsOf(id));
      statuses.set(id, reply?.status ?? null);
      afterEach();
    }
  }
  await Promise.all(Array.from({ length: SHOPPERS }, shopper));
}

/** Holds what the shop has against what its customers were told. Returns how much of each product is reserved. */
async function audit(service, statuses) {
  const { status, body } = await service.ask('GET', '/shop');
  assert.equal(status, 200);
  const orders = new Map(body.orders.map(([id, items]) => [Number(id), items]));
  for (const [id, told] of statuses) {
    if (told === 200) assert.ok(orders.has(id), `order ${id} was acknowledged, and is forgotten`);
    if (told === 409) assert.ok(!orders.has(id), `order ${id} was refused, and is placed`);
  }
  for (const [id, items] of orders) assert.deepEqual(items, itemsOf(id));
  for (const { name, reserved } of body.products) {
    const ordered = [...orders.values()].reduce((sum, items) => sum + (items[name] ?? 0), 0);
    assert.equal(reserved, ordered, `${reserved} of ${name} are reserved, and ${ordered} ordered`);
    assert.ok(ordered <= STOCK[name], `${name} is oversold: ${ordered}`);
  }
  return Object.fromEntries(body.products.map(({ name, reserved }) => [name, reserved]));
}

const withoutVerdict = (statuses) => [...statuses.keys()].filter((id) => ![200, 409].includes(statuses.get(id)));

describeAnyDatabase('the stock service under node:cluster', (database) => {
  test('never oversells or forgets an order while its processes are killed', async (context) => {
    const store = await database.create();
    const statuses = new Map();
    let service = await start(context, store);

    for (const victims of ROUNDS) {
      const before = statuses.size;
      const ids = Array.from({ length: ORDERS_PER_ROUND }, (_, offset) => before + offset);
      // The blow falls just after an answer, while every other shopper is waiting for one.
      const killAt = before + SHOPPERS + Math.floor(Math.random() * SHOPPERS);
      let killed: Promise<void>;
      await placeOrders(service, ids, statuses, () => {
        if (statuses.size === killAt) killed = victims === 'one' ? service.killOne() : service.killAll();
      });
      await killed;
      assert.equal(service.stderr, '');
      if (victims === 'all') service = await start(context, store);

      // Only after this may anything be sent again, which would bring back what was forgotten.
      await Promise.all(service.pids.map(() => audit(service, statuses)));
      // A 503 is no verdict either, and a busy machine may cause one.
      for (let open = withoutVerdict(statuses); open.length > 0; open = withoutVerdict(statuses)) {
        await placeOrders(service, open, statuses);
        for (const id of open)
          assert.ok([200, 409, 503].includes(statuses.get(id)), `order ${id}: ${statuses.get(id)}`);
      }
    }

    assert.deepEqual(await audit(service, statuses), STOCK);
    // The shop is sold out, so a process that did not know an order would refuse it.
    const again = new Map();
    await placeOrders(service, [...statuses.keys()], again);
    assert.deepEqual(again, statuses);
  });

  test('is replaced by its second version while orders come in, and that counts each of them once', async (context) => {
    const store = await database.create();
    const first = await start(context, store);
    const statuses = new Map();
    const ids = Array.from({ length: 60 }, (_, id) => id);
    await placeOrders(first, ids.slice(0, 20), statuses);
    const starting = start(context, store, '2');
    for (const id of ids.slice(20, 40)) await Promise.all([placeOrders(first, [id], statuses), sleep(30)]);
    const second = await starting;
    const refusal = await first.ask('PUT', '/orders/late', { tea: 1 });
    assert.equal(refusal.status, 503);
    assert.match(refusal.body.error, /^StoreError: The heap has had 1 migration/);

    await placeOrders(second, [...withoutVerdict(statuses), ...ids.slice(40)], statuses);
    assert.deepEqual((await second.ask('GET', '/report')).body, {
      orders: 60,
      items: 90,
      products: [
        { name: 'tea', stock: 100, sold: 60, orders: 60 },
        { name: 'cups', stock: 40, sold: 30, orders: 30 },
      ],
    });
    assert.equal((await second.ask('PUT', '/orders/greedy', { cups: 11 })).status, 409);
  });

  test('shows an order in one process as soon as the other has acknowledged it', async (context) => {
    const service = await start(context, await database.create());
    for (let orders = 1; orders <= 20; orders++) {
      assert.deepEqual(await service.ask('PUT', `/orders/${orders}`, { tea: 2 }), { status: 200, body: { tea: 2 } });
      const { body } = await service.ask('GET', '/report');
      assert.deepEqual([body.orders, body.items, body.products[0].reserved], [orders, 2 * orders, 2 * orders]);
    }
  });
});

test('the stock service under node:cluster gives up on a store that it cannot open', async (context) => {
  const store = await sqlite.create();
  const text = 'A shopping list, and no database.\n'.repeat(100);
  writeFileSync(store, text);
  const service = new StockCluster(store);
  context.after(() => service.killAll());
  assert.deepEqual(await service.ended, [1, null]);
  assert.match(service.stderr, /is not a SQLite database/);
  assert.equal(readFileSync(store, 'utf8'), text);
});
