import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import fc from 'fast-check';
import { sized } from '../../../test/soak/size.js';
import { programs, World } from './programs.js';
import { newHeap, stopClock } from './support.js';

const seed = Number(process.env.SEED ?? 1209);
const numRuns = Number(process.env.RUNS ?? sized(60, 600));

describe('random programs do the same with and without memoization', () => {
  const heap = newHeap();
  for (const [where, sharedBoxes] of Object.entries({ local: 0, mixed: 3, shared: 6 })) {
    it(`on ${where} boxes`, async (test) => {
      const clock = stopClock(test);
      const seen = { plain: 0, recursive: 0, async: 0, byHand: 0, stale: 0, conflicts: 0, hooks: 0 };
      const property = fc.asyncProperty(programs, async ({ definitions, steps }) => {
        const plain = new World(definitions, heap, sharedBoxes, clock);
        await plain.play(steps);
        const memoized = new World(definitions, heap, sharedBoxes, clock, plain);
        await memoized.play(steps);
        assert.deepEqual(memoized.log, plain.log);

        for (const { kind, invoke } of memoized.functions) {
          seen[kind] += invoke.stats().hits;
          seen.stale += invoke.stats().missesStale;
        }
        seen.conflicts += plain.outcomes.filter((outcome) => outcome === 'conflicted').length;
        seen.hooks += plain.log.filter((event) => typeof event === 'string').length;
      });
      await fc.assert(property, { seed: seed + sharedBoxes, numRuns, endOnFailure: true, includeErrorInReport: true });
      for (const [what, count] of Object.entries(seen)) assert.ok(count > numRuns / 2, `${what}: only ${count}`);
    });
  }
});
