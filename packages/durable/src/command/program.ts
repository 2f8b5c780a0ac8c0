// The subcommands, with their help.
import { Command } from 'commander';
import { checkAction, compactAction, copyAction, dumpAction, inspectAction, loadAction } from './actions.js';
import { MAX_DEPTH } from './dumps/decoder.js';
import { MAX_LINE_CHARACTERS } from './dumps/load.js';
import { showCount } from './terminal/escapes.js';
import { tell, write } from './terminal/output.js';

const STORE = 'the path of a SQLite file, or a postgres:// URL';
const FORCE = 'replace the heap if it is there; stop the processes that use it first';

const EXAMPLES: Readonly<Record<string, readonly string[]>> = {
  inspect: ['shop.db', 'shop.db orders.17.status', `shop.db 'hosts."a.example"' --json`],
  check: ['postgres://app@localhost/shop --name orders'],
  copy: ['shop.db backup.db', 'backup.db postgres://app@localhost/shop --force'],
  dump: ['shop.db > shop.jsonl'],
  load: ['restored.db < shop.jsonl'],
  compact: ['shop.db'],
};

export function makeProgram(version: string): Command {
  const program = new Command('atom-stm')
    .description('Looks at, verifies, copies and compacts durable heaps. It needs none of your classes.')
    .version(version)
    .exitOverride()
    .configureOutput({ writeOut: write, outputError: (text) => tell(`${text.trim().replace(/\.$/, '')}. See --help.`) })
    .addHelpText('after', `${examplesOf(Object.keys(EXAMPLES))}\n\nTo keep a password out of the URL, set PGPASSWORD.`);
  const add = (name: string, summary: string, details: string): Command =>
    program
      .command(name)
      .summary(summary)
      .description(details)
      .option('--name <name>', 'the heap within the store (default: "default")')
      .addHelpText('after', examplesOf([name]));

  add(
    'inspect',
    'show heaps, roots and classes, or the value at a path',
    'Shows the heaps of a store, and the roots and classes of one with their fields, counts and bytes. With a path, it shows the value there.',
  )
    .argument('<store>', STORE)
    .argument('[path]', 'a root, and then fields, keys or positions, with dots between them')
    .option('--json', 'print JSON, with all items of a collection')
    .action(inspectAction);
  add(
    'check',
    'verify checksums, seals and references',
    'Verifies checksums, seals and references. If there is damage, it names the first and exits with 1.',
  )
    .argument('<store>', STORE)
    .action(checkAction);
  add(
    'copy',
    'back up, restore or move a heap',
    'Copies a heap as it stands at one moment, while processes go on writing to it. The copy appears whole or not at all.',
  )
    .argument('<from>', STORE)
    .argument('<to>', STORE)
    .option('--force', FORCE)
    .action(copyAction);
  add(
    'dump',
    'write a heap to standard output, as lines of JSON',
    'Writes all that the roots reach to standard output, as lines of JSON from which load makes the same heap.',
  )
    .argument('<store>', STORE)
    .action(dumpAction);
  add(
    'load',
    'make a heap from a dump on standard input',
    'Makes a heap from a dump on standard input. The heap appears whole or not at all. A line may have ' +
      `${showCount(MAX_LINE_CHARACTERS)} characters, and a value ${showCount(MAX_DEPTH)} levels.`,
  )
    .argument('<store>', STORE)
    .option('--force', FORCE)
    .action(loadAction);
  add(
    'compact',
    'leave only a checkpoint of what the roots reach',
    'Collects garbage, takes a checkpoint and trims the whole log. Once every process has closed a SQLite file, it has no trace of deleted data.',
  )
    .argument('<store>', STORE)
    .action(compactAction);
  return program;
}

function examplesOf(names: readonly string[]): string {
  const lines = names.flatMap((name) => EXAMPLES[name].map((rest) => `  atom-stm ${name} ${rest}`));
  return `\nExamples:\n${lines.join('\n')}`;
}
