// Random producers and consumers on small queues. Nobody who could go on may be left waiting.

import assert from 'node:assert/strict';
import { it } from 'node:test';
import { atomicAsync, orElse, retryFor, TxQueue } from 'atom-stm';
import { sized } from '../../../../test/soak/size.js';
import { randomInts, times } from '../heap/support.js';
import { newHeap, tick } from './support.js';

const GAVE_UP = Symbol('gave up');

/** Each runs `step` in a transaction of another shape, which may give up. */
const SHAPES = [
  (step) => atomicAsync(step),
  (step) => atomicAsync(() => tick().then(step)),
  (step) => atomicAsync(() => tick(step())),
  (step) => atomicAsync(() => atomicAsync(step)),
  (step) => atomicAsync(() => orElse(step, () => retryFor(1) ?? GAVE_UP)),
  (step) => atomicAsync(step, { timeout: 1 }).catch(() => GAVE_UP),
  (step) => atomicAsync(() => atomicAsync(step, { timeout: 1 }).catch(() => GAVE_UP)),
];

for (const heap of [undefined, newHeap()]) {
  it(`every item of ${heap ? 'shared' : 'local'} queues is taken once, and every waiter ends`, async () => {
    for (let seed = 0; seed < sized(24, 60); seed++) {
      const random = randomInts(seed);
      // Only the first three shapes have no timer, which would hide a lost wake-up.
      const shapes = SHAPES.slice(0, seed % 2 ? 3 : undefined);
      const queues = times(2, () => new TxQueue({ heap, capacity: 1 + random(3) }));
      const run = async (step) => {
        const outcome = await shapes[random(shapes.length)](step);
        return outcome === GAVE_UP ? run(step) : outcome;
      };
      const taken = [];
      const produce = async (id, queue) => {
        for (const part of [0, 1, 2]) await run(() => queue.put({ id: 3 * id + part }));
      };
      const consume = async (first, second) => {
        for (const _ of [0, 1, 2])
          taken.push(
            (
              await run(() =>
                orElse(
                  () => first.take(),
                  () => second.take(),
                ),
              )
            ).id,
          );
      };
      const pairs = times(2 + random(20), (id) => {
        const side = random(2);
        return [produce(id, queues[side]), consume(queues[side], queues[1 - side])];
      });
      await Promise.all(pairs.flat());
      assert.deepEqual(
        taken.sort((a, b) => a - b),
        times(3 * pairs.length, Number),
      );
    }
  });
}
