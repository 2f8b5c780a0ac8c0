// The STMBench7 ratios, with the targets. A job is one run of the `stmbench7` command, or of the Java original.
import { duration, megabytes, number, times } from '../harness/format.js';
import { ratioOf } from '../harness/repeats.js';

const MIXES = {
  1: { flags: ['--no-rw-traversals', '--no-sms'], overLocks: 2.5, memoized: 20, twoThreads: 1.8 },
  2: { flags: ['--no-traversals'], overLocks: 1.3, memoized: 1.8, twoThreads: 1.7 },
  3: { flags: ['--no-traversals', '--no-sms'], overLocks: 1.3, memoized: 2.5, twoThreads: 1.8 },
};

function ratioRow(name, work, jobs, target) {
  function judge(ours, theirs) {
    const ratio = ratioOf(ours, theirs, 'throughput');
    const cells = [`${number(ours.throughput)} / ${number(theirs.throughput)}`, times(ratio)];
    if (target === undefined) return { cells, ratio };
    return { cells: [...cells, `at least ${target}`], ratio, met: ratio.median >= target };
  }
  return { name, work, jobs, judge };
}

function memoryRow(name, work, jobs, target = 1e9) {
  function judge(...runs) {
    const peak = Math.max(...runs.map(({ peakBytes }) => peakBytes));
    return { cells: ['', megabytes(peak), `under ${megabytes(target)}`], met: peak < target };
  }
  return { name, work, jobs, judge };
}

function startUpRow(name, job) {
  const judge = ({ startUpSeconds }) => ({
    cells: ['', duration(startUpSeconds * 1e9), 'under 2.5 s'],
    met: startUpSeconds < 2.5,
  });
  return { name, work: 'start-up', jobs: [job], judge };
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
  const args = ['-g', 'medium', '-t', 2, '-w', 'r', ...MIXES[mix].flags, ...limit].map(String);
  return { name: `mix ${mix}, Java locks`, args, isJava: true };
}

function mixRows(mix, options) {
  const { size, length, warmUp, ops, java } = options;
  const { flags, overLocks, memoized, twoThreads } = MIXES[mix];
  const limitOf = mix === 2 ? byOperations(ops) : () => ['--length', length, '--warm-up', warmUp];
  const run = jobsOf(`mix ${mix}`, ['--size', size, '--workload', 'r', ...flags], limitOf);
  const [off, paper, all] = ['off', 'paper', 'all'].map((memo) => run(memo));
  const overJava = ratioRow(`mix${mix}-locks`, '`--memo off` / Java locks', [off, locksJob(mix, options)], overLocks);
  const crowded = [
    ratioRow('crowd-threads', 'mix 3, 16 threads / 2 threads', [run('off', 16), off], 0.6),
    memoryRow('crowd-memory', 'peak memory of 16 threads', [run('off', 16)], 1.5e9),
  ];
  return [
    ...(java === undefined ? [] : [overJava]),
    ratioRow(`mix${mix}-all`, '`--memo all` / `--memo off`', [all, off], memoized),
    ratioRow(`mix${mix}-threads`, '2 threads / 1 thread', [off, run('off', 1)], twoThreads),
    // The operations that the paper memoizes are too small a part of mixes 2 and 3 for a target.
    ratioRow(`mix${mix}-paper`, '`--memo paper` / `--memo off`', [paper, off], mix === 1 ? 10 : undefined),
    memoryRow(`mix${mix}-memory`, 'peak memory, the most of any `--memo`', [off, paper, all]),
    ...(mix === 3 ? [startUpRow('start-up', off), ...crowded] : []),
  ];
}

function writeRows(name, flags, ops, size) {
  const command = ['-w', 'w', ...flags];
  const run = jobsOf(command.join(' '), ['--size', size, ...command], byOperations(ops));
  const jobs = [run('all'), run('off')];
  return [
    ratioRow(`${name}-cost`, `\`${command.join(' ')}\`: \`--memo all\` / \`--memo off\``, jobs, 0.9),
    memoryRow(`${name}-memory`, 'peak memory, the more of the two', jobs),
  ];
}

export function stmbench7(options) {
  const { size, ops, writeOps } = options;
  return {
    title: `STMBench7, ${size}, with 2 threads and \`--memo off\` unless stated`,
    columns: ['operations a second', 'result', 'target'],
    rows: [
      ...[1, 2, 3].flatMap((mix) => mixRows(mix, options)),
      ...writeRows('writes-long', [], writeOps, size),
      ...writeRows('writes-short', ['--no-traversals'], Math.ceil(ops / 4), size),
    ],
  };
}
