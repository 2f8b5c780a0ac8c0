import { it } from 'node:test';
import { checkChain } from './deep.js';
import { POLICIES } from './support.js';

for (const policy of POLICIES) {
  it(`follows a box at the end of a chain 1,000,000 deep, by ${policy}`, () => checkChain(1_000_000, policy));
}
