import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { before, test } from 'node:test';
import * as library from 'atom-stm';
import * as durable from 'atom-stm/durable';
import type { Project } from './project.js';

const LIST = 'test/package/exports.txt';

interface Member {
  readonly name: string;
  readonly documented: boolean;
}

interface Export extends Member {
  readonly entry: string;
  readonly kind: 'class' | 'function' | 'const' | 'type';
  readonly members: readonly Member[];
}

/** `project` has the package and TypeScript 5, whose language service is what editors ask. */
export function testApi(project: Project): void {
  let exports: Export[];

  before(async () => {
    project.addFixture('list-exports.mjs');
    exports = JSON.parse(await project.node('list-exports.mjs'));
  });

  test('the exports are the listed ones', () => {
    const lines = exports.flatMap(({ entry, kind, name, members }) => [
      entry === 'atom-stm' ? `${kind} ${name}` : `${kind} ${name} from ${entry}`,
      ...members.map((member) => `  ${member.name}`),
    ]);
    if (process.env.UPDATE_EXPORTS) writeFileSync(LIST, `${lines.join('\n')}\n`);
    // To accept a change: UPDATE_EXPORTS=1 npx --yes pnpm@10 test test/package
    assert.deepEqual(lines, readFileSync(LIST, 'utf8').trimEnd().split(/\r?\n/));
  });

  test('the declared values are those that exist', () => {
    for (const [from, module] of Object.entries({ 'atom-stm': library, 'atom-stm/durable': durable })) {
      const declared = exports.filter(({ entry, kind }) => entry === from && kind !== 'type').map(({ name }) => name);
      assert.deepEqual(Object.keys(module), declared);
    }
  });

  test('every export and public member has a doc comment', () => {
    const all = exports.flatMap((owner) => [
      owner,
      ...owner.members.map((member) => ({ ...member, name: `${owner.name}.${member.name}` })),
    ]);
    const undocumented = all.filter(({ documented }) => !documented).map(({ name }) => name);
    assert.deepEqual(undocumented, []);
  });
}
