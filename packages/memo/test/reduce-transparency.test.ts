import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { SharedHeap } from 'atom-stm';
import { sized } from '../../../test/soak/size.js';
import { forSeeds, KINDS } from '../../stm/test/collections/programs.js';
import { randomInts } from '../../stm/test/heap/support.js';
import { compareWithLoop, startThread } from './reducing.js';
import { newHeap, times } from './support.js';

describe('memoReduce gives what a loop does, among random transactions', () => {
  for (const where of ['local', 'shared']) {
    for (const kind of KINDS) {
      it(`on a ${where} ${kind}`, async () => {
        let [commits, conflicts] = [0, 0];
        await forSeeds(sized(3, 100), async (seed) => {
          const outcomes = await compareWithLoop(randomInts(seed), kind, where === 'local' ? null : newHeap(), 40);
          commits += outcomes[0];
          conflicts += outcomes[1];
        });
        assert.ok(commits > 5 && conflicts > 5, `${commits} commits, ${conflicts} conflicts`);
      });
    }
  }

  it('on each kind of collection, while two other threads change it', async (test) => {
    const heap = SharedHeap.create({ maxBytes: 2 ** 28 });
    const peers = times(2, () => startThread(test, heap));
    let [commits, conflicts] = [0, 0];
    await forSeeds(sized(4, 200), async (seed) => {
      const outcomes = await compareWithLoop(randomInts(seed), KINDS[seed % KINDS.length], heap, 25, peers);
      commits += outcomes[0];
      conflicts += outcomes[1];
    });
    assert.ok(commits > 5 && conflicts > 5, `${commits} commits, ${conflicts} conflicts`);
  });
});
