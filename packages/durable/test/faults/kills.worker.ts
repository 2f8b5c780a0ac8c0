import { writeSync } from 'node:fs';
import { afterCommit } from 'atom-stm';
import { serve } from '../support/processes.js';
import { enter, ledgerIn, WAYS } from './ledger.js';

serve({
  /** Until it is killed. It tells what it has had acknowledged, and the newest commit of anybody that it has seen. */
  write(heap, name) {
    const ledger = ledgerIn(heap);
    const keepWriting = async (way, lane) => {
      for (let count = 0; ; count++) {
        const id = `${name}.${lane}.${count}`;
        await WAYS[way](() => {
          const seen = ledger.journal.at(-1);
          enter(ledger, id, Math.floor(60_000 * Math.random()));
          afterCommit(() => writeSync(1, `${id}\n`));
          if (seen !== undefined) writeSync(1, `${seen}\n`);
        });
        await new Promise(setImmediate);
      }
    };
    return Promise.all(['atomic', 'atomicAsync', 'atomicAsync'].map(keepWriting));
  },
});
