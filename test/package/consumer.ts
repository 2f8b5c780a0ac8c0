// What must work in a project that has installed the package and nothing else, however it came.
import assert from 'node:assert/strict';
import { resolve } from 'node:path';
import type { Project } from './project.js';

export const TYPESCRIPT_7 = resolve('node_modules/typescript/bin/tsc');

/** What fixtures/program.mts prints. */
export const PROGRAM_OUTPUT = 'balance 70, statement 70, hits 1, queued 30\n';

/** Compiles the program as an ES module and as CommonJS, with no @types/node and every declaration checked, and runs both. */
export async function checkCompiles(project: Project, tsc: string, outDir: string): Promise<void> {
  const compilerOptions = { target: 'es2022', module: 'nodenext', strict: true, types: [], outDir };
  const files = [`${outDir}.mts`, `${outDir}.cts`];
  for (const file of files) project.addFixture('program.mts', file);
  project.write(`${outDir}.json`, JSON.stringify({ compilerOptions, files }));
  await project.node(tsc, '--project', `${outDir}.json`, '--skipDefaultLibCheck');
  for (const extension of ['mjs', 'cjs']) {
    assert.equal(await project.node(`${outDir}/${outDir}.${extension}`), PROGRAM_OUTPUT);
  }
}

export async function checkCommand(project: Project): Promise<void> {
  const args = '--size tiny --threads 2 --ops 200 --memo paper --json'.split(' ');
  // With --no, a missing command is an error rather than a download.
  const { throughput } = JSON.parse(await project.run('npx', '--no', '--', 'stmbench7', ...args));
  assert.ok(throughput > 0);
}
