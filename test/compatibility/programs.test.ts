import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { blocksOf } from '../docs/markdown.js';
import { outputOf } from './program.js';
import { readFrozen, releases } from './releases.js';

for (const release of releases) {
  describe(`the manual of ${release}`, { concurrency: 2 }, () => {
    const sections = readFrozen(release, 'programs.md').split(/^## /m).slice(1);
    assert.notDeepEqual(sections, []);
    for (const section of sections) {
      const [name] = section.split('\n');
      const [program, printed] = blocksOf(section);
      test(`${name} runs, and prints what it did`, async () => {
        assert.equal(await outputOf(program, `${release}-${name}`), printed?.code ?? '');
      });
    }
  });
}
