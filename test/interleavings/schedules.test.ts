import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { sized } from '../soak/size.js';
import { Explorer } from './harness/explorer.js';
import { SCENARIOS } from './scenarios.js';

const { SCENARIO, SEED } = process.env;
const [firstSeed, count] = SEED === undefined ? [1, sized(4, 20)] : [Number(SEED), 1];

const explorer = new Explorer();
after(() => explorer.close());

for (const scenario of SCENARIO === undefined ? Object.keys(SCENARIOS) : [SCENARIO]) {
  test(`${scenario}: every history is opaque and strictly serializable, and nobody is left asleep`, async () => {
    const failure = await explorer.search(scenario, firstSeed, count);
    assert.ok(failure === null, failure);
  });
}

test('a seed gives the same run whatever ran before it, and another seed does not', { skip: !!SEED }, async () => {
  for (const scenario of ['transfers', 'async-wake-ups', 'splits-and-merges']) {
    const first = await explorer.run(scenario, 7);
    assert.notEqual((await explorer.run(scenario, 8)).schedule, first.schedule);
    assert.deepEqual(await explorer.run(scenario, 7), first);
  }
});
