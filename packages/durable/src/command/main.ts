#!/usr/bin/env node
// The command `atom-stm`.
import { createRequire } from 'node:module';
import { describeError } from '@atom-stm/stm/replication';
import { CommanderError } from 'commander';
import { makeProgram } from './program.js';
import { flush, OutputClosed, tell } from './terminal/output.js';

/** The exit code of a program that SIGPIPE has ended. */
const OUTPUT_CLOSED = 141;

async function main(): Promise<void> {
  try {
    await makeProgram(createRequire(__filename)('../package.json').version).parseAsync();
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    process.exitCode = error.exitCode;
  }
  flush();
}

function fail(error: unknown): void {
  process.exitCode = error instanceof OutputClosed ? OUTPUT_CLOSED : 1;
  if (!(error instanceof OutputClosed)) tell(`error: ${error instanceof Error ? error.message : describeError(error)}`);
}

// Node warns that its SQLite is experimental, and whatever a heap warns of ends in an error here.
process.removeAllListeners('warning');
process.stderr.on('error', () => {});
process.on('uncaughtException', (error) => {
  fail(error);
  process.exit();
});
main().catch(fail);
