import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { blocksOf } from '../docs/markdown.js';
import { outputOf } from './program.js';
import { readFrozen, releases } from './releases.js';

/** Most programs are the same in several releases. */
const seen = new Set();

for (const release of releases) {
  describe(`the manual of ${release}`, { concurrency: 2 }, () => {
    const sections = readFrozen(release, 'programs.md').split(/^## /m).slice(1);
    assert.notDeepEqual(sections, []);
    for (const section of sections) {
      const [name] = section.split('\n');
      const [program, printed] = blocksOf(section);
      if (seen.has(program.code + printed?.code)) continue;
      seen.add(program.code + printed?.code);
      test(`${name} runs, and prints what it did`, async () => {
        const output = await outputOf(program, `${release}-${name}`);
        // The report of Node's test runner has times in it, and another form in each Node.
        if (printed?.code.startsWith('TAP version')) assert.match(output, /pass 1\n.*fail 0\n/);
        else assert.equal(output, printed?.code ?? '');
      });
    }
  });
}
