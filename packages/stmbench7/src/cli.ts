#!/usr/bin/env node
import { Command } from 'commander';
import { defineCompare } from './commands/compare.js';
import { defineRun } from './commands/run.js';
import { defineSweep } from './commands/sweep.js';
import { BenchmarkError, INTERRUPTED_EXIT_CODE, Interrupted } from './errors.js';

/** Keeps a usage error to one line, and adds what is allowed where the parser does not. */
function explainErrors(command: Command): void {
  const flags = command.options.map(({ long }) => long).join(', ');
  const commands = command.commands.map((subcommand) => subcommand.name()).join(', ');
  command.showSuggestionAfterError(false).configureOutput({
    outputError(text, write) {
      const message = text.trim().replaceAll(/\s*\n\s*/g, ' ');
      if (!/^error: (unknown option|too many arguments)/.test(message)) return write(`${message}\n`);
      const orCommands = commands && `, or first one of the commands ${commands}`;
      write(`${message.replace(/\.$/, '')}. Allowed are ${flags}${orCommands}.\n`);
    },
  });
}

const program = new Command('stmbench7')
  .description('Runs STMBench7 on worker threads over one shared transactional heap.')
  .enablePositionalOptions();
defineRun(program);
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
