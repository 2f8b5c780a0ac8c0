import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { relativeLinksOf } from '../docs/markdown.js';
import { Project, run } from '../package/project.js';

const REFERENCE = 'docs/api';

const read = (file: string) => readFileSync(file, 'utf8').replaceAll('\r\n', '\n');
const pages = readdirSync(REFERENCE).sort();
const texts = pages.map((page) => read(join(REFERENCE, page)));

test('the committed reference is up to date', async () => {
  const { folder } = new Project();
  await run('.', process.execPath, 'tools/reference/generate.js', folder);
  const names = new Set([...pages, ...readdirSync(folder)]);
  const textIn = (place: string, name: string) => existsSync(join(place, name)) && read(join(place, name));
  const stale = [...names].filter((name) => textIn(folder, name) !== textIn(REFERENCE, name));
  assert.deepEqual(stale, [], `Out of date in ${REFERENCE}: ${stale.join(', ')}. Run: npx --yes pnpm@10 run docs`);
});

test('each entry point has a page, with a section for each of its values', async () => {
  const paths = Object.keys(JSON.parse(read('package.json')).exports).filter((path) => path !== './package.json');
  for (const entry of paths.map((path) => path.replace('.', 'atom-stm'))) {
    const page = texts.find((text) => text.startsWith(`# ${entry}\n`));
    assert.ok(page, `Add ${entry} to ENTRY_POINTS in tools/reference/generate.js.`);
    const sections = [...page.matchAll(/^### (\w+)/gm)].map(([, name]) => name);
    const missing = Object.keys(await import(entry)).filter((name) => !sections.includes(name));
    assert.deepEqual(missing, []);
  }
});

test('its links resolve', () => {
  const broken = pages.flatMap((page, at) =>
    relativeLinksOf(texts[at]).filter((link) => {
      const [path, anchor] = link.split('#');
      const target = join(REFERENCE, path || page);
      return !existsSync(target) || (anchor !== undefined && !read(target).includes(`<a id="${anchor}">`));
    }),
  );
  assert.deepEqual(broken, []);
});

test('it names no source file, and nothing internal', () => {
  assert.equal(texts.join('\n').match(/.*(Defined in|\.d\.ts|\/src\/|node_modules|@internal|^private ).*/gm), null);
});
