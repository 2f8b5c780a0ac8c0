import { execFile } from 'node:child_process';
import { describe, it } from 'node:test';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { CALLS } from './overflow-calls.js';

const PROGRAM = fileURLToPath(new URL('./overflow.js', import.meta.url));

/** A small stack makes each dive short. The program asserts, and so rejects. */
const run = (args: string[], ...flags: string[]) =>
  promisify(execFile)(process.execPath, ['--stack-size=200', ...flags, PROGRAM, ...args]);

describe('a stack overflow at any depth leaves nothing half done', () => {
  for (const call of CALLS) {
    it(`in ${call}, compiled or not`, () =>
      Promise.all(['cold', 'warm'].map((warmth) => run([call, warmth, 'outermost']))));
  }

  for (const call of CALLS.slice(0, 5)) {
    it(`in ${call}, when the transaction around catches it`, () =>
      Promise.all([run([call, 'cold', 'nested']), run([call, 'warm', 'awaiting'])]));
  }

  it('where Node may not generate code', () =>
    run([CALLS[0], 'cold', 'outermost'], '--disallow-code-generation-from-strings'));
});
