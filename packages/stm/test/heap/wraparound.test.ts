import assert from 'node:assert/strict';
import { test } from 'node:test';
import { SharedHeap } from 'atom-stm';
import { formatMemory } from '../../src/heap/attachments.js';
import { Block, Header } from '../../src/heap/memory/layout.js';
import { Account } from './model.js';
import { MiB, runJob, sharedInts, sum, times } from './support.js';

const JOBS = new URL('./jobs.js', import.meta.url);

for (const bits of [30, 31, 32]) {
  test(`the clock, serials and stamps run across 2^${bits}`, async () => {
    const edge = 2 ** bits;
    const memory = formatMemory(MiB, edge - 5000, edge - 5000);
    memory.stamps.fill(edge - 4);
    const heap = SharedHeap.attach({ atomStmHeap: memory.buffer });
    const seats = heap.root('seats', () => times(8, (index) => heap.box(heap.new(Account, `owner ${index}`, 100))));
    const first = seats[0].get();
    const before = heap.stats();

    const trade = { gate: sharedInts(1), threads: 3, rounds: 6000 };
    await Promise.all(times(trade.threads, (seed) => runJob(JOBS, 'trade', heap, { ...trade, seed })));

    assert.equal(sum(seats.map((seat) => seat.get().balance)), 800);
    assert.throws(() => first.balance, { name: 'FreedError' });
    const after = heap.stats();
    assert.equal(after.commits - before.commits, trade.threads * trade.rounds);
    assert.ok(after.usedBytes < 1.5 * before.usedBytes);
    assert.ok(heap.lastVersion > edge);
    assert.ok(((memory.header[Header.NextSerial] - edge) | 0) > 0);
    assert.ok(memory.stamps.some((stamp) => ((stamp - edge) | 0) > 0));
  });
}

test('a stamp that has come round to the same value does not revive an old view', async () => {
  const memory = formatMemory(MiB);
  const heap = SharedHeap.attach({ atomStmHeap: memory.buffer });
  const ann = heap.root('ann', () => heap.new(Account, 'Ann', 100));
  ann.partner = heap.new(Account, 'Bob', 0);
  assert.equal(ann.balance, 100);

  // What 2^31 commits to the box would leave, had this thread slept through them.
  const stamps = memory.stamps.slice();
  memory.doubles[(memory.last() + Block.Born) >> 1] += 2 ** 31;
  await runJob(JOBS, 'inspectPartners', heap);
  memory.stamps.set(stamps);
  assert.equal(ann.balance, 70);
});
