// A table of orders, and what its indexes must agree with: a plain array that is filtered and sorted.
import assert from 'node:assert/strict';
import { Boxed, Invariant, Shared, TxTable } from 'atom-stm';
import { compareKeys } from '../collections/key-order.js';

@Shared('Order')
export class Order {
  @Boxed accessor at;
  @Boxed accessor code;
  @Boxed accessor total = 0;

  constructor(
    readonly id,
    readonly customer = 7,
    at = id,
    code = `c${id}`,
  ) {
    this.at = at;
    this.code = code;
  }

  @Invariant isNotNegative() {
    return this.total >= 0;
  }
}

export const FIELDS = { byCustomer: ['customer', 'at'], byCode: ['code'], byTotal: ['total'], byPair: ['at', 'code'] };

export function newTable(heap) {
  return new TxTable({
    heap,
    key: 'id',
    indexes: { byCustomer: FIELDS.byCustomer },
    unique: { byCode: FIELDS.byCode },
  });
}

export const newOrder = (heap, ...args) => (heap === undefined ? new Order(...args) : heap.new(Order, ...args));
export const recordOf = ({ id, customer, at, code, total }) => ({ id, customer, at, code, total });
export const assign = (object, values) => void Object.assign(object, values);
export const idsOf = (rows) => rows.map(({ id }) => id);

/** What `list` must give. Here `after` is the row itself. */
export function listed(rows, index, { prefix = [], from, to, after, reverse = false, limit } = {}) {
  const valuesOf = (row) => FIELDS[index].map((field) => row[field]);
  const compare = (a, b) => (reverse ? -1 : 1) * compareKeys([...valuesOf(a), a.id], [...valuesOf(b), b.id]);
  return rows
    .filter((row) => compareKeys(valuesOf(row).slice(0, prefix.length), prefix) === 0)
    .filter((row) => from === undefined || compareKeys(from, valuesOf(row)) <= 0)
    .filter((row) => to === undefined || compareKeys(valuesOf(row), to) < 0)
    .filter((row) => after === undefined || compare(after, row) < 0)
    .sort(compare)
    .slice(0, limit);
}

export function hasDuplicates(rows, index) {
  const sorted = listed(rows, index).map((row) => FIELDS[index].map((field) => row[field]));
  return sorted.some((values, at) => at > 0 && compareKeys(sorted[at - 1], values) === 0);
}

/** What must hold in every committed state. Call it in a transaction. */
export function audit(table) {
  const rows = [...table].map(recordOf);
  assert.equal(table.size, rows.length);
  for (const index of ['byCustomer', 'byCode']) assert.deepEqual(table.list(index).map(recordOf), listed(rows, index));
  assert.ok(!hasDuplicates(rows, 'byCode'));
  assert.ok(rows.every(({ total }) => total >= 0));
  return rows;
}

/** Gives a function that draws a whole number below its argument, or an item of an array. */
export function drawing(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1) | 1;
  return (choices) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Array.isArray(choices) ? choices[(state >>> 0) % choices.length] : (state >>> 0) % choices;
  };
}
