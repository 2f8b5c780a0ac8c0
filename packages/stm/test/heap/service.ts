import assert from 'node:assert/strict';
import { SharedHeap, TxMap } from 'atom-stm';
import { runJob, times } from './support.js';

/** Four workers replace cyclic objects, with no `free`, until they have made `laps` times the heap in garbage. */
export async function checkLevelService(file, maxBytes, laps) {
  const heap = SharedHeap.create({ maxBytes });
  heap.root('pairs', () => new TxMap({ heap }));
  const samples = [];
  const sampler = setInterval(() => samples.push(process.memoryUsage.rss()), 20);
  const count = Math.ceil(((laps + 1) * maxBytes) / 2400 / 4);
  await Promise.all(times(4, () => runJob(file, 'replace', heap, { count }))).finally(() => clearInterval(sampler));

  const { collectedBytes, collections } = heap.stats();
  assert.ok(collectedBytes > laps * maxBytes && collections >= laps, `${collectedBytes} bytes in ${collections}`);
  const [earlier, later] = [0.4, 0.7].map((from) =>
    Math.max(...samples.slice(from * samples.length, (from + 0.3) * samples.length)),
  );
  assert.ok(later < 1.25 * earlier, `The process has grown from ${earlier} to ${later} bytes.`);
  await heap.collect();
  assert.equal(heap.usage().byClass.find(({ name }) => name === 'Partner').count, 200);
}
