// The build for browsers, as far as it can be shown without one.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { runInNewContext } from 'node:vm';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import type { Project } from './project.js';

const needsNode = (what: string) => `UsageError: ${what} needs Node`;

/** What fixtures/page.js comes to. */
export const PAGE_OUTCOME = {
  cart: { items: [['tea', 2]] },
  count: 0,
  job: 'brew',
  heard: [0, 6],
  others: [[1], [2], [[3, 4]]],
  errors: [
    'SyntaxError',
    "OptionError: The option 'name' of box() must be a string",
    ...['A SharedHeap', 'A transaction that awaits', 'A transaction that awaits', 'Waiting in atomic()'].map(needsNode),
    'TimeoutError',
  ],
};

export function bundleForPage(project: Project, contents: string): string {
  const stdin = { contents, resolveDir: project.folder };
  return buildSync({ stdin, bundle: true, minify: true, platform: 'browser', write: false }).outputFiles[0].text;
}

export function testBrowserBuild(project: Project): void {
  const bundleOf = (names: string) => bundleForPage(project, `import { ${names} } from 'atom-stm'; use(${names});`);

  for (const strings of [true, false]) {
    test(`works with none of Node's globals, ${strings ? 'with' : 'and without'} code from strings`, async () => {
      project.addFixture('page.js');
      const page = { setTimeout, clearTimeout, setInterval, clearInterval, performance, console, outcome: null };
      runInNewContext(bundleForPage(project, "import './page.js'"), page, { contextCodeGeneration: { strings } });
      assert.deepEqual(JSON.parse(await page.outcome), PAGE_OUTCOME);
    });
  }

  test('box and atomic weigh under 10 kB gzipped', (t) => {
    const { length } = gzipSync(bundleOf('box, atomic'));
    t.diagnostic(`${length} bytes`);
    assert.ok(length < 10_000, `${length} bytes`);
  });

  test('has no part of Immutable.js or of the heap', (t) => {
    const everything = bundleForPage(project, "import * as library from 'atom-stm'; use(library);");
    t.diagnostic(`${gzipSync(everything).length} bytes in all`);
    assert.doesNotMatch(everything, /asMutable|compareExchange/);
  });
}
