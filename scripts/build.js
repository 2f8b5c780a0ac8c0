// Builds dist/, unless it is up to date, and prints nothing on standard output.
// Runs under plain npm too, as the `prepare` step of an install from a git URL.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { chmodSync, cpSync, existsSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, isAbsolute, join, relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';

const require = createRequire(import.meta.url);
process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const STAMP = 'build/fingerprint';
const ENTRY_POINTS = ['index', 'durable'];

/** A hash of everything that dist/ is made from. */
function fingerprint() {
  const packages = ['.', ...readdirSync('packages').map((name) => join('packages', name))];
  const manifests = packages.map((folder) => join(folder, 'package.json')).filter((file) => existsSync(file));
  const sources = packages
    .map((folder) => join(folder, 'src'))
    .filter((folder) => existsSync(folder))
    .flatMap((folder) => readdirSync(folder, { recursive: true }).map((file) => join(folder, file)))
    .filter((file) => file.endsWith('.ts'));
  const tools = ['typescript', 'esbuild'].map((name) => require.resolve(`${name}/package.json`));
  const hash = createHash('sha256');
  for (const file of [...manifests, 'tsconfig.json', 'scripts/build.js', ...tools, ...sources.sort()]) {
    hash.update(file).update(readFileSync(file));
  }
  return hash.digest('hex');
}

function compile() {
  const tsc = join(dirname(require.resolve('typescript/package.json')), 'bin/tsc');
  const { status } = spawnSync(process.execPath, [tsc], { stdio: ['ignore', process.stderr, process.stderr] });
  if (status !== 0) process.exit(1);
}

/** The workspace packages ship inside this one, so what tsc wrote must import them by path. */
function linkPackages(folder) {
  for (const file of readdirSync(folder, { recursive: true }).filter((name) => /\.[jt]s$/.test(name))) {
    const text = readFileSync(join(folder, file), 'utf8');
    const linked = text.replace(/(?<=(?:from |import[ (])['"])@atom-stm\/[^'"]+/g, (name) => {
      const path = relative(dirname(file), createRequire(resolve(file)).resolve(name));
      return path.replaceAll('\\', '/').replace(/\.ts$/, '.js');
    });
    if (linked !== text) writeFileSync(join(folder, file), linked);
  }
}

function bundle(entry, outfile, format, alias = {}) {
  buildSync({
    entryPoints: [join('build/js', entry)],
    outfile,
    format,
    // The sources are modules, and so strict. CommonJS would turn a receiver that is `undefined` into the global object.
    banner: { js: format === 'cjs' ? "'use strict';" : '' },
    bundle: true,
    platform: 'node',
    target: 'node20',
    packages: 'external',
    alias,
    tsconfigRaw: {},
    logLevel: 'warning',
  });
}

/** Node gets one CommonJS runtime, which `import` re-exports. Bundlers get one ES module for both. */
function buildLibrary() {
  bundle('src/index.js', 'dist/index.cjs', 'cjs');
  bundle('src/index.js', 'dist/bundler.js', 'esm');
  bundle('src/durable.js', 'dist/durable.cjs', 'cjs');
  bundle('packages/durable/src/sequencer/main.js', 'dist/sequencer.cjs', 'cjs');
  for (const entry of ENTRY_POINTS) {
    const names = Object.keys(require(`../dist/${entry}.cjs`)).join(', ');
    // Node scans all of a CommonJS file that is imported for its exports. Through this one, each thread starts sooner.
    writeFileSync(`dist/${entry}.link.cjs`, `exports.all = require('./${entry}.cjs');\n`);
    writeFileSync(`dist/${entry}.js`, `import { all } from './${entry}.link.cjs';\nexport const { ${names} } = all;\n`);
  }
}

/** A browser gets the modules one by one, so that a bundler can leave out those that a page does not use. */
function buildForBrowsers() {
  const folder = 'build/browser';
  cpSync('build/js', folder, { recursive: true });
  for (const file of readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.browser.js'))) {
    renameSync(join(folder, file), join(folder, file.replace('.browser.js', '.js')));
  }
  // This fails if a module that is reached imports one of Node's, or something that a stand-in lacks.
  const { metafile } = buildSync({
    absWorkingDir: resolve(folder),
    entryPoints: ['src/index.js'],
    bundle: true,
    format: 'esm',
    platform: 'browser',
    external: ['fast-deep-equal'],
    write: false,
    metafile: true,
    tsconfigRaw: {},
    logLevel: 'warning',
  });
  for (const file of Object.keys(metafile.inputs)) cpSync(join(folder, file), join('dist/browser', file));
  const sideEffects = ['./src/index.js', './packages/stm/src/index.js', './packages/stm/src/copies.js'];
  writeFileSync('dist/browser/package.json', `${JSON.stringify({ type: 'module', sideEffects })}\n`);
}

/** The declarations are CommonJS like the runtime, so that `import` and `require` see the same classes. */
async function buildTypes() {
  const [{ rollup }, { dts }] = await Promise.all([import('rollup'), import('rollup-plugin-dts')]);
  const input = Object.fromEntries(
    ENTRY_POINTS.map((entry) => [`src/${entry}`, resolve(`build/types/src/${entry}.d.ts`)]),
  );
  // Only what users can reach is kept, so that they need no @types/node.
  const declarations = await rollup({
    input,
    plugins: [dts()],
    external: (name) => !name.startsWith('.') && !isAbsolute(name),
    treeshake: { moduleSideEffects: false },
  });
  await declarations.write({
    dir: 'dist/types',
    preserveModules: true,
    preserveModulesRoot: 'build/types',
    entryFileNames: ({ name }) => `${name.replace(/\.d$/, '')}.d.ts`,
  });
  writeFileSync('dist/types/package.json', '{ "type": "commonjs" }\n');
  for (const entry of ENTRY_POINTS) writeFileSync(`dist/${entry}.d.ts`, `export * from './types/src/${entry}.js';\n`);
}

/** It reads the format and also opens heaps, so it has one runtime of its own for both. */
function buildCommand() {
  bundle('packages/durable/src/command/main.js', 'dist/command.cjs', 'cjs', { 'atom-stm': './build/js/src/index.js' });
  chmodSync('dist/command.cjs', 0o755);
}

function buildBenchmark() {
  for (const name of ['cli', 'builder', 'worker', 'peer'])
    bundle(`packages/stmbench7/src/${name}.js`, `dist/stmbench7/${name}.js`, 'esm');
  bundle('packages/stmbench7/src/sweep/report/browser.js', 'dist/stmbench7/browser.js', 'iife');
  chmodSync('dist/stmbench7/cli.js', 0o755);
}

const wanted = fingerprint();
const isUpToDate = existsSync('dist') && existsSync(STAMP) && readFileSync(STAMP, 'utf8') === wanted;
if (!isUpToDate) {
  for (const path of [STAMP, 'dist', 'build/js', 'build/browser', 'build/types'])
    rmSync(path, { recursive: true, force: true });
  compile();
  linkPackages('build/js');
  linkPackages('build/types');
  buildLibrary();
  buildForBrowsers();
  await buildTypes();
  buildCommand();
  buildBenchmark();
  writeFileSync(STAMP, wanted);
}
