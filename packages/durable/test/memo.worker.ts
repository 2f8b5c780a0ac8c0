import { writeSync } from 'node:fs';
import { defineWorth } from './prices.js';
import { serve } from './support/processes.js';

const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

serve({
  /** Gives the result, and whether this process has computed it. A run says so on standard output, and takes `ms`. */
  async worth(heap, kind, ms, ...args) {
    let hasRun = false;
    const worth = defineWorth(heap, kind, () => {
      hasRun = true;
      writeSync(1, 'running');
      block(ms);
    });
    return [await worth(...args), hasRun];
  },
});
