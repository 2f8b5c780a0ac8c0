import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { setTimeout } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { atomic, TxMap, TxQueue, TxSortedMap } from 'atom-stm';
import { sized } from '../../../../test/soak/size.js';
import { assertSameBytes, heap, liveBytes, upTo } from './support.js';
import type { Job } from './threads.worker.js';

async function inWorker(role: Job['role'], from = 0, count = 0): Promise<number[]> {
  const workerData: Job = { handle: heap.handle, role, from, count };
  const worker = new Worker(new URL('./threads.worker.js', import.meta.url), { workerData });
  heap.watch(worker);
  const [result] = await once(worker, 'message');
  return result;
}

const ascending = (a: number, b: number): number => a - b;

test('producers and consumers on 4 workers pass many items through a bounded queue, each exactly once', async () => {
  const half = sized(10_000, 50_000);
  const queue = heap.root('queue', () => new TxQueue<number>({ heap, capacity: 256 }));
  const empty = liveBytes();
  const [first, second] = await Promise.all([
    inWorker('consume', 0, half),
    inWorker('consume', 0, half),
    inWorker('produce', 0, half),
    inWorker('produce', half, half),
  ]);
  assert.deepEqual([...first, ...second].sort(ascending), upTo(2 * half));
  for (const taken of [first, second]) {
    const fromOneProducer = taken.filter((item) => item < half);
    assert.deepEqual(fromOneProducer, fromOneProducer.toSorted(ascending));
  }
  assert.equal(queue.size, 0);
  assertSameBytes(liveBytes(), empty);
});

test('while workers move entries between two maps, every snapshot has each entry once', async () => {
  const tokens = upTo(500).map((token) => [token, 0] as const);
  const [hashed, sorted] = heap.root(
    'maps',
    () => [new TxMap(tokens, { heap }), new TxSortedMap<number, number>({ heap })] as const,
  );
  const laps = sized(4, 10);
  const work = Promise.all([0, 100, 300].map((from) => inWorker('shuffle', from, 500 * laps)));
  do {
    const [size, keys] = atomic(() => [hashed.size + sorted.size, [...hashed.keys(), ...sorted.keys()]] as const);
    assert.deepEqual([size, keys.toSorted(ascending)], [500, upTo(500)]);
  } while ((await Promise.race([work, setTimeout(2, 'running')])) === 'running');
  assert.deepEqual([...hashed.values(), ...sorted.values()], Array(500).fill(3 * laps));
});

test('another thread finds the same keys, shared things included', async () => {
  const keys = [...upTo(100).map((index) => heap.box(index)), 'text', 0.5, Number.NaN, 10n ** 30n, null, undefined];
  const entries = keys.map((key, index) => [key, index] as const);
  heap.root('keyed', () => ({ keys, map: new TxMap(entries, { heap }) }));
  assert.deepEqual(await inWorker('lookUp'), upTo(keys.length));
});
