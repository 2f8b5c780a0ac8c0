// Set ENTRIES for a smaller run.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { atomic, SharedHeap, TxMap } from 'atom-stm';

const ENTRIES = Number(process.env.ENTRIES ?? 10_000_000);
const BATCH = 100;

interface Cost {
  readonly microseconds: number;
  readonly sharedBytes: number;
  readonly processBytes: number;
}

test(`time and memory grow linearly up to ${ENTRIES} entries in a shared TxMap`, (context) => {
  const heap = SharedHeap.create({ maxBytes: 2 ** 31 });
  const map = new TxMap<number, number>({ heap });
  const cpuBefore = process.cpuUsage();
  const rssBefore = process.memoryUsage.rss();

  /** What each entry has cost so far, once the map has `size` of them. */
  const growTo = (size: number): Cost => {
    for (let first = map.size; first < size; first += BATCH) {
      atomic(() => {
        for (let key = first; key < Math.min(size, first + BATCH); key++) map.set(key, key);
      });
    }
    const { user, system } = process.cpuUsage(cpuBefore);
    const cost = {
      microseconds: (user + system) / size,
      sharedBytes: heap.stats().liveBytes / size,
      processBytes: (process.memoryUsage.rss() - rssBefore) / size,
    };
    context.diagnostic(`per entry at ${size}: ${JSON.stringify(cost)}`);
    return cost;
  };

  const tenth = growTo(Math.floor(ENTRIES / 10));
  const whole = growTo(ENTRIES);
  assert.equal(map.size, ENTRIES);
  for (let key = 0; key < ENTRIES; key += 97) assert.equal(map.get(key), key);
  // Leaves fill and split in waves, and a larger map misses the processor's caches more often.
  assert.ok(whole.sharedBytes < 2 * tenth.sharedBytes);
  assert.ok(whole.processBytes < 2 * tenth.processBytes);
  assert.ok(whole.microseconds < 3 * tenth.microseconds);
});
