// Orders by id, by customer and time, and by a unique code: in a TxTable, in sorted maps that are kept by hand, and in SQLite.
import assert from 'node:assert/strict';
import { atomic, Boxed, decorate, Shared, SharedHeap, TxSortedMap, TxTable } from 'atom-stm';
import { timeOnce } from '../harness/timing.js';

const ORDERS_PER_CUSTOMER = 100;
const PAGE = 20;
const WARM_UP = 10_000;
const MEASURED = 30_000;

class Order {
  constructor(id, customer, at, code) {
    this.id = id;
    this.customer = customer;
    this.at = at;
    this.code = code;
  }
}
decorate(Order, { at: Boxed }, Shared('Order'));

function inHome(home) {
  const heap = home === 'shared' ? SharedHeap.create({ maxBytes: 2 ** 31 }) : undefined;
  const make = (...fields) => (heap === undefined ? new Order(...fields) : heap.new(Order, ...fields));
  const keep = (value) => heap?.root('orders', () => value) ?? value;
  return { heap, make, keep };
}

const STORES = {
  table(home) {
    const { heap, make, keep } = inHome(home);
    const orders = keep(
      new TxTable({ heap, key: 'id', indexes: { byCustomer: ['customer', 'at'] }, unique: { byCode: ['code'] } }),
    );
    return {
      together: atomic,
      insert: (...fields) => atomic(() => void orders.put(make(...fields))),
      update: (id, at) =>
        atomic(() => {
          orders.get(id).at = at;
        }),
      page: (customer) => orders.list('byCustomer', { prefix: [customer], reverse: true, limit: PAGE }),
    };
  },

  hand(home) {
    const { heap, make, keep } = inHome(home);
    const [byId, byCustomer, byCode] = keep([0, 1, 2].map(() => new TxSortedMap({ heap })));
    return {
      together: atomic,
      insert: (id, customer, at, code) =>
        atomic(() => {
          if (byId.has(id) || byCode.has(code)) throw new Error('It is there already.');
          const order = make(id, customer, at, code);
          byId.set(id, order);
          byCustomer.set([customer, at, id], order);
          byCode.set(code, order);
        }),
      update: (id, at) =>
        atomic(() => {
          const order = byId.get(id);
          byCustomer.delete([order.customer, order.at, id]);
          byCustomer.set([order.customer, at, id], order);
          order.at = at;
        }),
      page: (customer) =>
        [...byCustomer.range([customer], [customer + 1], { reverse: true, limit: PAGE })].map((entry) => entry[1]),
    };
  },

  async sqlite() {
    const database = new (await import('libsql')).default(':memory:');
    database.exec(`CREATE TABLE orders (id INTEGER PRIMARY KEY, customer INTEGER, at INTEGER, code TEXT UNIQUE);
      CREATE INDEX by_customer ON orders (customer, at)`);
    const insert = database.prepare('INSERT INTO orders VALUES (?, ?, ?, ?)');
    const update = database.prepare('UPDATE orders SET at = ? WHERE id = ?');
    const page = database.prepare(`SELECT * FROM orders WHERE customer = ? ORDER BY at DESC, id DESC LIMIT ${PAGE}`);
    return {
      together: (work) => database.transaction(work)(),
      insert: (...fields) => insert.run(fields),
      update: (id, at) => update.run([at, id]),
      page: (customer) => page.all([customer]),
    };
  },
};

/** Fills a store with `size` orders. Then it times operations on random ones, each as a transaction of its own. */
export async function orders(kind, home, size) {
  const store = await STORES[kind](home);
  const customers = size / ORDERS_PER_CUSTOMER;
  let state = 1;
  const below = (bound) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % bound;
  };
  let count = 0;
  const insert = () => store.insert(count, below(customers), below(1e9), `${below(1e6)}-${count++}`);
  while (count < size) store.together(() => repeat(100, insert));

  let sum = 0;
  const figures = {};
  const WORK = {
    insertNs: insert,
    updateNs: () => store.update(below(size), below(1e9)),
    pageNs() {
      const page = store.page(below(customers));
      assert.equal(page.length, PAGE);
      sum += page[0].id;
    },
  };
  for (const [name, operate] of Object.entries(WORK)) {
    repeat(WARM_UP, operate);
    figures[name] = timeOnce(() => repeat(MEASURED, operate)).ns / MEASURED;
  }
  return { ...figures, sum };
}

function repeat(count, operate) {
  for (let done = 0; done < count; done++) operate();
}
