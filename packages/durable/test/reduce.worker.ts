import { atomic, memoReduce } from 'atom-stm';
import { playAlong } from '../../memo/test/reduce-programs.js';
import { serve } from './support/processes.js';

serve({
  /** Inserts keys of its own, which conflict only through the sum, until that is `limit`. */
  fill(heap, root, first, limit) {
    const map = heap.root(root);
    const total = memoReduce(map, { map: (value) => value, combine: (a, b) => a + b, initial: 0 });
    for (let key = first; atomic(() => total() < limit && map.set(key, 1)); ) key++;
  },
  playAlong,
});
