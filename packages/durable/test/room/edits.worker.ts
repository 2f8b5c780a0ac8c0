import { serve } from '../support/processes.js';
import { digestOf } from './edits.js';

serve({
  digest: (heap) => heap.sync().then(() => digestOf(heap)),
  settle: (heap) => heap.collect(),
  touch: (heap) => heap.root('touches').commute((count) => count + 1),
});
