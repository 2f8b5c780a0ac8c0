import assert from 'node:assert/strict';
import { mkdirSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { test } from 'node:test';
import { Project } from '../package/project.js';
import { readFrozen, releases } from './releases.js';

const require = createRequire(import.meta.url);

// The lister needs the compiler API, which only the reference's TypeScript has.
const project = new Project();
mkdirSync(project.path('node_modules'));
symlinkSync(resolve('.'), project.path('node_modules/atom-stm'), 'junction');
symlinkSync(resolve('tools/reference/node_modules/typescript'), project.path('node_modules/typescript'), 'junction');
project.addFixture('list-exports.mjs');
const declared = JSON.parse(await project.node('list-exports.mjs'));

interface Export {
  readonly entry: string;
  readonly kind: string;
  readonly name: string;
  readonly members: readonly { name: string }[];
}

function parse(list: string): Export[] {
  return list.split(/^(?=\S)/m).map((lines) => {
    const [head, ...members] = lines.trimEnd().split('\n  ');
    const [kind, name, , entry = 'atom-stm'] = head.split(' ');
    return { entry, kind, name, members: members.map((member) => ({ name: member })) };
  });
}

/** What a program can name. A class is a value and a type, and a function may become a constant. */
function namesOf({ entry, kind, name, members }: Export): string[] {
  const uses = { class: ['value', 'type'], type: ['type'] }[kind] ?? ['value'];
  return [...uses.map((use) => `${use} ${name} from ${entry}`), ...members.map((member) => `${name}: ${member.name}`)];
}

for (const release of releases) {
  const released = parse(readFrozen(release, 'exports.txt'));

  test(`every export and member of ${release} is declared`, () => {
    const present = new Set(declared.flatMap(namesOf));
    const missing = released.flatMap(namesOf).filter((name) => !present.has(name));
    assert.deepEqual(missing, []);
  });

  test(`every value of ${release} can be imported and required`, async () => {
    for (const { entry, name } of released.filter(({ kind }) => kind !== 'type')) {
      for (const module of [await import(entry), require(entry)]) assert.notEqual(module[name], undefined, name);
    }
  });
}
