// How often threads look after a heap. Copies of the library stand for threads, on a clock that the test moves.
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { setImmediate as tick } from 'node:timers/promises';
import { loadLibrary, SHIPPED } from '../../../../test/interleavings/harness/library.js';
import { KiB, MiB } from './support.js';

/** Each look at the clock takes `msPerLook`. */
function startWorld(msPerLook) {
  const world = { now: 0, timers: new Set(), livenessLooks: 0, startThread, runUntil };

  function startThread(threadId) {
    const setTimeout = (fire, ms) => {
      const timer = { fire, at: world.now + ms, unref: () => timer };
      world.timers.add(timer);
      return timer;
    };
    const fs = {
      readlinkSync: () => assert.fail('There is no /proc.'),
      openSync: () => 100 + threadId,
      fstatSync: () => ({ ino: 1n, look: world.livenessLooks++ }),
    };
    const modules = {
      'node:worker_threads': { threadId, isMainThread: false },
      'node:perf_hooks': { performance: { now: () => (world.now += msPerLook) } },
      'node:timers': { setTimeout, clearTimeout: (timer) => world.timers.delete(timer) },
      'node:fs': fs,
    };
    const hrtime = { bigint: () => BigInt(Math.round(world.now * 1e6)) };
    return loadLibrary(SHIPPED, {
      modules,
      globals: { process: Object.create(process, { hrtime: { value: hrtime } }) },
    });
  }

  async function runUntil(end) {
    for (;;) {
      const [next] = [...world.timers].sort((one, other) => one.at - other.at);
      if (next === undefined || next.at > end) break;
      world.timers.delete(next);
      world.now = Math.max(world.now, next.at);
      next.fire();
      await tick();
    }
    world.now = end;
  }

  return world;
}

it('the rest after a collection holds for all threads, and then ends', async () => {
  const world = startWorld(1);
  const first = world.startThread(1).SharedHeap.create({ maxBytes: 8 * MiB });
  const second = world.startThread(2).SharedHeap.attach(first.handle);
  first.root('data', () => first.box(new Array(400_000).fill(0)));
  await world.runUntil(400);
  assert.equal(first.stats().collections, 1);
  second.root('count', () => second.box(0));
  await world.runUntil(2000);
  assert.equal(first.stats().collections, 1);
  await world.runUntil(60_000);
  assert.ok(first.stats().collections > 1);
});

it('a writer does not keep asking whether a thread with an old snapshot is alive', () => {
  const world = startWorld(0);
  const [reader, writer] = [1, 2].map(world.startThread);
  const heap = reader.SharedHeap.create({ maxBytes: 64 * MiB });
  const mine = heap.root('text', () => heap.box(''));
  const theirs = writer.SharedHeap.attach(heap.handle).root('text');
  const looksWhileWriting = () => {
    const before = world.livenessLooks;
    for (let count = 0; count < 10; count++) theirs.set('x'.repeat(200 * KiB));
    return world.livenessLooks - before;
  };
  reader.atomic(() => {
    mine.get();
    assert.deepEqual([looksWhileWriting(), looksWhileWriting()], [1, 0]);
    world.now += 10;
    assert.equal(looksWhileWriting(), 1);
  });
});
