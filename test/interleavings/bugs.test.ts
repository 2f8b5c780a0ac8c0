import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { sized } from '../soak/size.js';
import { BUGS, plant } from './bugs.js';
import { Explorer } from './harness/explorer.js';

/** Most are caught by one of the first ten seeds. The rest is a margin: any change to the heap changes every run. */
const SEEDS = 500;

const explorer = new Explorer();
after(() => explorer.close());

/** Corrupt memory can also make the library's own code call a method on a value of the wrong type. */
function isMisfit({ replacement }, failure) {
  const missing = /(\w+) is not a function/.exec(failure)?.[1];
  return /ReferenceError|SyntaxError/.test(failure) || (missing !== undefined && replacement.includes(missing));
}

for (const bug of BUGS.filter(({ isRare }) => sized(!isRare, true))) {
  test(`it is caught when ${bug.name}`, async () => {
    const failure = await explorer.search(bug.scenario, 1, SEEDS, plant(bug));
    assert.ok(failure !== null, `${SEEDS} seeds of ${bug.scenario} found nothing wrong.`);
    assert.ok(!isMisfit(bug, failure), `The patch no longer fits the code around it. ${failure}`);
  });
}
