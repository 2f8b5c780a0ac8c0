// The React example and fixtures/page.js, built by Vite and run in Chromium.
import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { pathToFileURL } from 'node:url';
import { PAGE_OUTCOME } from './browser.js';
import { chromium } from './programs.js';
import type { Project } from './project.js';

export async function checkInChromium(project: Project): Promise<void> {
  // If it is missing, that must show before there are servers, which would keep the test from ending.
  const executablePath = chromium();
  const { dependencies, devDependencies } = JSON.parse(readFileSync('examples/react/package.json', 'utf8'));
  const wanted = Object.entries({ ...dependencies, ...devDependencies }).filter(([name]) => name !== 'atom-stm');
  await project.install(...wanted.map(([name, range]) => `${name}@${range}`));
  const isSource = (path: string) => !/^(node_modules|dist|package.*\.json)$/.test(basename(path));
  cpSync('examples/react', project.folder, { recursive: true, filter: isSource });
  project.addFixture('page.js');
  project.write('page.html', '<link rel="icon" href="data:,"><script type="module" src="./page.js"></script>');

  const require = createRequire(project.path('package.json'));
  const vite = await import(pathToFileURL(require.resolve('vite')).href);
  const local = { host: '127.0.0.1', port: 0 };
  const input = ['index.html', 'page.html'].map((file) => project.path(file));
  const config = {
    root: project.folder,
    logLevel: 'error',
    server: local,
    preview: local,
    build: { rollupOptions: { input } },
  };
  await vite.build(config);
  const servers = [await vite.preview(config)];
  // A build leaves this at 'production'.
  process.env.NODE_ENV = 'development';
  servers.push(await (await vite.createServer(config)).listen());

  const browser = await require('playwright-core').chromium.launch({ executablePath });
  try {
    for (const { resolvedUrls } of servers) await visit(await browser.newPage(), resolvedUrls.local[0]);
  } finally {
    await browser.close();
    await Promise.all(servers.map((server) => server.close()));
  }
}

async function visit(page, url: string): Promise<void> {
  const complaints = [];
  page.on('pageerror', (error) => complaints.push(error.message));
  page.on('console', (message) => /error|warning/.test(message.type()) && complaints.push(message.text()));
  const shows = (text: string) => page.getByText(text, { exact: true }).waitFor();

  await page.goto(url);
  await shows('4 free, 0 waiting');
  await page.getByLabel('A2').click();
  await shows('3 free, 0 waiting');
  await page.getByRole('button').click();
  await shows('1 free, 0 waiting');
  await page.getByRole('button').click();
  await shows('1 free, 1 waiting');
  await page.getByLabel('A2').click();
  await shows('0 free, 0 waiting');
  assert.equal(await page.locator('input:checked').count(), 4);

  await page.goto(`${url}page.html`);
  assert.deepEqual(JSON.parse(await page.evaluate('outcome')), PAGE_OUTCOME);
  assert.deepEqual(complaints, []);
}
