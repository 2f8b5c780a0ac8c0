import { atomic, atomicAsync } from 'atom-stm';
import { audit, enter, ledgerIn } from '../faults/ledger.js';
import { digestOf, perform } from '../room/edits.js';
import { serve } from '../support/processes.js';

serve({
  enterMany(heap, name) {
    const ids = Array.from({ length: 200 }, (_, index) => `${name}.${index}`);
    return Promise.all(ids.map((id) => atomicAsync(() => enter(ledgerIn(heap), id)).then(() => id)));
  },
  async edit(heap, edits) {
    for (const edit of edits) atomic(() => perform(heap, edit));
    await heap.collect();
  },
  async look(heap) {
    await heap.sync();
    return [audit(ledgerIn(heap)), digestOf(heap)];
  },
});
