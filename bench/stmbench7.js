// The STMBench7 tables alone, with other settings than the performance page's, or beside the Java original.
import { Option } from 'commander';
import { benchmarkCommand, count, nonNegative, positive } from './harness/command.js';
import { report, select } from './harness/report.js';
import { DEFAULTS, stmbench7 } from './tables/stmbench7.js';

function run(filters, options, command) {
  if (options.java !== undefined && options.size !== 'medium')
    command.error('The Java original has only --size medium.');
  report(select(stmbench7(options), filters), options);
}

const SIZES = ['tiny', 'small', 'medium'];

benchmarkCommand('Runs the built stmbench7 command, and prints its ratios.')
  .option('-l, --length <seconds>', 'how long to measure mixes 1 and 3', positive, DEFAULTS.length)
  .option('--warm-up <seconds>', 'how long to run mixes 1 and 3 first', nonNegative, DEFAULTS.warmUp)
  .option('--ops <count>', 'operations of all threads in mix 2; writes-short does a quarter', count, DEFAULTS.ops)
  .option('--write-ops <count>', 'operations of all threads in writes-long', count, DEFAULTS.writeOps)
  .addOption(new Option('--size <name>', 'size of the design').choices(SIZES).default(DEFAULTS.size))
  .option('--java <class path>', 'also run the Java original, from these classes, with its medium-grained locks')
  .action(run)
  .parse();
