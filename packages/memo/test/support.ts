import { describe } from 'node:test';
import { atomicAsync, box, MaxAttemptsError, memo, memoAsync } from 'atom-stm';
import { gate, newHeap } from '../../stm/test/transactions/support.js';

export { blockForEver, meet, runJob, serve, sharedInts, startJob, times } from '../../stm/test/heap/support.js';
export { Boom, boom, collectGarbage, gate, newHeap, sum, tick } from '../../stm/test/transactions/support.js';

export const POLICIES = ['version', 'value'];

/** Declares `suite` for each policy, on local and on shared boxes. */
export function describeEachWay(title, suite) {
  const heap = newHeap();
  for (const policy of POLICIES) {
    describe(`${title}, by ${policy}, on local boxes`, () => suite({ policy, make: box }));
    describe(`${title}, by ${policy}, on shared boxes`, () =>
      suite({ policy, make: (value) => heap.box(value), heap }));
  }
}

/** Memoizes `fn`, and counts in `runs` how often it really ran. */
export function counted(fn, options = {}, memoize = memo) {
  const memoized = memoize((...args) => {
    memoized.runs++;
    return fn(...args);
  }, options);
  return Object.assign(memoized, { runs: 0 });
}

export function countedAsync(fn, options = {}) {
  return counted(fn, options, memoAsync);
}

/** An asynchronous transaction that stays open on the present snapshot, and does what it is told. */
export function openTransaction(options = {}) {
  let turn = gate();
  let task = null;
  const ended = atomicAsync(
    async () => {
      for (await turn.opened; task !== null; await turn.opened) {
        const run = task;
        task = null;
        turn = gate();
        await run();
      }
    },
    { ...options, maxAttempts: 1 },
  );
  return {
    run: (body) =>
      new Promise((resolve, reject) => {
        task = async () => {
          try {
            resolve(await body());
          } catch (error) {
            reject(error);
          }
        };
        turn.open();
      }),
    /** False if it conflicted or retried. */
    commit() {
      turn.open();
      return ended.then(
        () => true,
        (error) => (error instanceof MaxAttemptsError ? false : Promise.reject(error)),
      );
    },
  };
}

/** Stops this thread's clock for the rest of `test`. */
export function stopClock(test) {
  let time = performance.now();
  // Not a mock, which would keep a record of every call.
  performance.now = () => time;
  test.after(() => delete performance.now);
  return {
    advance(ms) {
      time += ms;
    },
  };
}
