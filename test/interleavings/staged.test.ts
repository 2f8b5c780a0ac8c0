// Interleavings that need too many coincidences for a seed to find soon. Copies of the library stand for threads,
// and one acts in the middle of another's commit from `Atomics`, or from the function given to `commute`.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import type { Box, HeapHandle } from 'atom-stm';
import { loadLibrary, SHIPPED } from './harness/library.js';

function thread(threadId: number, handle?: HeapHandle) {
  const atomics = Object.create(Atomics);
  const library = loadLibrary(SHIPPED, {
    globals: { Atomics: atomics },
    modules: { 'node:worker_threads': { threadId, isMainThread: true } },
  });
  const heap = handle ? library.SharedHeap.attach(handle) : library.SharedHeap.create({ maxBytes: 2 ** 17 });
  const [count, first, second, other] = heap.root('boxes', () => [0, '', '', ''].map((value) => heap.box(value)));

  function cutOffInWriteBack(body: () => void): void {
    // In a commit that makes no box, the first addition is to a stamp, in the write-back.
    atomics.add = () => assert.fail(new RangeError('Maximum call stack size exceeded'));
    library.atomic(body);
    atomics.add = Atomics.add;
  }
  return { ...library, threadId, atomics, heap, count: count as Box<number>, first, second, other, cutOffInWriteBack };
}

function twoThreads() {
  const a = thread(1);
  return [a, thread(2, a.heap.handle)];
}

/** A function for `commute` that returns `value`, and runs `action` the first `times` times. */
function meanwhile<T>(action: () => void, value: T, times = 1): () => T {
  let calls = 0;
  return () => {
    if (calls++ < times) action();
    return value;
  };
}

const HALF_WRITTEN = 'a'.repeat(40_000);
/** Fits only by taking the memory of `HALF_WRITTEN`. */
const GREEDY = 'b'.repeat(90_000);

function writeHalf(a: ReturnType<typeof thread>): void {
  a.cutOffInWriteBack(() => {
    a.first.set('written back');
    a.second.set(HALF_WRITTEN);
  });
}

test('a commit that overflows the stack once it is published stands, and its thread reads it next', () => {
  const [a] = twoThreads();
  const local = a.box('before');
  a.cutOffInWriteBack(() => {
    a.first.set('shared');
    local.set('after');
  });
  assert.deepEqual([local.get(), a.first.get()], ['after', 'shared']);
});

test('other threads see such a commit although its own does nothing more', async () => {
  const [a, b] = twoThreads();
  writeHalf(a);
  await null;
  assert.equal(b.second.get(), HALF_WRITTEN);
});

for (const isReaped of [false, true]) {
  test(`no allocator takes the bodies of a half-written commit whose thread ${isReaped ? 'is reaped' : 'lives'}`, () => {
    const [a, b] = twoThreads();
    const interfere = () => {
      writeHalf(a);
      if (isReaped) b.heap.watch({ threadId: a.threadId, once: (_, reap) => reap() } as never);
    };
    const grab = () => b.other.commute(meanwhile(interfere, GREEDY));
    assert.throws(() => b.atomic(grab, { maxAttempts: 1 }), b.HeapFullError);
    b.count.set(1);
    assert.equal(b.second.get(), HALF_WRITTEN);
  });
}

test('a full heap is emptied by one commit that keeps losing the race to publish', () => {
  const [a, b] = twoThreads();
  const boxes: Box<number>[] = [];
  assert.throws(() => {
    for (;;) boxes.push(...a.atomic(() => Array.from({ length: 50 }, () => a.heap.box(0))));
  }, a.HeapFullError);

  const freeAll = () => {
    for (const box of boxes) a.heap.free(box);
    a.count.commute(meanwhile(() => b.first.set(''), 1, 5));
  };
  a.atomic(freeAll, { maxAttempts: 1 });
  assert.ok(a.heap.stats().liveBytes < 1000);
});

test("a collector keeps a thread's later snapshot, whenever in its commit the earlier one ends", () => {
  const SEEN = 's'.repeat(30_000);
  for (let moment = 1, loads = 1; moment <= loads; moment++) {
    const [writer, reader] = twoThreads();
    const collector = thread(3, writer.heap.handle);

    // An asynchronous transaction cannot be ended from inside a call, so the snapshots are taken as it would.
    const store = reader.SharedHeap.storeOf(reader.heap);
    for (let count = 0; count < 5; count++) writer.other.set('o'.repeat(4000));
    const earlier = store.pin();
    for (let count = 0; count < 20; count++) writer.other.set('');
    writer.first.set(SEEN);
    const later = store.pin();
    writer.first.set('');

    loads = 0;
    collector.atomics.load = (array, index) => {
      const value = Atomics.load(array, index);
      if (++loads !== moment) return value;
      store.unpin(earlier);
      assert.throws(() => {
        for (;;) writer.atomic(() => writer.other.set('w'.repeat(2000)), { maxAttempts: 1 });
      }, writer.HeapFullError);
      return value;
    };
    try {
      collector.atomic(() => collector.second.set('c'.repeat(20_000)), { maxAttempts: 1 });
    } catch (error) {
      if (!(error instanceof collector.HeapFullError)) throw error;
    }
    assert.ok(store.read(reader.first, later) === SEEN, `overwritten when it ended at load ${moment}`);
  }
});
