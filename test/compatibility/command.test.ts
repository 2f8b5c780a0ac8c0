import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { describe, test } from 'node:test';
import { Project } from '../package/project.js';
import { itInSoak } from '../soak/size.js';
import { commandOf, flagsOf } from './flags.js';
import { readFrozen, releases } from './releases.js';

interface Run {
  readonly args: string;
  /** For `stdout` and each file written: patterns that its text matches, or a part of its JSON. */
  readonly outputs: Record<string, string[] | object>;
}

/** `actual` without what `expected` does not mention. "<number>" stands for a measurement. */
function partOf(actual: unknown, expected: unknown): unknown {
  if (expected === '<number>' && typeof actual === 'number') return expected;
  if (Object(actual) !== actual || Object(expected) !== expected) return actual;
  if (Array.isArray(actual) && Array.isArray(expected)) return actual.map((item, at) => partOf(item, expected[at]));
  return Object.fromEntries(Object.entries(expected).map(([key, value]) => [key, partOf(actual[key], value)]));
}

const flags = await flagsOf('.');

for (const release of releases) {
  describe(`the command of ${release}`, { concurrency: 2 }, () => {
    test('its flags are listed, with their choices and defaults', () => {
      const released = readFrozen(release, 'flags.txt').trimEnd().split('\n');
      const missing = released.filter((line) => !flags.includes(line));
      assert.deepEqual(missing, []);
    });

    for (const { args, outputs } of JSON.parse(readFrozen(release, 'commands.json')) as Run[]) {
      const isSlow = /^(compare|sweep) /.test(args);
      (isSlow ? itInSoak : test)(`stmbench7 ${args}`, async () => {
        const project = new Project();
        const stdout = await project.node(commandOf('.'), ...args.split(' '));
        for (const [name, expected] of Object.entries(outputs)) {
          const text = name === 'stdout' ? stdout : readFileSync(project.path(name), 'utf8');
          if (Array.isArray(expected)) for (const pattern of expected) assert.match(text, new RegExp(pattern, 'm'));
          else assert.deepEqual(partOf(JSON.parse(text), expected), expected);
        }
      });
    }
  });
}
