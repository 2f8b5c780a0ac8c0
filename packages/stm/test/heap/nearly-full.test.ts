import assert from 'node:assert/strict';
import { test } from 'node:test';
import { atomic, atomicAsync, HeapFullError, SharedHeap, TxMap, TxQueue } from 'atom-stm';
import { freshRuntime, KiB, MiB, randomInts, times } from './support.js';

/** The lengths of strings. The shortest takes as much room as a number. */
const LENGTHS = {
  tiny: () => 0,
  '30-byte': () => 30,
  '200-byte': () => 200,
  '5,000-byte': () => 5000,
  mixed: (random) => [0, 30, 200, 5000][random(4)],
  'random small': (random) => random(400),
};

/** No less than a box with a string of this length adds to `liveBytes`. */
const bytesOfBox = (length) => length + 68;

function roomIn(heap, share = 0.85) {
  const { maxBytes, liveBytes } = heap.stats();
  return Math.floor(share * maxBytes) - liveBytes;
}

/** Adds boxes until the next would take live data past `share` of the heap. */
function fillTo(heap, share, nextLength) {
  const boxes = [];
  for (;;) {
    const lengths = [];
    for (let room = roomIn(heap, share); lengths.length < 100; ) {
      const length = nextLength();
      room -= bytesOfBox(length);
      if (room < 0) break;
      lengths.push(length);
    }
    if (lengths.length === 0) return boxes;
    boxes.push(...atomic(() => lengths.map((length) => heap.box('x'.repeat(length)))));
  }
}

function freeEverySecond(heap, boxes) {
  for (let index = 0; index < boxes.length; index += 2) heap.free(boxes[index]);
  return boxes.filter((_, index) => index % 2 === 1);
}

/** Counts the entries of a page table that this thread reads, and the pages that it sweeps. */
function countWork(table) {
  const work = { entries: 0, sweeps: 0 };
  table.garbage = new Proxy(table.garbage, {
    get(target, key) {
      work.entries++;
      return target[key];
    },
    set(target, key, value) {
      if (value === 0) work.sweeps++;
      target[key] = value;
      return true;
    },
  });
  return work;
}

for (const [kind, lengthOf] of Object.entries(LENGTHS)) {
  test(`with ${kind} values, no commit is refused while live data stays within 85%`, () => {
    for (const [seed, maxBytes] of [128 * KiB, 200 * KiB, 512 * KiB].entries()) {
      const random = randomInts(seed);
      const heap = SharedHeap.create({ maxBytes });
      const empty = heap.stats().liveBytes;
      const boxes = [];
      const freeOne = () => heap.free(boxes.splice(random(boxes.length), 1)[0]);
      for (let round = 0; round < 5; round++) {
        boxes.push(...fillTo(heap, 0.85, () => lengthOf(random)));
        for (let count = 0; count < 500; count++) {
          const box = boxes[random(boxes.length)];
          box.set(String(count % 10).repeat(box.get().length));
        }
        const count = 1 + random(boxes.length >> random(6));
        if (random(2) === 0) times(count, freeOne);
        else atomic(() => times(count, freeOne));
      }
      boxes.push(...fillTo(heap, 0.85, () => lengthOf(random)));
      atomic(() => boxes.map((box) => heap.free(box)));
      assert.equal(heap.stats().liveBytes, empty);
    }
  });

  test(`among the holes of ${kind} values, one value or many may bring live data to 85%`, () => {
    for (const maxBytes of [128 * KiB, 512 * KiB]) {
      for (const count of [1, 40]) {
        const random = randomInts(count);
        const heap = SharedHeap.create({ maxBytes });
        const boxes = fillTo(heap, 0.83, () => lengthOf(random));
        const kept = freeEverySecond(heap, boxes);
        const length = Math.floor(roomIn(heap) / count) - bytesOfBox(4);
        const values = times(count, (index) => Buffer.alloc(length, `value ${index}`));
        const made = atomic(() => values.map((value) => heap.box(value)));
        assert.deepEqual(
          made.map((box) => box.get()),
          values,
        );
        for (const box of kept) heap.free(box);
      }
    }
  });
}

test('replacing values with others of their size leaves liveBytes as it was', () => {
  const heap = SharedHeap.create({ maxBytes: 256 * KiB });
  const random = randomInts(1);
  const boxes = fillTo(heap, 0.8, () => random(100));
  const { liveBytes } = heap.stats();
  for (let count = 0; count < 10_000; count++) {
    const box = boxes[random(boxes.length)];
    box.set(String(count % 10).repeat(box.get().length));
  }
  assert.equal(heap.stats().liveBytes, liveBytes);
});

test('collections go on changing just under the limit, from two threads', () => {
  const heap = SharedHeap.create({ maxBytes: 512 * KiB });
  const own = heap.root('both', () => [new TxMap({ heap }), new TxQueue({ heap })]);
  const views = [own, freshRuntime().SharedHeap.attach(heap.handle).root('both')];
  const random = randomInts(1);
  const keys = [];
  while (roomIn(heap, 0.84) > 0) {
    own[0].set(keys.length, 'x'.repeat(random(200)));
    own[1].put('x'.repeat(random(200)));
    keys.push(keys.length);
  }
  for (let count = 0; count < 3000; count++) {
    const [map, queue] = views[random(2)];
    const index = random(keys.length);
    const value = map.get(keys[index]);
    map.delete(keys[index]);
    keys[index] = keys.length + count;
    map.set(keys[index], value);
    queue.put(queue.take());
  }
  assert.deepEqual([own[0].size, own[1].size], [keys.length, keys.length]);
});

test('the search for room in a nearly full heap is short', () => {
  const heap = SharedHeap.create({ maxBytes: 8 * MiB });
  const random = randomInts(1);
  const boxes = fillTo(heap, 0.849, () => 200);
  const overwrite = (index) => boxes[random(boxes.length)].set(String(index % 10).repeat(200));
  times(40_000, overwrite);
  const work = countWork(SharedHeap.storeOf(heap).memory.blockChunks);
  times(10_000, overwrite);
  assert.ok(work.entries < 15 * 10_000 && work.sweeps < 0.5 * 10_000, JSON.stringify(work));
});

test('the search for room is short when every hole is too small for the values', () => {
  const heap = SharedHeap.create({ maxBytes: 4 * MiB });
  const random = randomInts(1);
  const small = fillTo(heap, 0.849, () => 30);
  freeEverySecond(heap, small);
  const boxes = fillTo(heap, 0.84, () => 200);
  const work = countWork(SharedHeap.storeOf(heap).memory.blockChunks);
  times(5000, (index) => boxes[random(boxes.length)].set(String(index % 10).repeat(200)));
  assert.ok(work.entries < 100 * 5000 && work.sweeps < 3 * 5000, JSON.stringify(work));
});

test('the search for a cell is short when every page has a few', () => {
  const heap = SharedHeap.create({ maxBytes: 2 * MiB });
  const boxes = fillTo(heap, 0.849, () => 0);
  const renewed = boxes.filter((_, index) => index % 5 === 0);
  atomic(() => renewed.map((box) => heap.free(box)));
  // These use up the fresh pages.
  times(renewed.length - 500, () => heap.box(''));
  const work = countWork(SharedHeap.storeOf(heap).memory.cellChunks);
  times(500, () => heap.box(''));
  assert.ok(work.entries < 2 * 500, JSON.stringify(work));
});

test('a value that cannot be there twice is refused for that reason', () => {
  const heap = SharedHeap.create({ maxBytes: 128 * KiB });
  const box = heap.box('x'.repeat(70 * KiB));
  assert.throws(() => box.set('y'.repeat(70 * KiB)), { name: 'HeapFullError', message: /beside what it replaces/ });
  box.set('');
  box.set('y'.repeat(70 * KiB));
});

test('data that has been cut very small stops growing early, says why, and can be freed at once', () => {
  const heap = SharedHeap.create({ maxBytes: 128 * KiB });
  const random = randomInts(1);
  const boxes = fillTo(heap, 0.84, () => random(1 << random(13)));
  // These commits are as large as the room that is left, so they take the smallest holes.
  for (let count = 0; count < 1000; count++) {
    const batch = times(25, () => boxes[random(boxes.length)]);
    try {
      atomic(() => batch.map((box) => box.set(String(count % 10).repeat(box.get().length))));
    } catch (error) {
      if (!(error instanceof HeapFullError)) throw error;
    }
  }
  assert.throws(() => heap.box(0), { message: /24 bytes for each hole.*has cost \d\d,\d{3} bytes/ });
  atomic(() => boxes.map((box) => heap.free(box)));
  fillTo(heap, 0.85, () => 1000);
});

test('an old snapshot is blamed for a replacement that does not fit, however near the limit live data is', async () => {
  const heap = SharedHeap.create({ maxBytes: 128 * KiB });
  const box = heap.box('x'.repeat(2000));
  fillTo(heap, 0.85, () => 200);
  const reader = atomicAsync(async () => [box.get(), await null]);
  assert.throws(() => times(100, (index) => box.set(String(index % 10).repeat(2000))), { heldByThread: 0 });
  await reader;
});
