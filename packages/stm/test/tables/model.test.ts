import assert from 'node:assert/strict';
import { it } from 'node:test';
import { sized } from '../../../../test/soak/size.js';
import { HOMES } from '../collections/support.js';
import { Program } from './programs.js';

for (const [home, { heap }] of HOMES) {
  it(`${home} tables agree with plain arrays, however their rows are written`, async () => {
    for (let seed = 0; seed < sized(2, 400); seed++) {
      const { counts, assign } = await new Program(heap, seed).run(150).catch((cause) => {
        throw new Error(`With the seed ${seed}`, { cause });
      });
      assert.ok(counts.commits > 50 && counts.breaches > 5 && assign.stats().misses > 20);
    }
  });
}
