// Three ways to keep Vacation's data. Each takes a heap, or none for one thread's own data.
import { atomic, Boxed, decorate, Shared, TxMap } from 'atom-stm';

class Item {
  constructor(total, price) {
    this.used = 0;
    this.total = total;
    this.price = price;
  }
}
decorate(Item, { used: Boxed, total: Boxed, price: Boxed }, Shared('Item'));

class Customer {
  constructor() {
    this.bookings = [];
  }
}
decorate(Customer, { bookings: Boxed }, Shared('Customer'));

const asLiterals = {
  putItem: (table, id, total, price) => table.set(id, { used: 0, total, price }),
  putCustomer: (table, id) => table.set(id, { bookings: [] }),
  remove: (table, id) => table.delete(id),
};

const inPlace = {
  changeUse(_table, _id, item, change) {
    item.used += change;
  },
  changeStock(_table, _id, item, change, price) {
    item.total += change;
    item.price = price;
  },
};

/** `Map`s of objects that are changed in place, with no transactions. */
export const plain = () => ({
  ...asLiterals,
  ...inPlace,
  transact: (body) => body(),
  newTable: () => new Map(),
  addBooking: (_table, _id, customer, booking) => customer.bookings.push(booking),
});

/** `TxMap`s of plain records that are replaced. */
export const records = (heap) => ({
  ...asLiterals,
  transact: atomic,
  newTable: () => new TxMap({ heap }),
  changeUse: (table, id, { used, total, price }, change) => table.set(id, { used: used + change, total, price }),
  changeStock: (table, id, { used, total }, change, price) => table.set(id, { used, total: total + change, price }),
  addBooking: (table, id, { bookings }, booking) => table.set(id, { bookings: [...bookings, booking] }),
});

/** `TxMap`s of objects with boxed fields. */
export const objects = (heap) => ({
  ...inPlace,
  transact: atomic,
  newTable: () => new TxMap({ heap }),
  putItem: (table, id, total, price) => table.set(id, heap ? heap.new(Item, total, price) : new Item(total, price)),
  putCustomer: (table, id) => table.set(id, heap ? heap.new(Customer) : new Customer()),
  addBooking(_table, _id, customer, booking) {
    customer.bookings = [...customer.bookings, booking];
  },
  remove(table, id) {
    heap?.free(table.get(id));
    table.delete(id);
  },
});

/** The same with no `free`, so that customers who leave are garbage. */
export const collected = (heap) => ({ ...objects(heap), remove: asLiterals.remove });
