import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import { atomic, atomicAsync, box, HeapFullError, SharedHeap } from 'atom-stm';
import { Account } from './model.js';
import { collectGarbage, freshRuntime, KiB, MiB, randomInts, runJob, sharedInts, startJob, times } from './support.js';

const JOBS = new URL('./jobs.js', import.meta.url);

/** Calls `make` until the heap is full. Returns what it made, and the error. */
function fill(make) {
  const made = [];
  try {
    for (;;) made.push(make(made.length));
  } catch (error) {
    if (!(error instanceof HeapFullError)) throw error;
    return { made, error };
  }
}

test('old versions and freed things make room for new ones', () => {
  const heap = SharedHeap.create();
  const counter = heap.box(0);
  const { liveBytes } = heap.stats();
  const churn = () => {
    for (let round = 0; round < 20_000; round++) {
      counter.set(round);
      heap.free(heap.new(Account, 'Ann', round));
    }
    return heap.stats().touchedBytes;
  };
  const warm = churn();
  assert.ok(churn() < 1.1 * warm && warm < 2 * MiB, `${warm} bytes after warming up`);
  assert.ok(heap.stats().usedBytes - liveBytes < 40);
});

test('an idle attached thread holds nothing back', async (t) => {
  const heap = SharedHeap.create({ maxBytes: 256 * KiB });
  const target = heap.root('box', () => heap.box(0));
  const worker = startJob(JOBS, 'idle', heap);
  t.after(() => worker.terminate());
  await once(worker, 'message');
  for (let round = 0; round < 10_000; round++) target.set('x'.repeat(1000));
  const { retainedBytes, threads } = heap.stats();
  assert.deepEqual({ retainedBytes, threads }, { retainedBytes: 0, threads: 2 });
});

test('a thread lets go of its copies of what others have replaced or freed', async () => {
  const heap = SharedHeap.create();
  const [replaced, freed, busy] = heap.root('boxes', () => times(3, () => heap.box(['old'])));
  const copies = [replaced, freed].map((each) => new WeakRef(each.get()));

  const other = freshRuntime().SharedHeap.attach(heap.handle);
  const views = other.root('boxes');
  views[0].set(['new']);
  other.free(views[1]);
  times(20, () => views[2].set(new Uint8Array(MiB)));
  busy.get();

  await setImmediate();
  collectGarbage();
  assert.deepEqual(
    copies.map((copy) => copy.deref()),
    [undefined, undefined],
  );
  assert.deepEqual(replaced.get(), ['new']);
  assert.throws(() => freed.get(), { name: 'FreedError' });
});

test('a thread that drops a heap gives up its slot, and may attach again', async () => {
  const heap = SharedHeap.create({ maxBytes: 128 * KiB });
  const counter = heap.root('counter', () => heap.box(0));
  const runtime = freshRuntime();
  const visit = () =>
    runtime.SharedHeap.attach(heap.handle)
      .root('counter')
      .update((count) => count + 1);
  for (let round = 0; round < 5; round++) {
    visit();
    assert.equal(heap.stats().threads, 2);
    for (let turn = 0; turn < 100 && heap.stats().threads > 1; turn++) {
      await setImmediate();
      collectGarbage();
    }
    assert.equal(heap.stats().threads, 1);
  }
  assert.equal(counter.get(), 5);
});

test('values of changing sizes do not fragment the heap', async () => {
  const heap = SharedHeap.create({ maxBytes: 2 * MiB });
  const boxes = heap.root('boxes', () => times(300, () => heap.box('')));
  await Promise.all(times(3, (seed) => runJob(JOBS, 'resize', heap, { seed, rounds: 10_000, largest: 20_000 })));
  atomic(() => boxes.map((each) => each.set('')));
  assert.equal(heap.box('x'.repeat(1.5 * MiB)).get().length, 1.5 * MiB);
});

test('a large value fits in the holes between small ones', () => {
  const heap = SharedHeap.create({ maxBytes: MiB });
  const { made } = fill(() => heap.box('x'.repeat(200)));
  for (const each of made.filter((_, index) => index % 2 === 0)) heap.free(each);
  const large = times(70_000, Number);
  assert.deepEqual(heap.box(large).get(), large);
});

test('a heap that live data fills says so, and undoes the transaction', () => {
  const heap = SharedHeap.create({ maxBytes: 256 * KiB });
  const [shared, local] = [heap.box(0), box(0)];
  const { made, error } = fill((index) =>
    atomic(() => {
      shared.set(index + 1);
      local.set(index + 1);
      return heap.box('x'.repeat(1000));
    }),
  );
  assert.match(error.message, /live data takes [\d,]+ bytes.*heap\.free\(\)/);
  assert.equal(error.heldByThread, undefined);
  assert.deepEqual([shared.get(), local.get()], [made.length, made.length]);
  assert.ok(heap.stats().liveBytes > 0.8 * 256 * KiB);
});

for (const maxBytes of [128 * KiB, MiB]) {
  for (const size of [0, 30, 3000]) {
    test(`${maxBytes} bytes full of ${size}-byte values can be emptied and filled again`, () => {
      const heap = SharedHeap.create({ maxBytes });
      const { usedBytes } = heap.stats();
      const ways = [(free) => free(), atomic, (free) => free()];
      const counts = ways.map((run) => {
        const { made } = fill(() => heap.box('x'.repeat(size)));
        run(() => made.map((each) => heap.free(each)));
        assert.equal(heap.stats().usedBytes, usedBytes);
        return made.length;
      });
      assert.ok(Math.min(...counts) > 0.9 * counts[0], `${counts}`);
    });
  }
}

test('a counter goes on counting in a full heap', () => {
  const heap = SharedHeap.create({ maxBytes: 128 * KiB });
  const counter = heap.box(0);
  fill(() => heap.box(''));
  times(5000, () => counter.update((count) => count + 1));
  assert.equal(counter.get(), 5000);
});

test('a heap that is kept full of random sizes can always free', () => {
  const heap = SharedHeap.create({ maxBytes: 256 * KiB });
  const random = randomInts(1);
  const boxes = [];
  for (let round = 0; round < 300; round++) {
    boxes.push(...fill(() => heap.box('x'.repeat(random(1 << random(12))))).made);
    assert.ok(heap.stats().liveBytes > 0.75 * 256 * KiB);
    atomic(() => times(1 + random(40), () => heap.free(boxes.splice(random(boxes.length), 1)[0])));
  }
});

test('a commit larger than the heap is refused, and leaves all the room there was', () => {
  const heap = SharedHeap.create({ maxBytes: 128 * KiB });
  const { usedBytes } = heap.stats();
  assert.throws(() => heap.box('x'.repeat(MiB)), {
    name: 'HeapFullError',
    message: /needs at least 1,048,5\d\d bytes/,
  });
  assert.throws(() => atomic(() => times(10_000, () => heap.box(0))), { name: 'HeapFullError', message: /not fit/ });
  assert.equal(heap.stats().usedBytes, usedBytes);
  assert.equal(heap.box('x'.repeat(90 * KiB)).get().length, 90 * KiB);
});

test('a heap that an old snapshot fills says whose it is, and works again when that ends', async () => {
  const heap = SharedHeap.create({ maxBytes: 256 * KiB });
  const target = heap.root('box', () => heap.box('old'));
  const release = sharedInts(1);
  const worker = startJob(JOBS, 'holdSnapshot', heap, { release });
  worker.unref();
  await once(worker, 'message');

  const { made, error } = fill((index) => target.set(index));
  assert.equal(error.heldByThread, worker.threadId);
  assert.match(error.message, new RegExp(`old snapshot.*thread ${worker.threadId} began ${made.length} commits ago`));
  assert.equal(target.get(), made.length - 1);
  assert.ok(heap.stats().retainedBytes > 0.8 * 256 * KiB);

  Atomics.store(release, 0, 1);
  Atomics.notify(release, 0);
  assert.deepEqual(await once(worker, 'message'), ['old']);
  times(3 * made.length, (index) => target.set(index));
  assert.equal(heap.stats().retainedBytes, 0);
});

test('the old snapshot may be this thread’s own', async () => {
  const heap = SharedHeap.create({ maxBytes: 128 * KiB });
  const target = heap.box('old');
  const reader = atomicAsync(async () => [target.get(), await null, target.get()]);
  const { error } = fill((index) => target.set(index));
  assert.equal(error.heldByThread, 0);
  assert.match(error.message, /old snapshot.*the main thread/);
  assert.deepEqual(await reader, ['old', null, 'old']);
  target.set('x'.repeat(50 * KiB));
});
