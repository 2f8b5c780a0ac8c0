// Runs the built `stmbench7` command for the ratios that have targets.
import { fileURLToPath } from 'node:url';
import { InvalidArgumentError, Option } from 'commander';
import { benchmarkCommand, count, nonNegative, positive } from './harness/command.js';
import { runNode } from './harness/processes.js';
import { report, select } from './harness/report.js';
import { stmbench7 } from './tables/stmbench7.js';

const CLI = fileURLToPath(new URL('../dist/stmbench7/cli.js', import.meta.url));

function measure({ args }) {
  const { throughput, peakBytes, seconds, conflicts } = runNode([CLI, ...args, '--json']);
  return { throughput, peakBytes, seconds, conflicts };
}

function oneForEachMix(text) {
  const throughputs = text.split(',').map(positive);
  if (throughputs.length !== 3) throw new InvalidArgumentError('Give three numbers, such as 336,8312,10034.');
  return throughputs;
}

benchmarkCommand('Runs the built stmbench7 command, and prints its ratios beside their targets.')
  .option('-l, --length <seconds>', 'how long to measure mixes 1 and 3', positive, 10)
  .option('--warm-up <seconds>', 'how long to run mixes 1 and 3 first', nonNegative, 3)
  .option('--ops <count>', 'operations of all threads in mix 2; writes-short does a quarter', count, 160_000)
  .option('--write-ops <count>', 'operations of all threads in writes-long', count, 600)
  .addOption(new Option('--size <name>', 'size of the design').choices(['tiny', 'small', 'medium']).default('medium'))
  .option('--jvstm <a,b,c>', "JVSTM's operations a second on 2 threads in mixes 1, 2 and 3", oneForEachMix)
  .action((filters, options) => report(select([stmbench7(options)], filters), measure, options))
  .parse();
