import { on } from 'node:events';
import { parentPort } from 'node:worker_threads';
import { atomic, memoReduce } from 'atom-stm';
import { playAlong } from './reduce-programs.js';
import { serve } from './support.js';

serve({
  /** Inserts keys of its own, which conflict only through the sum, until that is `limit`. */
  fill(heap, { name, limit }) {
    const map = heap.root('map');
    const total = memoReduce(map, { map: (value) => value, combine: (a, b) => a + b, initial: 0 });
    for (let count = 0; atomic(() => total() < limit && map.set(`${name} ${count}`, 1)); ) count++;
  },
  async follow(heap) {
    for await (const [args] of on(parentPort, 'message')) parentPort.postMessage(await playAlong(heap, ...args));
  },
});
