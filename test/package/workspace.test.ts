// The workspace packages ship inside the root package, which must therefore install what they need.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';

function dependenciesOf(folder: string): string[] {
  const { dependencies = {} } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
  return Object.entries(dependencies).map(([name, range]) => `${name}@${range}`);
}

test("the root package's dependencies are the third-party ones of the workspace packages", () => {
  const all = readdirSync('packages').flatMap((name) => dependenciesOf(`packages/${name}`));
  const thirdParty = new Set(all.filter((dependency) => !dependency.startsWith('@atom-stm/')));
  assert.deepEqual(dependenciesOf('.').sort(), [...thirdParty].sort());
});
