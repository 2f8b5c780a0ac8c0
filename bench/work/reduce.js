// A sum over a collection by `memoReduce`, against a plain loop in a transaction.
import assert from 'node:assert/strict';
import { atomic, memoReduce, SharedHeap, TxArray, TxMap, TxSortedMap } from 'atom-stm';
import { time } from '../harness/timing.js';

/** A prime, so that it reaches every key, and large, so that successive changes share little. */
const STRIDE = 7919;

function ordersOf(kind, place, size) {
  const options = place === 'shared' ? { heap: SharedHeap.create() } : {};
  const orders = new { TxMap, TxSortedMap, TxArray }[kind](options);
  for (let id = 0; id < size; id++) orders.set(id, { total: 1 });
  return orders;
}

const revenueOf = (orders) => memoReduce(orders, { map: (order) => order.total, combine: (a, b) => a + b, initial: 0 });

function loopOver(orders) {
  return () =>
    atomic(() => {
      let revenue = 0;
      for (const order of orders.values()) revenue += order.total;
      return revenue;
    });
}

function timeChanges(orders, size, revenue) {
  let changes = 0;
  revenue();
  return time((count) => {
    for (let done = 0; done < count; done++) {
      const id = (++changes * STRIDE) % size;
      orders.set(id, { total: orders.get(id).total + 1 });
      assert.equal(revenue(), size + changes);
    }
  });
}

export function loop(kind, place, size) {
  const orders = ordersOf(kind, place, size);
  return timeChanges(orders, size, loopOver(orders));
}

export function repair(kind, place, size) {
  const orders = ordersOf(kind, place, size);
  return timeChanges(orders, size, revenueOf(orders));
}

export function cold(kind, place, size) {
  const orders = ordersOf(kind, place, size);
  return timeChanges(orders, size, () => revenueOf(orders)());
}

function usedBytes() {
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

/** Needs `--expose-gc`. Of a shared collection, it counts only this thread's decoded copy. */
export function memory(kind, place, size) {
  const empty = usedBytes();
  const orders = ordersOf(kind, place, size);
  loopOver(orders)();
  const filled = usedBytes();
  const revenue = revenueOf(orders);
  revenue();
  const bytes = usedBytes() - filled;
  assert.equal(revenue(), size);
  return { bytes, collectionBytes: filled - empty };
}
