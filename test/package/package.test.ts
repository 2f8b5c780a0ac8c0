// The packed tarball, installed into an empty folder and into a copy of examples/. The suites share those two installs.

import assert from 'node:assert/strict';
import { cpSync, readdirSync, symlinkSync } from 'node:fs';
import { basename, sep } from 'node:path';
import { describe, test } from 'node:test';
import { buildSync } from 'esbuild';
import { sized } from '../soak/size.js';
import { testApi } from './api.js';
import { testBrowserBuild } from './browser.js';
import { checkCommand, checkCompiles, PROGRAM_OUTPUT, TYPESCRIPT_7 } from './consumer.js';
import { testExamples } from './examples.js';
import { Project, pack } from './project.js';
import { addStory, MANUAL, TOOLCHAINS } from './toolchains.js';

const { tarball, files } = await pack();
const app = new Project();
const examples = new Project();
const LEFT_BEHIND = ['node_modules', 'build', 'package-lock.json'];
cpSync('examples', examples.folder, { recursive: true, filter: (path) => !LEFT_BEHIND.includes(basename(path)) });
await Promise.all([app.install(tarball), examples.install('--include=dev', tarball)]);

for (const fixture of ['program.mts', 'both-ways.mjs', 'required.cjs']) app.addFixture(fixture);
app.addFixture('program.mts', 'program.cts');
const ONE_RUNTIME = { undone: true, different: [] };

describe('the tarball', () => {
  test('holds the build and the manual, and no tests or sources', () => {
    const expected = /^(package\.json|README\.md|LICENSE|docs\/.*|dist\/.*(\.c?js|\.d\.ts|package\.json))$/;
    const unexpected = files.filter((file) => !expected.test(file) || /\btest\b|types\/.*stmbench7/.test(file));
    assert.deepEqual(unexpected, []);
    assert.ok(files.includes('LICENSE'));
  });

  test('declares nothing of the engine', () => {
    assert.ok(files.some((file) => file.endsWith('/box.d.ts')));
    const internal = files.filter((file) => /\/(transaction|vbox|layout|threads|table)\.d\.ts$/.test(file));
    assert.deepEqual(internal, []);
  });

  test('brings no peer of the benchmarks, and no tool', () => {
    const installed = readdirSync(app.path('node_modules')).filter((name) => !name.startsWith('.'));
    const ofProgressBar = ['ansi-regex', 'emoji-regex', 'is-fullwidth-code-point', 'string-width', 'strip-ansi'];
    assert.deepEqual(
      installed.filter((name) => !ofProgressBar.includes(name)),
      ['atom-stm', 'cli-progress', 'commander', 'fast-deep-equal', 'immutable', 'uplot'],
    );
  });

  test('gives npx the stmbench7 command', () => checkCommand(app));

  test('gives npx the atom-stm command', async () => {
    assert.match(await app.run('npx', '--no', '--', 'atom-stm', '--help'), /^Usage: atom-stm /);
  });

  test('gives import and require one runtime', async () => {
    assert.deepEqual(JSON.parse(await app.node('both-ways.mjs')), ONE_RUNTIME);
  });

  test('loads nothing of the command or of the databases with the library', async () => {
    const script = "import('atom-stm').then(() => console.log(JSON.stringify(Object.keys(require.cache))))";
    const loaded: string[] = JSON.parse(await app.node('--eval', script));
    const packages = new Set(loaded.map((file) => file.split(`node_modules${sep}`)[1].split(sep)[0]));
    assert.deepEqual([...packages].sort(), ['atom-stm', 'fast-deep-equal', 'immutable']);
    assert.doesNotMatch(loaded.join(), /stmbench7|durable|sequencer/);
  });
});

describe('a program with decorators', () => {
  const compilers = { 5: examples.path('node_modules/typescript/bin/tsc'), 7: TYPESCRIPT_7 };
  for (const [version, tsc] of Object.entries(compilers)) {
    if (sized(tsc !== TYPESCRIPT_7, false)) continue;
    test(`compiles with TypeScript ${version} under nodenext, and runs`, () => checkCompiles(app, tsc, `ts${version}`));

    test(`passes TypeScript ${version} under bundler resolution`, async () => {
      const flags =
        '--noEmit --strict --skipDefaultLibCheck --target es2022 --module esnext --moduleResolution bundler';
      assert.equal(await app.node(tsc, ...flags.split(' '), 'program.mts'), '');
    });
  }

  for (const file of ['program.mts', 'program.cts']) {
    test(`runs in tsx as ${file}`, async () => {
      assert.equal(await app.node(examples.path('node_modules/.bin/tsx'), file), PROGRAM_OUTPUT);
    });
  }

  for (const format of ['esm', 'cjs'] as const) {
    test(`runs when esbuild has bundled it as ${format}, on one runtime`, async () => {
      const elsewhere = new Project();
      const outfile = elsewhere.path(format === 'esm' ? 'bundle.mjs' : 'bundle.cjs');
      const bundleAndRun = (entry: string) => {
        buildSync({
          entryPoints: [app.path(entry)],
          outfile,
          format,
          bundle: true,
          platform: 'node',
          target: 'node20',
        });
        return elsewhere.node(outfile);
      };
      assert.equal(await bundleAndRun('program.mts'), PROGRAM_OUTPUT);
      assert.deepEqual(JSON.parse(await bundleAndRun('both-ways.mjs')), ONE_RUNTIME);
    });
  }
});

describe('toolchains', () => {
  test('the manual has a row for each that is tested, and no other', () => {
    const rows = [...MANUAL.matchAll(/^\| (.*?) +\|/gm)].slice(2).map(([, name]) => name);
    assert.deepEqual(rows, Object.keys(TOOLCHAINS));
  });

  for (const [name, { packages, check }] of Object.entries(TOOLCHAINS)) {
    if (packages !== undefined) continue;
    test(name, () => {
      const project = new Project();
      symlinkSync(examples.path('node_modules'), project.path('node_modules'), 'junction');
      addStory(project);
      return check(project);
    });
  }
});

describe('the build for browsers', () => testBrowserBuild(app));
describe('the public API', () => testApi(examples));
describe('the examples', () => testExamples(examples));
