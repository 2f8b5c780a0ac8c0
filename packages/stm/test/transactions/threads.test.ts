import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { atomic, atomicAsync, type Box, box, retry, type SharedHeap } from 'atom-stm';
import { inWorker, newHeap, sum } from './support.js';

function rootBox<T>(heap: SharedHeap, name: string, value: T): Box<T> {
  return heap.root(name, () => heap.box(value));
}

describe('transactions on several threads', () => {
  it('keep the total of random transfers, and a reader neither sees another nor runs twice', async () => {
    const heap = newHeap();
    const accounts = heap.root('accounts', () => Array.from({ length: 8 }, () => heap.box(100)));
    const transfers = rootBox(heap, 'transfers', 0);
    const [audit, ...counts] = await Promise.all([
      inWorker(heap, 'audit', 45_000),
      inWorker(heap, 'transfer', 1, 20_000, false),
      inWorker(heap, 'transfer', 2, 20_000, false),
      inWorker(heap, 'transfer', 3, 5_000, true),
    ]);
    assert.deepEqual(audit, { totals: [800], reruns: 0 });
    assert.deepEqual([sum(accounts), transfers.get(), counts], [800, 45_000, [20_000, 20_000, 5_000]]);
    assert.ok(accounts.every((account) => account.get() >= 0));
  });

  it('cannot commit a write skew', async () => {
    const heap = newHeap();
    rootBox(heap, 'ann', true);
    rootBox(heap, 'bob', true);
    const breaks = [
      inWorker(heap, 'takeBreaks', 'ann', 'bob', 20_000),
      inWorker(heap, 'takeBreaks', 'bob', 'ann', 20_000),
    ];
    assert.deepEqual(await Promise.all(breaks), [0, 0]);
  });

  it('see one snapshot while another thread commits, and write their local boxes once', async () => {
    const heap = newHeap();
    const [input, output, runs] = [rootBox(heap, 'input', 1), heap.box(0), box(0)];
    const signals = new Int32Array(new SharedArrayBuffer(8));
    const writer = inWorker(heap, 'setOnSignal', signals, 'input', 2);
    const seen: number[] = [];
    atomic(() => {
      runs.update((n) => n + 1);
      seen.push(input.get());
      Atomics.store(signals, 0, 1);
      Atomics.notify(signals, 0);
      Atomics.wait(signals, 1, 0);
      seen.push(input.get());
      output.set(input.get());
    });
    await writer;
    assert.deepEqual([seen, output.get(), runs.get(), heap.stats().conflicts], [[1, 1, 2, 2], 2, 1, 1]);
  });

  it('lose no increment across awaits', async () => {
    const heap = newHeap();
    const counter = rootBox(heap, 'counter', 0);
    await Promise.all([1, 2, 3].map(() => inWorker(heap, 'increment', 'counter', 300)));
    assert.equal(counter.get(), 900);
    assert.ok(heap.stats().conflicts < 4 * 900, `${heap.stats().conflicts} conflicts`);
  });
});

describe('retry across threads', () => {
  it('blocks a worker until the box that it read is written', async () => {
    const heap = newHeap();
    const [input, waits, other] = [rootBox(heap, 'input', 0), rootBox(heap, 'waits', 0), heap.box(0)];
    const waiter = inWorker(heap, 'waitFor', 'input');
    await atomicAsync(() => waits.get() || retry());
    for (let n = 0; n < 1000; n++) other.set(n);
    input.set(7);
    assert.deepEqual([await waiter, waits.get()], [7, 1]);
  });

  it('wakes a read-only transaction, and one that also read local boxes', async () => {
    const heap = newHeap();
    const [first, second, go, local] = [
      rootBox(heap, 'first', 0),
      rootBox(heap, 'second', 0),
      rootBox(heap, 'go', 0),
      box(0),
    ];
    const writers = [inWorker(heap, 'setWhen', 'go', 0, 'first', 1), inWorker(heap, 'setWhen', 'go', 1, 'second', 2)];
    const blocked = atomic(() => first.get() || retry(), { readOnly: true });
    const waiter = atomicAsync(() => local.get() || second.get() || retry());
    go.set(1);
    assert.deepEqual([blocked, await waiter], [1, 2]);
    await Promise.all(writers);
  });

  it('loses no wake-up in a long exchange', async () => {
    const heap = newHeap();
    const ball = rootBox(heap, 'ball', 0);
    const players = [inWorker(heap, 'pingPong', 0, 1000, false), inWorker(heap, 'pingPong', 1, 1000, true)];
    assert.deepEqual([await Promise.all(players), ball.get()], [[500, 500], 1000]);
  });
});
