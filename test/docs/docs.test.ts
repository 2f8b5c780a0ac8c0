// Every `js` and `ts` block of the manual is a whole program, which must end by itself and without an error.

import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { describe, test } from 'node:test';
import * as library from 'atom-stm';
import { transformSync } from 'esbuild';
import { readFrozen, releases } from '../compatibility/releases.js';
import { sized } from '../soak/size.js';
import { anchorsOf, blocksOf, relativeLinksOf } from './markdown.js';

// Inside the package, so that 'atom-stm' is its own build.
const PROGRAMS = join(process.cwd(), 'build/tests/doc-blocks');
const LOADERS: Record<string, 'js' | 'ts'> = { js: 'js', javascript: 'js', ts: 'ts', typescript: 'ts' };

const read = (file: string) => readFileSync(file, 'utf8').replaceAll('\r\n', '\n');
const pages = ['.', 'docs', 'examples'].flatMap((folder) =>
  readdirSync(folder)
    .filter((name) => name.endsWith('.md'))
    .map((name) => join(folder, name)),
);

// npm adds the last three to every tarball.
const SHIPPED: string[] = [...JSON.parse(read('package.json')).files, 'README.md', 'LICENSE', 'package.json'];
const isShipped = (path: string) => SHIPPED.some((entry) => path === entry || path.startsWith(entry + sep));

function resolve(page: string, link: string): { target: string; anchor: string | undefined } {
  const [path, anchor] = decodeURI(link).split('#');
  return { target: path === '' ? page : join(dirname(page), path), anchor };
}

const unshipped = (page: string, links: string[]) => links.filter((link) => !isShipped(resolve(page, link).target));

/** compatibility/programs.test.ts runs these, and checks what they print too. */
const released = releases.flatMap((release) => blocksOf(readFrozen(release, 'programs.md')));
const isReleased = (language: string, code: string) =>
  released.some((block) => block.language === language && block.code === code);

mkdirSync(PROGRAMS, { recursive: true });

for (const page of pages) {
  describe(page, () => {
    for (const { language, line, code } of blocksOf(read(page))) {
      const loader = LOADERS[language];
      if (loader === undefined || sized(isReleased(language, code), false)) continue;
      test(`the block at line ${line} runs`, () => {
        const file = join(PROGRAMS, `${page.replace(/\W/g, '-')}-${line}.mjs`);
        // JavaScript runs as it is written, so that syntax which Node lacks fails here as it would for a reader.
        writeFileSync(file, loader === 'js' ? code : transformSync(code, { loader, target: 'node20' }).code);
        const { status, stderr, error } = spawnSync(process.execPath, [file], {
          cwd: PROGRAMS,
          encoding: 'utf8',
          timeout: 60_000,
        });
        assert.equal(status, 0, `${page}:${line}\n${error ?? ''}${stderr}`);
      });
    }

    const links = relativeLinksOf(read(page));
    if (links.length === 0) return;
    test('its relative links resolve', () => {
      const broken = links.filter((link) => {
        const { target, anchor } = resolve(page, link);
        if (!existsSync(target)) return true;
        return anchor !== undefined && target.endsWith('.md') && !anchorsOf(read(target)).includes(anchor);
      });
      assert.deepEqual(broken, []);
    });

    if (!isShipped(page)) return;
    test('its relative links stay within the installed package', () => {
      assert.deepEqual(unshipped(page, links), []);
    });
  });
}

test('the page on errors has a row for each error class, and no other', () => {
  const rows = [...read('docs/errors.md').matchAll(/^\| `(\w+)`/gm)].map(([, name]) => name);
  const classes = Object.entries(library).filter(([, value]) => value.prototype instanceof Error);
  assert.deepEqual(rows.sort(), classes.map(([name]) => name).sort());
});

test('blocks, links and anchors are found, and not inside code', () => {
  const page = '# A `b`, c\n[x](y.md#z) `a[0](1)` [w](https://example.com)\n\n- item\n  ```js\n  f[0](2);\n  ```\n';
  assert.deepEqual(blocksOf(page), [{ language: 'js', line: 5, code: 'f[0](2);\n' }]);
  assert.deepEqual(relativeLinksOf(page), ['y.md#z']);
  assert.deepEqual(anchorsOf(page), ['a-b-c']);
});

test('a link to a file that is only in the repository is found', () => {
  const inside = ['#top', 'threads.md#garbage', 'mix-1.png', '../README.md', '../LICENSE'];
  const outside = ['../examples/README.md', '../docs-old/a.md', '../../README.md'];
  assert.deepEqual(unshipped(join('docs', 'page.md'), [...inside, ...outside]), outside);
});
