import assert from 'node:assert/strict';
import { it } from 'node:test';
import { atomic, MemoCache, memo, NotFoundError } from 'atom-stm';
import { Boom, boom, describeEachWay, stopClock } from './support.js';

/** What the paper's Listing 6 makes of a method. */
function rewritten(body, options) {
  const cache = new MemoCache(options);
  const method = (...args) =>
    atomic(() => {
      try {
        return cache.search(args);
      } catch (error) {
        if (!(error instanceof NotFoundError)) throw error;
        return cache.collectInformation(args, body(...args));
      }
    });
  return Object.assign(method, { cache });
}

describeEachWay('MemoCache memoizes by hand', ({ policy, make }) => {
  it('with the reads since the search, and no earlier ones', () => {
    const [slot, earlier] = [make(1), make(1)];
    const add = rewritten((n) => n + slot.get(), { policy });
    atomic(() => earlier.get() + add(1));
    earlier.set(2);
    assert.deepEqual([add(1), add.cache.stats().hits], [2, 1]);
    slot.set(5);
    assert.deepEqual([add(1), add.cache.delete([1]), add.cache.stats().size], [6, true, 0]);
  });

  it('with its writes', () => {
    const slot = make(0);
    const store = rewritten((n) => slot.set(n), { policy });
    for (const n of [1, 2, 1]) store(n);
    assert.deepEqual([slot.get(), store.cache.stats().hits], [1, 1]);
  });

  it('recursively, and after a throw', () => {
    const base = make(0);
    const depth = rewritten((n) => (n === 0 ? base.get() || boom() : 1 + depth(n - 1)), { policy });
    assert.throws(() => depth(5), Boom);
    base.set(1);
    assert.deepEqual([depth(5), depth(6), depth.cache.stats().hits], [6, 7, 1]);
  });

  it('without a search, from all that the transaction has read', () => {
    const [slot, cache] = [make(1), new MemoCache({ policy })];
    const search = () => atomic(() => cache.search([]));
    atomic(() => cache.collectInformation([], slot.get()));
    assert.equal(search(), 1);
    slot.set(2);
    assert.throws(search, NotFoundError);
  });

  it('inside a memoized function', () => {
    const slot = make(1);
    const inner = rewritten(() => (slot.get() === 1 ? undefined : 'changed'), { policy });
    const outer = memo(() => inner(), { policy });
    inner();
    outer();
    slot.set(2);
    assert.equal(outer(), 'changed');
  });

  it('passing a ttl on, in both directions', (test) => {
    const clock = stopClock(test);
    let outside = 1;
    const middle = rewritten(
      memo(() => outside, { ttl: 100 }),
      { policy },
    );
    const outer = memo(() => middle(), { policy });
    outer();
    outside = 2;
    assert.equal(outer(), 1);
    clock.advance(101);
    assert.equal(outer(), 2);
  });
});
