import { atomicAsync, TxMap } from 'atom-stm';
import { openHeap } from 'atom-stm/durable';
import { Item } from '../shop.js';
import { serve } from '../support/processes.js';

const note = (name) => (heap) => heap.root('notes', () => heap.box([])).update((notes) => [...notes, name]);

async function opening(location, migrations) {
  const heap = await openHeap(location, { migrations });
  const notes = heap.root('notes').get();
  await heap.close();
  return notes;
}

serve({
  open() {},
  migrate: (_, location, names) => opening(location, names.map(note)),
  async fill(_, location, count) {
    const heap = await openHeap(location);
    const items = heap.root('items', () => new TxMap({ heap }));
    while (items.size < count)
      await atomicAsync(() => Array.from({ length: 5000 }, () => items.set(items.size, heap.new(Item, 'tea', 1))));
    await heap.close();
  },
  /** Dies after `dieAt` items, if it has so many. */
  restock(_, location, dieAt) {
    const restock = (heap) => {
      for (const [index, item] of heap.root('items')) {
        if (index === dieAt) process.kill(process.pid, 'SIGKILL');
        item.stock += 10;
      }
      note('restocked')(heap);
    };
    return opening(location, [restock]);
  },
});
