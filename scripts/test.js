// Runs the tests against dist/: `node scripts/test.js [--soak] [part of a path ...]`.
// Every .ts file in a test folder is first compiled to the same place under build/tests/, workers included.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { buildSync } from 'esbuild';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
const { values, positionals } = parseArgs({ options: { soak: { type: 'boolean' } }, allowPositionals: true });

const outdir = 'build/tests';
const sources = ['test', ...readdirSync('packages').map((name) => join('packages', name, 'test'))]
  .filter((folder) => existsSync(folder))
  .flatMap((folder) => readdirSync(folder, { recursive: true }).map((file) => join(folder, file)))
  .filter((file) => file.endsWith('.ts') && !file.includes('fixtures'));

rmSync(outdir, { recursive: true, force: true });
buildSync({
  entryPoints: sources,
  outdir,
  outbase: '.',
  bundle: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  packages: 'external',
  sourcemap: 'inline',
  tsconfigRaw: {},
  logLevel: 'error',
});

const tests = sources
  .filter((file) => file.endsWith('.test.ts') || (values.soak && file.endsWith('.soak.ts')))
  .filter((file) => positionals.length === 0 || positionals.some((part) => file.includes(part)))
  .map((file) => join(outdir, file.replace(/\.ts$/, '.js')));
if (tests.length === 0) throw new Error(`No test file matches ${positionals.join(' or ')}.`);

// Node 20 and 22 end a file that runs too long. Node 24 times each test from within, and so misses a blocked thread
// or a worker left running: the deadline of the whole run catches those.
const MINUTE = 60_000;
const limits = values.soak
  ? { concurrency: 1, file: 60 * MINUTE, run: 240 * MINUTE }
  : { concurrency: 2, file: 5 * MINUTE, run: 15 * MINUTE };

const flags = ['--test-reporter=spec', `--test-concurrency=${limits.concurrency}`, `--test-timeout=${limits.file}`];
// Node parses these certificates at the start of each of some 700 processes, and only npm needs them.
const { NODE_EXTRA_CA_CERTS, ...env } = process.env;
const { status, error } = spawnSync(process.execPath, ['--test', ...flags, ...tests], {
  env: { ...env, CERTS_FOR_NPM: NODE_EXTRA_CA_CERTS, SOAK: values.soak ? '1' : '' },
  stdio: 'inherit',
  timeout: limits.run,
});
if (error?.code === 'ETIMEDOUT') console.error(`A test hangs: the run was ended after ${limits.run / MINUTE} minutes.`);
else if (error) throw error;
process.exit(error ? 1 : (status ?? 1));
