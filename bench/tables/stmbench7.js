// The STMBench7 ratios. A job is one run of the `stmbench7` command, or of the Java original.
import { fileURLToPath } from 'node:url';
import { duration, megabytes, number, times } from '../harness/format.js';
import { runNode, runProgram } from '../harness/processes.js';
import { ratioOf } from '../harness/repeats.js';

export const DEFAULTS = { size: 'medium', length: 4, warmUp: 3, ops: 100_000, writeOps: 600 };

const CLI = fileURLToPath(new URL('../../dist/stmbench7/cli.js', import.meta.url));

const MIXES = {
  1: ['--no-rw-traversals', '--no-sms'],
  2: ['--no-traversals'],
  3: ['--no-traversals', '--no-sms'],
};

function job(flags, memo, threads) {
  const args = [...flags, '--memo', memo, '--threads', threads].map(String);
  function measure() {
    const { throughput, peakBytes, seconds, startUpSeconds, conflicts } = runNode([CLI, ...args, '--json']);
    return { throughput, peakBytes, seconds, startUpSeconds, conflicts };
  }
  return { name: `stmbench7 ${args.join(' ')}`, measure };
}

// Structural modifications wear the tree down, so runs that have them do the same number of operations over all their
// threads, and no warm-up, in which the faster would wear it further.
const operations = (total, threads) => ['--ops', Math.ceil(total / threads)];

function flagsOf(mix, { length, warmUp, ops }, threads) {
  return ['-w', 'r', ...MIXES[mix], ...(mix === 2 ? operations(ops, threads) : ['-l', length, '--warm-up', warmUp])];
}

function mixJob(mix, options, memo, threads = 2) {
  return job(['--size', options.size, ...flagsOf(mix, options, threads)], memo, threads);
}

function locksJob(mix, options) {
  const java = ['-Xms2G', '-Xmx8000M', '-cp', options.java, 'stmbench7.Benchmark', '-g', 'medium', '-t', 2];
  function measure() {
    const output = runProgram('java', [...java, ...flagsOf(mix, options, 2)].map(String));
    const found = output.match(/Total throughput: *([\d.]+)/);
    if (found === null) throw new Error(`It printed no total throughput:\n${output.slice(-500)}`);
    return { throughput: Number(found[1]) };
  }
  return { name: `mix ${mix}, Java locks`, measure };
}

function mixRow(mix, options) {
  function summarize(off, alone, paper, all) {
    const gains = {
      '2 threads against 1': ratioOf(off, alone, 'throughput'),
      '--memo paper against off': ratioOf(paper, off, 'throughput'),
      '--memo all against off': ratioOf(all, off, 'throughput'),
    };
    const peak = Math.max(...[off, paper, all].map(({ peakBytes }) => peakBytes));
    return {
      cells: [
        number(off.throughput),
        ...Object.values(gains).map(times),
        megabytes(peak),
        duration(off.startUpSeconds * 1e9),
      ],
      bars: Object.entries(gains).map(([label, ratio]) => ({ label: `mix ${mix}: ${label}`, ratio })),
    };
  }
  const jobs = [['off'], ['off', 1], ['paper'], ['all']].map((way) => mixJob(mix, options, ...way));
  return { name: `stmbench7-mix${mix}`, work: `mix ${mix}`, jobs, summarize };
}

function pairRow(name, work, jobs) {
  const summarize = (one, other) => ({
    cells: [number(one.throughput), times(ratioOf(one, other, 'throughput')), megabytes(one.peakBytes)],
  });
  return { name: `stmbench7-${name}`, work, jobs, summarize };
}

function crowdRow(options) {
  const jobs = [16, 2].map((threads) => mixJob(3, options, 'off', threads));
  return pairRow('crowd', 'mix 3, 16 threads against 2', jobs);
}

function locksRow(mix, options) {
  const jobs = [mixJob(mix, options, 'off'), locksJob(mix, options)];
  return pairRow(`mix${mix}-locks`, `mix ${mix}, against Java's locks`, jobs);
}

function writesRow(name, flags, ops, { size }) {
  const command = ['-w', 'w', ...flags];
  const jobs = ['all', 'off'].map((memo) => job(['--size', size, ...command, ...operations(ops, 2)], memo, 2));
  return { ...pairRow(name, `\`${command.join(' ')}\`, \`--memo all\` against \`off\``, jobs), isExtra: true };
}

export function stmbench7(options) {
  const mixes = [1, 2, 3];
  return [
    {
      title: 'STMBench7',
      columns: ['operations a second', 'against 1 thread', '`--memo paper`', '`--memo all`', 'peak memory', 'start-up'],
      rows: mixes.map((mix) => mixRow(mix, options)),
      chart: { file: 'stmbench7.svg', title: 'STMBench7: what a second thread and memoization gain' },
    },
    {
      title: 'STMBench7 in other settings',
      columns: ['operations a second', 'ratio', 'peak memory'],
      rows: [
        crowdRow(options),
        ...(options.java === undefined ? [] : mixes.map((mix) => locksRow(mix, options))),
        writesRow('writes-long', [], options.writeOps, options),
        writesRow('writes-short', ['--no-traversals'], Math.ceil(options.ops / 4), options),
      ],
    },
  ];
}
