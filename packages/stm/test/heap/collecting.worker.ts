import { once } from 'node:events';
import { setImmediate as tick } from 'node:timers/promises';
import { parentPort } from 'node:worker_threads';
import { atomic } from 'atom-stm';
import { replacePair } from './pairs.js';
import { blockForEver, serve } from './support.js';

await serve({
  /** Takes the next item of the queue into a variable, and then does as it is told. */
  async hold(heap, { blocks }) {
    const held = { item: heap.root('queue').take() };
    parentPort.postMessage('holding');
    if (blocks) blockForEver();
    for (
      let [order] = await once(parentPort, 'message');
      order !== 'end';
      [order] = await once(parentPort, 'message')
    ) {
      if (order === 'drop') held.item = null;
      parentPort.postMessage(held.item?.get().get() ?? null);
    }
  },

  async replace(heap, { count }) {
    const pairs = heap.root('pairs');
    for (let index = 0; index < count; index++) {
      atomic(() => replacePair(heap, pairs, index % 100));
      if (index % 20 === 0) await tick();
    }
  },
});
