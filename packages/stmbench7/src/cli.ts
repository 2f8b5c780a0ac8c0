#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command } from 'commander';
import { defineCompare } from './commands/compare.js';
import { defineRun } from './commands/run.js';
import { defineSweep } from './commands/sweep.js';
import { explainErrors } from './commands/usage-errors.js';
import { BenchmarkError, INTERRUPTED_EXIT_CODE, Interrupted } from './errors.js';

const program = new Command('stmbench7')
  .description('Runs STMBench7 on worker threads over one shared transactional heap.')
  .enablePositionalOptions();
defineRun(program);
program.version(createRequire(import.meta.url)('atom-stm/package.json').version);
defineCompare(program.command('compare').summary('compare memoization off and on, briefly'));
defineSweep(program.command('sweep').summary("redraw the ATOM paper's figures as JSON, CSV and HTML"));
for (const command of [program, ...program.commands]) explainErrors(command);

program.hook('preSubcommand', (_, subcommand) => {
  const stray = program.options.find((option) => program.getOptionValueSource(option.attributeName()) === 'cli');
  if (stray) throw new BenchmarkError(`${stray.long} comes before ${subcommand.name()}. Put the command first.`);
});

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof BenchmarkError)) throw error;
  console.error(`error: ${error.message}`);
  if (error.cause instanceof Error) console.error(error.cause.stack);
  process.exitCode = error instanceof Interrupted ? INTERRUPTED_EXIT_CODE : 1;
}
