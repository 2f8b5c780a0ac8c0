import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { BUGS, plant } from './bugs.js';
import { Explorer } from './harness/explorer.js';

/** Most are caught by one of the first ten seeds. The rest is a margin: any change to the heap changes every run. */
const SEEDS = 500;

const explorer = new Explorer();
after(() => explorer.close());

for (const bug of BUGS) {
  test(`it is caught when ${bug.name}`, async (context) => {
    const failure = await explorer.search(bug.scenario, 1, SEEDS, plant(bug));
    assert.ok(failure !== null, `${SEEDS} seeds of ${bug.scenario} found nothing wrong.`);
    assert.doesNotMatch(
      failure,
      /ReferenceError|SyntaxError|is not a function/,
      'The patch no longer fits the code around it.',
    );
    context.diagnostic(failure.split('\n', 2).join(' ').slice(0, 160));
  });
}
