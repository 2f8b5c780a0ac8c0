import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { outputOf, scratchFolder } from './command.js';

export const MEMO_VARIANTS = [
  '--memo off',
  '--memo paper --policy version',
  '--memo paper --policy value',
  '--memo all --policy version',
  '--memo all --policy value',
];

/** Tests that a run's trace has the SHA-256 of the original Java program's, however it is memoized. */
export function describeTrace(run: string, sha256: string, variants = MEMO_VARIANTS): void {
  describe(`the trace of ${run}`, () => {
    for (const variant of variants) {
      it(`is the original's with ${variant}`, async () => {
        const file = join(scratchFolder(), 'trace.tsv');
        await outputOf([...`${run} --seed 3 ${variant} --trace`.split(' '), file]);
        assert.equal(createHash('sha256').update(readFileSync(file)).digest('hex'), sha256);
      });
    }
  });
}
