import { subscribe } from 'atom-stm';
import '../shop.js';
import { serve } from '../support/processes.js';
import { attempt, audit, enter, ledgerIn, WAYS } from './ledger.js';

let held = null;
let isBusy = false;
const heard = [];
const threads = new Set();

process.on('worker', (worker) => threads.add(worker.on('exit', () => threads.delete(worker))));

serve({
  attempt,
  audit: (heap) => audit(ledgerIn(heap)),
  threads: () => threads.size,

  /** Keeps the objects that it has now, and subscribes to one. */
  hold(heap) {
    const items = heap.root('items');
    held = { items, kept: items.get('kept'), ledger: ledgerIn(heap) };
    subscribe(
      () => held.kept.stock,
      (stock) => heard.push(stock),
    );
  },
  heard: () => heard,
  compare: (heap) => ({
    isSame: heap.root('items') === held.items && held.items.get('kept') === held.kept,
    items: [...held.items].map(([name, { stock }]) => [name, stock]),
    ids: audit(held.ledger),
  }),
  sell: () => WAYS.atomicAsync(() => held.kept.stock--, { timeout: 60_000 }),

  async keepBusy(heap) {
    const ledger = ledgerIn(heap);
    const work = async (lane) => {
      for (let count = 0; isBusy; count++)
        await WAYS.atomicAsync(() => enter(ledger, `busy.${lane}.${count}`), { timeout: 60_000 });
    };
    isBusy = true;
    await Promise.all([0, 1].map(work));
  },
  rest() {
    isBusy = false;
  },
});
