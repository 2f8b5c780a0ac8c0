import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { loadLibrary, SHIPPED } from '../../../../test/interleavings/harness/library.js';
import { formatMemory } from '../../src/heap/attachments.js';
import { Header } from '../../src/heap/memory/layout.js';
import { MiB, times } from './support.js';

const PROGRAM = fileURLToPath(new URL('./heap-per-job.js', import.meta.url));

for (const way of [
  'closed without ever yielding',
  'closed while a memo keeps its box',
  'dropped',
  'closed by a watched pool worker too',
  'dropped by a pool worker too',
]) {
  test(`memory stays level when each job’s heap is ${way}`, (context) => {
    const { jobs, jobsInMemory } = JSON.parse(execFileSync(process.execPath, [PROGRAM, way], { encoding: 'utf8' }));
    context.diagnostic(`${jobsInMemory.toFixed(1)} of ${jobs} jobs`);
    assert.ok(jobsInMemory > 0.5, 'The jobs took no memory.');
    assert.ok(jobsInMemory < (2 / 3) * jobs, `The heaps of ${jobsInMemory} of ${jobs} jobs were in memory at once.`);
  });
}

test('attaching to the same large heap for each task asks for one collection, not one each', () => {
  let requests = 0;
  const counting = new Proxy(ArrayBuffer, {
    construct(_, [bytes]) {
      if (bytes >= 64 * MiB) requests++;
      return new ArrayBuffer(bytes);
    },
  });
  const { SharedHeap } = loadLibrary(SHIPPED, { globals: { ArrayBuffer: counting } });
  const memory = formatMemory(256 * MiB);
  memory.header[Header.BlockChunksUsed] = memory.blockChunks.owners.length / 2;
  times(20, () => SharedHeap.attach({ atomStmHeap: memory.buffer }).close());
  assert.equal(requests, 1);
});
