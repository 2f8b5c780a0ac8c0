// BENCHMARK_SECONDS sets how long the benchmark runs, and BENCHMARK_SIZE on what.
import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { MiB } from '../../packages/stm/test/heap/support.js';
import { assertLevel } from './level.js';

const { BENCHMARK_SECONDS = '600', BENCHMARK_SIZE = 'medium' } = process.env;
const ARGS = `-w w -t 4 --memo all -l ${BENCHMARK_SECONDS} --size ${BENCHMARK_SIZE} --json`;

test(`memory is level over stmbench7 ${ARGS}`, async (t) => {
  const child = fork('dist/stmbench7/cli.js', ARGS.split(' '), {
    execArgv: ['--import', new URL('./sampler.js', import.meta.url).href],
    stdio: ['ignore', 'pipe', 'inherit', 'ipc'],
  });
  const samples = [];
  child.on('message', (sample) => samples.push(sample));
  const [output, [exitCode]] = await Promise.all([text(child.stdout), once(child, 'exit')]);
  assert.equal(exitCode, 0);

  const { startUpSeconds, seconds, done, heapBytes } = JSON.parse(output);
  t.diagnostic(`${done} operations, and ${(heapBytes / MiB).toFixed(0)} MiB in the shared heap at the end`);
  assert.ok(done > 0);
  const sizes = samples.filter(({ at }) => at > startUpSeconds && at < startUpSeconds + seconds).map(({ rss }) => rss);
  assertLevel(t, 'the process', sizes, 64 * MiB);
});
