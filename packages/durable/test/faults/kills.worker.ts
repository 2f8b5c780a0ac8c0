import { writeSync } from 'node:fs';
import { afterCommit } from 'atom-stm';
import { serve } from '../support/processes.js';
import { enter, ledgerIn, WAYS } from './ledger.js';

const tell = (id) => writeSync(1, `${id}\n`);

serve({
  /** Until it is killed. It tells what it has had acknowledged, and the commits that a reader or an error has shown it. */
  write(heap, name) {
    const ledger = ledgerIn(heap);
    const keepWriting = async (way, lane) => {
      for (let count = 0; ; count++) {
        const id = `${name}.${lane}.${count}`;
        const isRefused = Math.random() < 0.2;
        await WAYS[way](() => {
          const seen = ledger.journal.at(-1);
          // Its first attempt may have written, so this one may have seen what is still on its way.
          if (isRefused && seen?.startsWith(name) && !seen.endsWith('0')) throw new RangeError(seen);
          enter(ledger, id, Math.floor(60_000 * Math.random()));
          afterCommit(() => tell(id));
        }).catch((error) => (error instanceof RangeError ? tell(error.message) : Promise.reject(error)));
        tell(ledger.journal.at(-1));
        await new Promise(setImmediate);
      }
    };
    return Promise.all(['atomic', ...Array(6).fill('atomicAsync')].map(keepWriting));
  },
});
