// Runs the built `stmbench7` command and compares its runs.
import { fileURLToPath } from 'node:url';
import { Option } from 'commander';
import { benchmarkCommand, count, nonNegative, positive } from './harness/command.js';
import { runNode, runProgram } from './harness/processes.js';
import { report, select } from './harness/report.js';
import { stmbench7 } from './tables/stmbench7.js';

const CLI = fileURLToPath(new URL('../dist/stmbench7/cli.js', import.meta.url));

function measure({ args }) {
  const { throughput, peakBytes, seconds, startUpSeconds, conflicts } = runNode([CLI, ...args, '--json']);
  return { throughput, peakBytes, seconds, startUpSeconds, conflicts };
}

function measureJava({ args }, classPath) {
  const output = runProgram('java', ['-Xms2G', '-Xmx8000M', '-cp', classPath, 'stmbench7.Benchmark', ...args]);
  const found = output.match(/Total throughput: *([\d.]+)/);
  if (found === null) throw new Error(`It printed no total throughput:\n${output.slice(-500)}`);
  return { throughput: Number(found[1]) };
}

function run(filters, options, command) {
  if (options.java !== undefined && options.size !== 'medium')
    command.error('The Java original has only --size medium.');
  const measureJob = (job) => (job.isJava ? measureJava(job, options.java) : measure(job));
  report(select([stmbench7(options)], filters), measureJob, options);
}

benchmarkCommand('Runs the built stmbench7 command, and prints its ratios.')
  .option('-l, --length <seconds>', 'how long to measure mixes 1 and 3', positive, 10)
  .option('--warm-up <seconds>', 'how long to run mixes 1 and 3 first', nonNegative, 3)
  .option('--ops <count>', 'operations of all threads in mix 2; writes-short does a quarter', count, 160_000)
  .option('--write-ops <count>', 'operations of all threads in writes-long', count, 600)
  .addOption(new Option('--size <name>', 'size of the design').choices(['tiny', 'small', 'medium']).default('medium'))
  .option('--java <class path>', 'also run the Java original, from these classes, with its medium-grained locks')
  .action(run)
  .parse();
