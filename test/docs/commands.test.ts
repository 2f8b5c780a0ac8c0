// The README's commands, each as the first thing that a new user runs.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { describe, test } from 'node:test';
import { freshClone, Project } from '../package/project.js';
import { sized } from '../soak/size.js';
import { blocksOf } from './markdown.js';

const commands = blocksOf(readFileSync('README.md', 'utf8'))
  .filter(({ language }) => language === 'sh')
  .flatMap(({ code }) => code.trim().split('\n'))
  .map((line) => line.replace(/ *#.*/, '').split(' '));
const [compare, runTests, pack, install, ...others] = commands;

// Setting a clone up takes most of the time, so only the soak gives the second command its own.
const firstClone = await freshClone();
const secondClone = sized(false, true) ? await freshClone() : firstClone;

describe("the README's commands", () => {
  test('begin with the benchmark and the tests, and all but the tests are tried here', () => {
    assert.deepEqual([compare.at(-1), runTests.at(-1), others], ['compare', 'test', []]);
    assert.ok(readFileSync('.ci/run', 'utf8').split('\n').includes(runTests.join(' ')));
  });

  test('run the benchmark in a fresh clone', async () => {
    const briefly = sized('--size tiny --length 0.2 --warm-up 0.1'.split(' '), []);
    assert.match(await firstClone.run(...compare, ...briefly), /^off +[\d,]+ .*^paper +[\d,]+ .*^all +[\d,]+ /ms);
  });

  test('pack the package in a fresh clone, and install it', async () => {
    const app = new Project();
    await secondClone.run(...pack);
    app.write('package.json', '{}');
    await app.run(...install.map((word) => word.replace('path/to', secondClone.folder)));
    assert.equal(await app.node('--print', "require('atom-stm').box(42).get()"), '42\n');
  });
});
