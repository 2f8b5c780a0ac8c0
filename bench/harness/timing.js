// Timing on one thread.

export const WARM_UP_MS = 200;
export const MEASURE_MS = 250;
const BATCH_MS = 5;

/**
 * Times `run(count)`, which does `count` operations and may be asynchronous. Gives the mean `ns` of an operation,
 * garbage collection included, and how many `operations` were done in all, for the caller to check its state against.
 */
export async function time(run) {
  let count = 1;
  let operations = 0;

  async function runFor(ms) {
    const start = performance.now();
    const before = operations;
    let now = start;
    while (now - start < ms) {
      const batchStart = now;
      await run(count);
      operations += count;
      now = performance.now();
      if (now - batchStart < BATCH_MS) count *= 2;
    }
    return ((now - start) * 1e6) / (operations - before);
  }

  await runFor(WARM_UP_MS);
  const ns = await runFor(MEASURE_MS);
  return { ns, operations };
}

/** Times one call, for work that is long and can be done only once. */
export function timeOnce(run) {
  const start = performance.now();
  const result = run();
  return { ns: (performance.now() - start) * 1e6, result };
}
