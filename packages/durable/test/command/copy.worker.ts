import { atomicAsync, TxMap } from 'atom-stm';
import { serve } from '../support/processes.js';

let work = null;
let isStopped = false;

const countsIn = (heap) => heap.root('counts', () => new TxMap({ heap }));

async function churn(heap) {
  const counts = countsIn(heap);
  for (let count = 1; !isStopped; count++) {
    await atomicAsync(() => counts.set('up', count).set('down', -count).set(count, count));
    if (count % 5 === 0) await heap.compact();
  }
}

serve({
  start(heap) {
    work = churn(heap);
  },
  count: (heap) => countsIn(heap).get('up') ?? 0,
  stop() {
    isStopped = true;
    return work;
  },
});
