// A hit on the sum of many shared boxes, after another thread has committed to an unrelated one.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';
import { memo, SharedHeap } from 'atom-stm';
import { median } from '../harness/repeats.js';
import { MEASURE_MS, WARM_UP_MS } from '../harness/timing.js';
import { boxesOf, smallNumbers, sum } from './boxes.js';

const Turn = { Reader: 0, Writer: 1 };

// Spinning keeps the core and its caches, which a sleep would give away.
function waitFor(turn, whose) {
  while (Atomics.load(turn, 0) !== whose);
}

/**
 * Times each hit by itself, one reading of the clock included, since waiting for the commit takes far longer. To tell what
 * that is made of, `what` can be a hit on `'local'` boxes, or a `'snapshot'` with one read of a shared box.
 */
export async function stm(size, what = 'shared') {
  const values = smallNumbers(size);
  const expected = sum(values);
  const [unrelated, ...boxes] = boxesOf('shared', [0, ...values]);
  const inputs = what === 'local' ? boxesOf('local', values) : boxes;
  const total = memo(() => sum(inputs.map((box) => box.get())));
  const kept = SharedHeap.of(unrelated).box(total());
  const ask = what === 'snapshot' ? () => kept.get() : total;

  const turn = new Int32Array(new SharedArrayBuffer(4));
  const writer = new Worker(new URL(import.meta.url), {
    workerData: { handle: SharedHeap.of(unrelated).handle, turn },
  });
  await once(writer, 'message');

  function timeHitsFor(ms) {
    const times = [];
    for (const end = performance.now() + ms; performance.now() < end; ) {
      Atomics.store(turn, 0, Turn.Writer);
      waitFor(turn, Turn.Reader);
      const start = performance.now();
      const result = ask();
      times.push((performance.now() - start) * 1e6);
      assert.equal(result, expected);
    }
    return times;
  }

  const warmUp = timeHitsFor(2 * WARM_UP_MS);
  const times = timeHitsFor(MEASURE_MS);
  await writer.terminate();
  const operations = warmUp.length + times.length;
  assert.deepEqual([unrelated.get(), total.stats().misses], [operations, 1]);
  return { ns: median(times), operations };
}

function writeWhenAsked({ handle, turn }) {
  const [unrelated] = SharedHeap.attach(handle).root('boxes');
  parentPort.postMessage('ready');
  for (let written = 1; ; written++) {
    waitFor(turn, Turn.Writer);
    unrelated.set(written);
    Atomics.store(turn, 0, Turn.Reader);
  }
}

if (!isMainThread) writeWhenAsked(workerData);
