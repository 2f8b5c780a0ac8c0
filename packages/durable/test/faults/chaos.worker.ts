import { randomInt } from 'node:crypto';
import { TimeoutError } from 'atom-stm';
import { serve } from '../support/processes.js';
import { attempt, audit, ledgerIn } from './ledger.js';

let isWriting = true;

serve({
  /** Until `stop`, with timeouts that often run out in the middle of a commit. */
  async write(heap, name) {
    const attempts = [];
    const keepWriting = async (way, lane) => {
      for (let count = 0; isWriting; count++) {
        const id = `${name}.${lane}.${count}`;
        const options = { timeout: 2 ** randomInt(11), bytes: randomInt(40_000) };
        const { outcome } = await attempt(heap, way, id, options).catch(asUnwritten);
        attempts.push({ id, outcome: outcome === 'unknown' ? await lookUp(heap, id) : outcome, said: outcome });
        await new Promise(setImmediate);
      }
    };
    await Promise.all(['atomic', 'atomicAsync', 'atomicAsync', 'atomicAsync'].map(keepWriting));
    return attempts;
  },
  stop() {
    isWriting = false;
  },
  audit: (heap) => audit(ledgerIn(heap)),
});

/** Its time ran out between two attempts. */
function asUnwritten(error) {
  if (error instanceof TimeoutError) return { outcome: 'unwritten' };
  throw error;
}

/** Does as the error says, which must settle it for good. */
async function lookUp(heap, id) {
  await heap.sync();
  return ledgerIn(heap).places.has(id) ? 'acknowledged' : 'unwritten';
}
