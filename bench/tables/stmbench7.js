// The STMBench7 ratios. A job is one run of the `stmbench7` command, or of the Java original.
import { duration, megabytes, number, times } from '../harness/format.js';
import { ratioOf } from '../harness/repeats.js';

const MIXES = {
  1: ['--no-rw-traversals', '--no-sms'],
  2: ['--no-traversals'],
  3: ['--no-traversals', '--no-sms'],
};

function ratioRow(name, work, jobs) {
  function summarize(ours, theirs) {
    const ratio = ratioOf(ours, theirs, 'throughput');
    const cells = [`${number(ours.throughput)} / ${number(theirs.throughput)}`, times(ratio)];
    return { cells, ratio };
  }
  return { name, work, jobs, summarize };
}

function memoryRow(name, work, jobs) {
  function summarize(...runs) {
    const peak = Math.max(...runs.map(({ peakBytes }) => peakBytes));
    return { cells: ['', megabytes(peak)] };
  }
  return { name, work, jobs, summarize };
}

function startUpRow(name, job) {
  const summarize = ({ startUpSeconds }) => ({ cells: ['', duration(startUpSeconds * 1e9)] });
  return { name, work: 'start-up', jobs: [job], summarize };
}

/** Gives the maker of one workload's jobs. `limitOf(threads)` gives the flags that end a run. */
function jobsOf(label, flags, limitOf) {
  return (memo, threads = 2) => ({
    name: `${label}, memo ${memo}, threads ${threads}`,
    args: [...flags, '--memo', memo, '--threads', threads, ...limitOf(threads)].map(String),
  });
}

// Structural modifications wear the tree down, so runs that have them do the same number of operations over all their
// threads, and no warm-up, in which the faster would wear it further.
const byOperations = (total) => (threads) => ['--ops', Math.ceil(total / threads)];

function locksJob(mix, { length, warmUp, ops }) {
  const limit = mix === 2 ? byOperations(ops)(2) : ['-l', length, '--warm-up', warmUp];
  const args = ['-g', 'medium', '-t', 2, '-w', 'r', ...MIXES[mix], ...limit].map(String);
  return { name: `mix ${mix}, Java locks`, args, isJava: true };
}

function mixRows(mix, options) {
  const { size, length, warmUp, ops, java } = options;
  const flags = MIXES[mix];
  const limitOf = mix === 2 ? byOperations(ops) : () => ['--length', length, '--warm-up', warmUp];
  const run = jobsOf(`mix ${mix}`, ['--size', size, '--workload', 'r', ...flags], limitOf);
  const [off, paper, all] = ['off', 'paper', 'all'].map((memo) => run(memo));
  const overJava = ratioRow(`mix${mix}-locks`, '`--memo off` / Java locks', [off, locksJob(mix, options)]);
  const crowded = [
    ratioRow('crowd-threads', 'mix 3, 16 threads / 2 threads', [run('off', 16), off]),
    memoryRow('crowd-memory', 'peak memory of 16 threads', [run('off', 16)]),
  ];
  return [
    ...(java === undefined ? [] : [overJava]),
    ratioRow(`mix${mix}-all`, '`--memo all` / `--memo off`', [all, off]),
    ratioRow(`mix${mix}-threads`, '2 threads / 1 thread', [off, run('off', 1)]),
    ratioRow(`mix${mix}-paper`, '`--memo paper` / `--memo off`', [paper, off]),
    memoryRow(`mix${mix}-memory`, 'peak memory, the most of any `--memo`', [off, paper, all]),
    ...(mix === 3 ? [startUpRow('start-up', off), ...crowded] : []),
  ];
}

function writeRows(name, flags, ops, size) {
  const command = ['-w', 'w', ...flags];
  const run = jobsOf(command.join(' '), ['--size', size, ...command], byOperations(ops));
  const jobs = [run('all'), run('off')];
  return [
    ratioRow(`${name}-cost`, `\`${command.join(' ')}\`: \`--memo all\` / \`--memo off\``, jobs),
    memoryRow(`${name}-memory`, 'peak memory, the more of the two', jobs),
  ];
}

export function stmbench7(options) {
  const { size, ops, writeOps } = options;
  return {
    title: `STMBench7, ${size}, with 2 threads and \`--memo off\` unless stated`,
    columns: ['operations a second', 'result'],
    rows: [
      ...[1, 2, 3].flatMap((mix) => mixRows(mix, options)),
      ...writeRows('writes-long', [], writeOps, size),
      ...writeRows('writes-short', ['--no-traversals'], Math.ceil(ops / 4), size),
    ],
  };
}
