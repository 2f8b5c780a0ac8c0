import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { sized } from '../soak/size.js';
import { BUGS, plant } from './bugs.js';
import { Explorer } from './harness/explorer.js';

/** Most are caught by one of the first ten seeds. The rest is a margin: any change to the heap changes every run. */
const SEEDS = 500;

/** The seeds that last exposed the slowest to find. One that no longer does costs only time. */
const LIKELY_SEEDS = {
  'a stamp is bumped before its head is replaced': 30,
  'the body beneath a patch is reclaimed': 26,
  'chunks are given up before their commit is over': 82,
  'a reused cell is taken for the freed box': 50,
  'an asynchronous sleeper reads its bell too late': 28,
  'a thread that leaves helps a commit under a pin that nobody sees': 118,
  'after a rebase, probes are asked again only if a page under an edit has changed': 17,
  'relying on a known entry does not count as reading it': 13,
  'what was overwritten before the first edit is lost in a rebase': 41,
  'a thread that loses a place in the table of shapes does not look at what has won it': 42,
};

const explorer = new Explorer();
after(() => explorer.close());

/** Corrupt memory can also make the library's own code call a method on a value of the wrong type. */
function isMisfit({ replacement }, failure) {
  const missing = /(\w+) is not a function/.exec(failure)?.[1];
  return /ReferenceError|SyntaxError/.test(failure) || (missing !== undefined && replacement.includes(missing));
}

for (const bug of BUGS.filter(({ isRare }) => sized(!isRare, true))) {
  test(`it is caught when ${bug.name}`, async () => {
    const search = (first: number, count: number) => explorer.search(bug.scenario, first, count, plant(bug));
    const likely = sized(LIKELY_SEEDS[bug.name], undefined);
    const failure = (likely && (await search(likely, 1))) ?? (await search(1, SEEDS));
    assert.ok(failure !== null, `${SEEDS} seeds of ${bug.scenario} found nothing wrong.`);
    assert.ok(!isMisfit(bug, failure), `The patch no longer fits the code around it. ${failure}`);
  });
}
