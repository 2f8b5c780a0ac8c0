// Reads a heap as a user whom the modes of files bind.
import { existsSync } from 'node:fs';
import { openHeap } from 'atom-stm/durable';
import { serve } from '../support/processes.js';

serve({
  /** False if that user cannot load the library. */
  giveUpRights() {
    if (process.getuid() === 0) process.setuid('nobody');
    return existsSync(new URL(import.meta.url));
  },
  async read(_, location) {
    const heap = await openHeap(location, { readOnly: true, maxBytes: 2 ** 20 });
    return heap.root('count').get();
  },
});
