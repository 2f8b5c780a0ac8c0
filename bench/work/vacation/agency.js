// STAMP's Vacation (Minh et al., 2008): the rules of a travel agency, written against a style of keeping its data.
import assert from 'node:assert/strict';

const RELATIONS = 16_384;
const KINDS = ['car', 'flight', 'room'];
/** STAMP's high contention: `-n4 -q60 -u90`. */
const MOST_QUERIES = 4;
const QUERIED_IDS = Math.round(0.6 * RELATIONS);
const RESERVING_PERCENT = 90;
const BATCH = 100;

/** A seeded source of whole numbers below a bound. */
export function dice(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) | 1;
  return (bound) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 8) % bound;
  };
}

const anyPrice = (roll) => 50 + 10 * roll(5);

export function createTables(style) {
  const roll = dice(0);
  const tables = { stock: KINDS.map(() => style.newTable()), customers: style.newTable() };
  for (let id = 1; id <= RELATIONS; id++) {
    for (const table of tables.stock) style.putItem(table, id, BATCH * (1 + roll(5)), anyPrice(roll));
    style.putCustomer(tables.customers, id);
  }
  return tables;
}

export class Agency {
  constructor(style, { stock, customers }) {
    this.style = style;
    this.stock = stock;
    this.customers = customers;
  }

  /** Runs `count` transactions. A body may run again, so it throws no dice. */
  serve(count, roll) {
    const { transact } = this.style;
    for (let served = 0; served < count; served++) {
      const choice = roll(100);
      const customer = 1 + roll(QUERIED_IDS);
      const queries = [];
      for (let left = 1 + roll(MOST_QUERIES); left > 0; left--) {
        queries.push({ kind: roll(KINDS.length), id: 1 + roll(QUERIED_IDS), price: roll(2) * anyPrice(roll) });
      }
      if (choice < RESERVING_PERCENT) transact(() => this.reserve(customer, queries));
      else if (choice % 2 === 1) transact(() => this.checkOut(customer));
      else transact(() => this.restock(queries));
    }
  }

  /** Books the dearest of each kind that was asked about. */
  reserve(customerId, queries) {
    const { style, stock, customers } = this;
    const dearest = [null, null, null];
    for (const { kind, id } of queries) {
      const item = stock[kind].get(id);
      if (item !== undefined && item.price > (dearest[kind]?.price ?? -1))
        dearest[kind] = { kind, id, price: item.price };
    }
    for (const booking of dearest) {
      if (booking === null) continue;
      const { kind, id } = booking;
      if (!customers.has(customerId)) style.putCustomer(customers, customerId);
      const item = stock[kind].get(id);
      const customer = customers.get(customerId);
      if (item.used === item.total || customer.bookings.some((held) => held.id === id && held.kind === kind)) continue;
      style.changeUse(stock[kind], id, item, 1);
      style.addBooking(customers, customerId, customer, booking);
    }
  }

  /** Releases all that a customer holds, removes the customer, and returns the bill. */
  checkOut(customerId) {
    const { style, stock, customers } = this;
    const customer = customers.get(customerId);
    if (customer === undefined) return 0;
    let bill = 0;
    for (const { kind, id, price } of customer.bookings) {
      style.changeUse(stock[kind], id, stock[kind].get(id), -1);
      bill += price;
    }
    style.remove(customers, customerId);
    return bill;
  }

  /** A change with a price adds a batch. One without takes a batch away, or a whole flight, if it is unused. */
  restock(changes) {
    const { style, stock } = this;
    for (const { kind, id, price } of changes) {
      const table = stock[kind];
      const item = table.get(id);
      if (item === undefined) {
        if (price > 0) style.putItem(table, id, BATCH, price);
      } else if (price > 0) {
        style.changeStock(table, id, item, BATCH, price);
      } else {
        const taken = KINDS[kind] === 'flight' ? item.total : BATCH;
        if (item.total - item.used < taken) continue;
        if (item.total === taken) style.remove(table, id);
        else style.changeStock(table, id, item, -taken, item.price);
      }
    }
  }

  /** Checks that the items in use are exactly those that customers hold. */
  audit() {
    this.style.transact(() => {
      const held = KINDS.map(() => new Map());
      for (const { bookings } of this.customers.values()) {
        for (const { kind, id } of bookings) held[kind].set(id, (held[kind].get(id) ?? 0) + 1);
      }
      this.stock.forEach((table, kind) => {
        assert.ok(held[kind].size > 0, 'Nothing was booked.');
        const inUse = [...table].filter(([, { used }]) => used !== 0);
        assert.ok(inUse.every(([, { used, total }]) => used <= total));
        assert.deepEqual(new Map(inUse.map(([id, { used }]) => [id, used])), held[kind]);
      });
    });
  }
}
