import { parentPort } from 'node:worker_threads';
import { CycleError, memo, memoAsync } from 'atom-stm';
import { defineScaled } from './scaled.js';
import { blockForEver, meet, serve } from './support.js';

serve({
  /** Makes the calls, or uses the controls, that `steps` name. */
  async perform(heap, { kind, options, runs, steps }) {
    const scaled = defineScaled(heap, kind, options, runs);
    const results = [];
    for (const step of steps) results.push(await (typeof step === 'number' ? scaled(step) : scaled[step[0]](step[1])));
    return results;
  },

  /** Calls at the same moment as the others, and lingers in the function. */
  race(heap, { kind, options, runs, start, threads }) {
    const scaled = defineScaled(heap, kind, options, runs, () => Atomics.wait(start, 0, threads, 50));
    meet(start, threads);
    return scaled(2);
  },

  /** Says when it is in the function, and stays there. */
  linger(heap, { kind, options, runs }) {
    const stay = () => {
      parentPort.postMessage('inside');
      blockForEver();
    };
    return defineScaled(heap, kind, options, runs, stay)(2);
  },

  /** Holds the claim on one key while it needs the other thread's. */
  async cross(heap, { kind, start, own }) {
    const needOther = (n) => meet(start, 2) ?? other(1 - n);
    const other = { memo, memoAsync }[kind](needOther, { shared: { heap, name: 'cross' }, maxWait: Infinity });
    try {
      return await other(own);
    } catch (error) {
      if (!(error instanceof CycleError)) throw error;
      return error.cycle.length;
    }
  },
});
