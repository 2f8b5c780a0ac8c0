import { execFile } from 'node:child_process';
import { describe, it } from 'node:test';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { sized } from '../soak/size.js';
import { CALLS } from './overflow-calls.js';

const PROGRAM = fileURLToPath(new URL('./overflow.js', import.meta.url));

/** A small stack makes each dive short. The program asserts, and so rejects. */
const run = (args: string[], ...flags: string[]) =>
  promisify(execFile)(process.execPath, ['--stack-size=200', ...flags, PROGRAM, ...args]);

describe('a stack overflow at any depth leaves nothing half done', () => {
  for (const [index, call] of CALLS.entries()) {
    const warmths = sized(index % 4 === 0, true) ? ['cold', 'warm'] : ['cold'];
    it(`in ${call}, ${warmths.join(' and ')}`, () =>
      Promise.all(warmths.map((warmth) => run([call, warmth, 'outermost']))));
  }

  const WAYS = [
    ['cold', 'nested'],
    ['warm', 'awaiting'],
  ];
  for (const [index, call] of CALLS.slice(0, 5).entries()) {
    it(`in ${call}, when the transaction around catches it`, () =>
      Promise.all(sized([WAYS[index % 2]], WAYS).map((way) => run([call, ...way]))));
  }

  it('where Node may not generate code', () =>
    run([CALLS[0], 'cold', 'outermost'], '--disallow-code-generation-from-strings'));
});
