import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { describe, it } from 'node:test';
import { itInSoak } from '../../../test/soak/size.js';
import type { RunResult } from '../src/run/result.js';
import { outputOf, patchedCommand, resultOf, stmbench7 } from './command.js';

const WORKER = 'dist/stmbench7/worker.js';

/** Returns a command whose workers run a statement before their hundredth operation. */
function withMishap(statement: string): string {
  return patchedCommand(WORKER, /const outcome = client\.runNext\(\);/, `if (finished === 99) ${statement}; $&`);
}

const idsOf = ({ operations }: RunResult) => operations.map(({ id }) => id);
const memoizedIn = ({ operations }: RunResult) => operations.filter(({ memo }) => memo).map(({ id }) => id);

describe('a run', () => {
  it('counts every operation of every thread, of all 45 kinds', async () => {
    const result = await resultOf('--size tiny -w rw -t 2 --ops 3000');
    assert.equal(result.operations.length, 45);
    assert.equal(result.done + result.failed, 6000);
    assert.equal(result.throughput, result.done / result.seconds);
    assert.equal(result.memo.hits, 0);
    assert.deepEqual(memoizedIn(result), []);
    for (const { medianMs, worstMs } of result.operations) assert.ok(medianMs > 0 && medianMs <= worstMs);
  });

  it('leaves out the kinds of operation that it is told to', async () => {
    const withoutWriters = idsOf(await resultOf('--size tiny -w rw --ops 3000 --no-rw-traversals --no-sms'));
    const longOrStructural = (id: string) => /^(T|Q|SM)/.test(id);
    assert.deepEqual(withoutWriters.filter(longOrStructural), ['T1', 'T4', 'T6', 'Q6', 'Q7']);
    const withoutLong = idsOf(await resultOf('--size tiny -w rw --ops 3000 --no-traversals'));
    assert.deepEqual(withoutLong.filter(longOrStructural), ['SM1', 'SM2', 'SM3', 'SM4', 'SM5', 'SM6', 'SM7', 'SM8']);
  });

  it('never runs a reader twice', async () => {
    const { operations, conflicts } = await resultOf('--size tiny -w rw -t 4 --ops 500 --memo all');
    assert.ok(conflicts > 0);
    const readers = operations.filter(({ id }) => /^(T[146]|Q.|ST[1-59]|OP[1-8])$/.test(id));
    assert.deepEqual(new Set(readers.map((reader) => reader.conflicts)), new Set([0]));
  });

  it('prints tables, histograms and the throughput', async () => {
    const output = await outputOf('--size tiny --ops 2000 --memo paper --ttc-histograms');
    assert.match(output, /^operation +done +failed +conflicts +hit rate +median +worst$/m);
    assert.match(output, /^OP4 +\d+ +0 +0 +\d+\.\d% +[\d.]+ [µm]?s +[\d.]+ [µm]?s$/m);
    assert.match(output, /^memoized +hits +missed: new +stale +evicted +not cacheable +read set$/m);
    assert.match(output, /^Time to completion of T1\n +[\d.]+ [µm]?s +to +[\d.]+ [µm]?s +\d+ +#+$/m);
    assert.match(output, /^Throughput: [\d,]+ successful operations a second\.$/m);
  });

  it('has histograms in its JSON that count every operation', async () => {
    const { operations } = await resultOf('--size tiny --ops 500 --ttc-histograms');
    const counts = operations.flatMap(({ histogram = [] }) => histogram.map(({ count }) => count));
    assert.equal(
      counts.reduce((a, b) => a + b),
      500,
    );
  });
});

describe('memo statistics', () => {
  it("cover the paper's five operations under --memo paper", async () => {
    const result = await resultOf('--size tiny -w rw --ops 3000 --memo paper');
    assert.deepEqual(memoizedIn(result), ['T1', 'Q7', 'ST1', 'OP2', 'OP4']);

    const { done, memo } = result.operations.find(({ id }) => id === 'OP4') ?? assert.fail();
    assert.ok(memo && memo.hits > 0 && memo.missesStale > 0);
    assert.deepEqual([memo.missesNew, memo.missesEvicted, memo.uncacheable, memo.readSetSize], [1, 0, 0, 1]);
    assert.equal(memo.hits + memo.missesNew + memo.missesStale, done);
    assert.equal(memo.hitRate, memo.hits / done);
  });

  it('leave out the calls of the warm-up', async () => {
    const { operations } = await resultOf('--size tiny -w ro --ops 500 --warm-up 0.3 --memo paper');
    const { done, memo } = operations.find(({ id }) => id === 'OP4') ?? assert.fail();
    assert.deepEqual([memo?.hits, memo?.misses, memo?.readSetSize], [done, 0, 1]);
  });

  it('show replayed writes under --memo all', async () => {
    const { operations } = await resultOf('--size tiny -w w --ops 1000 --memo all');
    const { done, memo } = operations.find(({ id }) => id === 'OP11') ?? assert.fail();
    assert.equal(memo?.hits, done - 2);
  });
});

describe('a run that goes wrong', () => {
  it('reports what ran on Ctrl-C', async () => {
    const command = withMishap('process.kill(process.pid, "SIGINT")');
    const { code, stdout } = await stmbench7('--size tiny -l 3600 --seq-replay --json', command);
    const result: RunResult = JSON.parse(stdout);
    assert.deepEqual([code, result.interrupted, result.replayed], [130, true, null]);
    assert.ok(result.done + result.failed >= 100);
  });

  it('names a thread that threw, and stops the others', async () => {
    const command = withMishap('if (thread === 1) throw new Error("out of luck")');
    const { code, stdout, stderr } = await stmbench7('--size tiny -t 3 -l 3600', command);
    assert.match(stderr, /^error: thread 1 crashed: out of luck\n/);
    assert.deepEqual([code, stdout], [1, '']);
  });

  itInSoak('names a thread that exited', async () => {
    const { code, stderr } = await stmbench7('--size tiny -l 3600', withMishap('process.exit(7)'));
    assert.deepEqual([code, stderr], [1, 'error: thread 0 crashed: it exited with code 7\n']);
  });

  it('names a builder that threw', async () => {
    const command = patchedCommand('dist/stmbench7/builder.js', /onProgress\?\.\(/, 'throw new Error("no room"); $&');
    const { code, stderr } = await stmbench7('--size tiny', command);
    assert.match(stderr, /^error: the builder crashed: no room\n/);
    assert.equal(code, 1);
  });

  it('names a broken invariant', async () => {
    const command = patchedCommand(WORKER, /this\.y = x;/, '');
    const { code, stderr } = await stmbench7('--size tiny -w w --ops 100', command);
    assert.match(stderr, /^error: an invariant is broken: atomic part \d+ has x = (\d+) and y = \1\n$/);
    assert.equal(code, 1);
  });
});

describe('bad input', () => {
  const CASES: [args: string, message: RegExp][] = [
    ['--threads 0', /--threads.*'0'.*from 1 to 64/],
    ['-l soon', /--length.*'soon'.*seconds above 0/],
    ['--ops 1.5', /--ops.*'1.5'.*whole numbers from 1 up/],
    ['--ops 5 -l 5', /--ops.*cannot be used with.*--length/],
    ['-w x', /--workload.*'x'.*ro, r, rw, w/],
    ['--size huge', /--size.*'huge'.*tiny, small, medium/],
    ['--memo on', /--memo.*'on'.*off, paper, all/],
    ['--seed', /--seed.*missing/],
    ['--thread 2', /unknown option '--thread'.*Allowed are --threads, --length/],
    ['swep', /unknown command 'swep'.*Did you mean sweep\?.*Allowed are .*compare, sweep/],
    ['compair -t 2', /Did you mean compare\?/],
    ['fly', /unknown command 'fly'\. Allowed are .*compare, sweep/],
    ['-t 2 sweep', /--threads comes before sweep/],
    ['-t 2 --trace unwritten.tsv', /--trace needs one thread/],
    ['--trace package.json/trace.tsv', /cannot write package.json\/trace.tsv.*--trace/],
    ['sweep --mixes 1,4', /--mixes.*'1,4'.*1, 2, 3/],
    ['sweep --out package.json/report', /cannot write package.json.report.*--out/],
  ];

  for (const [args, message] of CASES) {
    it(`gets one line for ${args}`, async () => {
      const { code, stdout, stderr } = await stmbench7(args);
      assert.match(stderr, /^error: .*\n$/);
      assert.match(stderr, message);
      assert.deepEqual([code, stdout], [1, '']);
    });
  }
});

it('prints the version of the package', async () => {
  const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
  const { code, stdout } = await stmbench7('--version');
  assert.deepEqual([code, stdout], [0, `${version}\n`]);
});
