// A service that makes nothing but garbage: each transaction replaces a pair of objects that refer to each other.
import assert from 'node:assert/strict';
import { setImmediate as tick } from 'node:timers/promises';
import { atomic, Boxed, decorate, Shared, SharedHeap, TxMap } from 'atom-stm';

const TRANSACTIONS = 100_000;
const PER_TURN = 100;

class Partner {
  constructor() {
    this.partner = null;
    this.notes = 'n'.repeat(100);
  }
}
decorate(Partner, { partner: Boxed, notes: Boxed }, Shared('Partner'));

/** Gives the time of a transaction, with all that the event loop does in between, and that of the slowest. */
export async function pairs(frees) {
  const heap = SharedHeap.create({ maxBytes: 2 ** 25 });
  const table = heap.root('pairs', () => new TxMap({ heap }));
  function replace(key) {
    const [old, one, other] = [table.get(key), heap.new(Partner), heap.new(Partner)];
    [one.partner, other.partner] = [other, one];
    if (frees && old !== undefined) for (const each of [old.partner, old]) heap.free(each);
    table.set(key, one);
  }

  let slowestMs = 0;
  const start = performance.now();
  for (let done = 0; done < TRANSACTIONS; done++) {
    const before = performance.now();
    atomic(() => replace(done % 200));
    slowestMs = Math.max(slowestMs, performance.now() - before);
    if (done % PER_TURN === 0) await tick();
  }
  const ns = ((performance.now() - start) * 1e6) / TRANSACTIONS;
  assert.equal(heap.stats().collectedBytes > 2 ** 25, !frees);
  return { ns, slowestNs: slowestMs * 1e6 };
}
