import assert from 'node:assert/strict';
import { randomInt } from 'node:crypto';
import { after, test } from 'node:test';
import { Explorer } from './harness/explorer.js';
import { SCENARIOS } from './scenarios.js';

const count = Number(process.env.SEEDS ?? 1200);
// Each soak covers new ground. A failure names its seed.
const firstSeed = randomInt(2 ** 30);

const explorer = new Explorer();
after(() => explorer.close());

for (const scenario of Object.keys(SCENARIOS)) {
  test(`${scenario}: ${count} seeds from ${firstSeed}`, async () => {
    const failure = await explorer.search(scenario, firstSeed, count);
    assert.ok(failure === null, failure);
  });
}
