import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { resultOf } from './command.js';
import { MEMO_VARIANTS } from './traces.js';

function agrees(run: string): void {
  it(`agrees with ${run}`, async () => {
    const result = await resultOf(`${run} --seq-replay`);
    assert.ok(result.conflicts > 0);
    assert.equal(result.replayed, result.done + result.failed);
  });
}

describe('--seq-replay', () => {
  for (const memo of MEMO_VARIANTS) {
    for (const threads of [2, 4, 16]) {
      for (const workload of ['r', 'rw', 'w']) agrees(`--size small -l 2 -t ${threads} -w ${workload} ${memo}`);
    }
    agrees(`--size medium -l 3 -t 4 -w rw --no-rw-traversals ${memo}`);
  }
});
