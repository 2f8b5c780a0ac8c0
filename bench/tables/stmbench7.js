// The STMBench7 ratios, with the targets. A job is one run of the `stmbench7` command.
import { megabytes, number } from '../harness/format.js';

const MIXES = {
  1: ['--no-rw-traversals', '--no-sms'],
  2: ['--no-traversals'],
  3: ['--no-traversals', '--no-sms'],
};

const throughputs = (ours, theirs) => `${number(ours)} / ${number(theirs)}`;

function verdict(ours, theirs, target) {
  const ratio = ours / theirs;
  return { cells: [throughputs(ours, theirs), number(ratio), `at least ${target}`], ratio, met: ratio >= target };
}

function ratioRow(name, work, jobs, target) {
  return { name, work, jobs, judge: (ours, theirs) => verdict(ours.throughput, theirs.throughput, target) };
}

function jvstmRow(name, work, job, jvstm, target) {
  const judge = ({ throughput }) =>
    jvstm === undefined
      ? { cells: [`${number(throughput)} / ?`, 'give --jvstm', `at least ${target}`] }
      : verdict(throughput, jvstm, target);
  return { name, work, jobs: [job], judge };
}

function memoryRow(name, work, jobs) {
  function judge(...runs) {
    const peak = Math.max(...runs.map(({ peakBytes }) => peakBytes));
    return { cells: ['', megabytes(peak), 'under 1,000 MB'], met: peak < 1e9 };
  }
  return { name, work, jobs, judge };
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

function mixRows(mix, { size, length, warmUp, ops, jvstm }) {
  const limitOf = mix === 2 ? byOperations(ops) : () => ['--length', length, '--warm-up', warmUp];
  const run = jobsOf(`mix ${mix}`, ['--size', size, '--workload', 'r', ...MIXES[mix]], limitOf);
  const [off, paper, all] = ['off', 'paper', 'all'].map((memo) => run(memo));
  const java = jvstm?.[mix - 1];
  return [
    jvstmRow(`mix${mix}-off`, '`--memo off` / JVSTM', off, java, 1.5),
    ratioRow(`mix${mix}-paper`, '`--memo paper` / `--memo off`', [paper, off], mix === 1 ? 10 : 1.3),
    jvstmRow(`mix${mix}-all`, '`--memo all` / JVSTM', all, java, mix === 1 ? 30 : 4),
    ratioRow(`mix${mix}-threads-2`, '2 threads / 1 thread', [off, run('off', 1)], mix === 1 ? 1.7 : 1.6),
    ratioRow(`mix${mix}-threads-16`, '16 threads / 2 threads', [run('off', 16), off], 0.8),
    memoryRow(`mix${mix}-memory`, 'peak memory, the most of any `--memo`', [off, paper, all]),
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
