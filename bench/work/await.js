// What a bare `await` costs a thread, by what its transactions have done so far.
import { atomicAsync } from 'atom-stm';
import { time } from '../harness/timing.js';

const BEFORE = {
  nothing() {},
  committed: () => atomicAsync(async () => {}),
  undone: () => atomicAsync(() => Promise.reject(new Error('undone'))).catch(() => {}),
};

export async function after(history) {
  await BEFORE[history]();
  return time(async (count) => {
    for (let done = 0; done < count; done++) await done;
  });
}
