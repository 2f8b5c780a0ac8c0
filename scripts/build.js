// Builds dist/. Runs under plain npm too, as the `prepare` step of an install from a git URL.
import { spawnSync } from 'node:child_process';
import { chmodSync, cpSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

const require = createRequire(import.meta.url);
process.chdir(fileURLToPath(new URL('..', import.meta.url)));

function compile() {
  const tsc = join(dirname(require.resolve('typescript/package.json')), 'bin/tsc');
  const { status } = spawnSync(process.execPath, [tsc], { stdio: 'inherit' });
  if (status !== 0) process.exit(1);
}

function bundle(entry, outfile, format) {
  buildSync({
    entryPoints: [join('build/js', entry)],
    outfile,
    format,
    bundle: true,
    platform: 'node',
    target: 'node20',
    packages: 'external',
    tsconfigRaw: {},
    logLevel: 'warning',
  });
}

/** Node gets one CommonJS runtime, which `import` re-exports. Bundlers get one ES module for both. */
function buildLibrary() {
  bundle('src/index.js', 'dist/index.cjs', 'cjs');
  bundle('src/index.js', 'dist/bundler.js', 'esm');
  const names = Object.keys(require('../dist/index.cjs')).join(', ');
  writeFileSync('dist/index.js', `export { ${names} } from './index.cjs';\n`);

  cpSync('build/types', 'dist/types', { recursive: true, filter: (path) => !path.endsWith('stmbench7') });
  writeFileSync('dist/types/package.json', '{ "type": "commonjs" }\n');
  writeFileSync('dist/index.d.ts', "export * from './types/src/index.js';\n");
}

function buildBenchmark() {
  for (const name of ['cli', 'worker']) bundle(`packages/stmbench7/src/${name}.js`, `dist/stmbench7/${name}.js`, 'esm');
  bundle('packages/stmbench7/src/sweep/report/browser.js', 'dist/stmbench7/browser.js', 'iife');
  chmodSync('dist/stmbench7/cli.js', 0o755);
}

for (const folder of ['dist', 'build/js', 'build/types']) rmSync(folder, { recursive: true, force: true });
compile();
buildLibrary();
buildBenchmark();
