// Shaped like a server: handlers that make, list and subscribe to objects, all at once.
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { atomic, atomicAsync, Boxed, memo, Shared, subscribe, TxArray, TxMap, TxSortedMap, toJS } from 'atom-stm';
import { sized } from '../../../test/soak/size.js';
import { until } from './faults/stored.js';
import { describeAnyDatabase, open } from './support/databases.js';

const [WRITERS, EACH] = [6, sized(40, 400)];

@Shared('Order')
class Order {
  @Boxed accessor status = 'open';

  constructor(heap, id) {
    this.id = id;
    this.lines = new TxArray([{ item: 'tea', count: heap.box(id) }], { heap });
    this.notes = new TxMap([['by', heap.box('web')]], { heap });
  }
}

const ordersIn = (heap) => heap.root('orders', () => new TxSortedMap({ heap }));

function check({ id, status, lines, notes }) {
  assert.match(status, /^(open|paid)$/);
  assert.deepEqual([lines.length, lines.at(0).count.get(), notes.get('by').get()], [1, id, 'web']);
  return id;
}

/** Runs a service on one replica, and resolves once it has seen `total` orders. */
async function serve(heap, firstId, total) {
  const orders = ordersIn(heap);
  const newest = () => [...orders.range(Math.max(0, (orders.last()?.[0] ?? 0) - 10))].map(([, order]) => order);
  /** A handler may put what it makes where others find it, before it has committed. */
  const made = new Map();
  const cached = memo(() => newest().map(check));
  const reads = [
    () => atomic(() => newest().map(check)),
    () => newest().map(check),
    () => atomicAsync(async () => nextTurn(newest()).then((list) => list.map(check))),
    () => [JSON.stringify(newest()), toJS(newest())],
    () => atomic(() => [...made].slice(-WRITERS).map(([id, order]) => orders.has(id) && check(order))),
    cached,
  ];
  const [heard, errors] = [[], []];
  const query = () => [orders.size, ...newest().map(check)];
  const stop = subscribe(query, ([size]) => heard.push(size), { onError: (error) => errors.push(error) });

  const write = async (writer) => {
    for (let count = 0; count < EACH; count++) {
      const id = 2 * (count * WRITERS + writer) + firstId;
      await atomicAsync(async () => {
        made.set(id, heap.new(Order, heap, id));
        if (count % 2 === 0) await nextTurn();
        orders.set(id, made.get(id));
      });
      assert.equal(orders.get(id), made.get(id));
      if (count % 3 === 0) await atomicAsync(() => Object.assign(orders.get(id), { status: 'paid' }));
    }
  };
  const read = async (handler) => {
    while (orders.size < total && errors.length === 0) await nextTurn().then(handler);
  };
  const handlers = [...Array.from({ length: WRITERS }, (_, writer) => write(writer)), ...reads.map(read)];
  await Promise.all(handlers.map((handler) => handler.catch((error) => errors.push(error))));
  assert.deepEqual(errors, []);
  await until(() => heard.at(-1) === total);
  stop();
}

describeAnyDatabase('a service under load', (database) => {
  it('can read all that it can reach, and its subscribers hear the last commit', async (test) => {
    const location = await database.create();
    const heaps = [await open(test, location, { timeout: 60_000 }), await open(test, location, { timeout: 60_000 })];
    const total = 2 * WRITERS * EACH;
    await Promise.all(heaps.map((heap, index) => serve(heap, index, total)));
    for (const heap of heaps) assert.deepEqual([...ordersIn(heap).values()].map(check), [...Array(total).keys()]);
  });
});
