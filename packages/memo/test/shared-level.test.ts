import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import * as own from 'atom-stm';
import { atomicAsync, memo, SharedHeap } from 'atom-stm';
import { freshRuntime } from '../../stm/test/heap/support.js';
import { newHeap, POLICIES, times } from './support.js';

const other = freshRuntime();

/** What `define` makes in this copy of the library, and in another, as a second thread would. */
function inBoth(heap, define) {
  return [define(own, heap), define(other, other.SharedHeap.attach(heap.handle))];
}

describe("the shared level gives a thread's own answers, or counts the entry as unshared", () => {
  const results = {
    'a match': () => /(?<digit>\d)/.exec('a1'),
    'a hidden property': () => Object.defineProperty({}, 'id', { value: 1 }),
    'a property of a Date': () => [Object.assign(new Date(0), { zone: 'UTC' })],
  };
  for (const [name, make] of Object.entries(results)) {
    it(`for ${name} in a result or an argument`, () => {
      const [here, there] = inBoth(newHeap(), ({ memo }, heap) => memo((_arg) => make(), { shared: { heap, name } }));
      here(1);
      assert.deepEqual([there(1), here.stats().unshared, there.stats().misses], [make(), 1, 1]);
      const [first, second] = inBoth(newHeap(), ({ memo }, heap) => memo((_arg) => 1, { shared: { heap, name } }));
      first(make());
      assert.deepEqual([second(structuredClone(make())), first.stats().unshared, second.stats().misses], [1, 1, 1]);
    });
  }

  it('with equals, and with freeze: false', () => {
    const equals = (a, b) => JSON.stringify(a) === JSON.stringify(b);
    const [here, there] = inBoth(newHeap(), ({ memo }, heap) =>
      memo((sort) => Object.keys(sort), { equals, freeze: false, shared: { heap, name: 'sort' } }),
    );
    here({ a: 1, b: 1 });
    assert.deepEqual([Object.isFrozen(there({ a: 1, b: 1 })), there.stats().misses], [false, 0]);
    assert.deepEqual(there({ b: 1, a: 1 }), ['b', 'a']);
  });
});

describe('a deletion in any thread reaches the entries that used the result, and no others', () => {
  for (const [isInnerShared, isOuterShared] of [
    [true, true],
    [true, false],
    [false, true],
  ]) {
    it(`from a ${isInnerShared ? 'shared' : 'local'} function to a ${isOuterShared ? 'shared' : 'local'} one`, () => {
      let text = 'old';
      const [here, there] = inBoth(newHeap(), ({ memo }, heap) => {
        const inner = memo((id) => `${text} ${id}`, isInnerShared ? { shared: { heap, name: 'inner' } } : {});
        return { inner, outer: memo((id) => [inner(id)], isOuterShared ? { shared: { heap, name: 'outer' } } : {}) };
      });
      const seenBy = ({ outer }) => [...outer(1), ...outer(2)];
      assert.deepEqual(seenBy(here), seenBy(there));
      text = 'new';
      there.inner.delete(1);
      assert.deepEqual(seenBy(there), ['new 1', 'old 2']);
      // Each thread has its own cache of a local function.
      if (!isInnerShared) here.inner.delete(1);
      assert.deepEqual(seenBy(here), ['new 1', 'old 2']);
    });
  }

  it('though a thread has missed hundreds of them', () => {
    let text = 'old';
    const [here, there] = inBoth(newHeap(), ({ memo }, heap) =>
      memo((_id) => text, { shared: { heap, name: 'text' } }),
    );
    here(0);
    text = 'new';
    for (const id of times(300, Number)) there.delete(id);
    assert.equal(here(0), 'new');
  });
});

describe('a shared cache is bounded', () => {
  const share = (heap) => heap.stats().liveBytes / heap.stats().maxBytes;

  it('and gives all its room to data, also that of a thread which does not know it', async () => {
    const heap = SharedHeap.create({ maxBytes: 2 ** 21 });
    const page = memo((id) => `${id}`.padEnd(4000), { shared: { heap, name: 'page' } });
    const far = other.SharedHeap.attach(heap.handle);
    const writers = [(text) => far.free(far.box(text)), (text) => atomicAsync(async () => heap.box(text))];
    for (const [round, write] of writers.entries()) {
      for (const id of times(1000, Number)) page(1000 * round + id);
      assert.ok(share(heap) > 0.6 && share(heap) < 0.8, `it takes ${share(heap)}`);
      await write('x'.repeat(1_200_000));
    }
    assert.equal(page(-1).length, 4000);
  });

  it('and frees expired entries without a call', async () => {
    const heap = newHeap();
    const page = memo((id) => `${id}`.padEnd(4000), { ttl: 20, shared: { heap, name: 'page' } });
    const empty = heap.stats().liveBytes;
    for (const id of times(100, Number)) page(id);
    for (let waits = 0; waits < 2000 && heap.stats().liveBytes > empty + 1000; waits++) await sleep(5);
    assert.ok(heap.stats().liveBytes <= empty + 1000);
  });

  for (const policy of POLICIES) {
    it(`and linear in nested calls, which another thread can still use, by ${policy}`, () => {
      const bytesFor = (depth, max) => {
        const heap = newHeap();
        const boxes = heap.root('boxes', () => times(depth + 1, () => heap.box(1)));
        const [here, there] = inBoth(heap, (runtime, each) => {
          const seen = each.root('boxes');
          const body = function* (self, n) {
            return seen[n].get() + (n === 0 ? 0 : yield* self(n - 1));
          };
          return runtime.memoRecursive(body, { policy, max, shared: { heap: each, name: 'sum' } });
        });
        const empty = heap.stats().liveBytes;
        for (const n of times(depth + 1, Number)) here(n);
        const bytes = heap.stats().liveBytes - empty;
        assert.deepEqual([there(depth), there.stats().misses], [depth + 1, 0]);
        boxes[0].set(2);
        assert.equal(there(depth), depth + 2);
        here.clear();
        assert.ok(heap.stats().liveBytes - empty < 1000);
        return bytes;
      };
      assert.ok(bytesFor(1000) < 12 * bytesFor(100));
      bytesFor(200, 5);
    });
  }
});
