import { atomicAsync } from 'atom-stm';
import { serve } from '../support/processes.js';

const warnings = [];
process.removeAllListeners('warning').on('warning', ({ name, message }) => warnings.push({ name, message }));

serve({
  /** Each commit also logs so many `bytes`. */
  async count(heap, times, bytes = 0) {
    const [count, ballast] = ['count', 'ballast'].map((name) => heap.root(name, () => heap.box(0)));
    for (let done = 0; done < times; done++)
      await atomicAsync(() => ballast.set(`${count.update((n) => n + 1)}`.padEnd(bytes)));
  },
  warnings: () => warnings,
});
