// Long chains of plain memos, built one link at a time as a spreadsheet's column is.

import assert from 'node:assert/strict';
import { it } from 'node:test';
import { atomic, atomicAsync, memo, retry } from 'atom-stm';
import { sized } from '../../../test/soak/size.js';
import { Boom, describeEachWay } from './support.js';

/** Gives the top of the chain. `link` gets the memo below it and its height. */
function chain(length, options, bottom, link = (below) => below() + 1) {
  const counts = { runs: 0 };
  let top = memo(bottom, options);
  for (let height = 1; height <= length; height++) {
    const below = top;
    top = memo(() => {
      counts.runs++;
      return link(below, height);
    }, options);
    top();
  }
  counts.runs = 0;
  return { top, counts };
}

describeEachWay('a long chain of plain memos', ({ policy, make, heap }) => {
  it('follows its bottom without the stack, and runs each link once', () => {
    const length = heap === undefined ? sized(15_000, 100_000) : 5000;
    const base = make(0);
    const { top, counts } = chain(length, { policy }, () => base.get());
    for (const value of [1, 2]) {
      base.set(value);
      assert.deepEqual([top(), counts.runs], [length + value, length * value]);
    }
  });

  it('follows an uncommitted write, and forgets it when it is undone', () => {
    const base = make(0);
    const { top } = chain(5000, { policy }, () => base.get());
    const tryOut = () => {
      base.set(7);
      assert.equal(top(), 5007);
      throw new Boom();
    };
    assert.throws(() => atomic(tryOut), Boom);
    assert.equal(top(), 5000);
  });

  it('makes no call that a guard above it now rules out', () => {
    const [base, isOpen] = [make(0), make(true)];
    let bottomRuns = 0;
    const bottom = () => {
      bottomRuns++;
      return base.get();
    };
    const link = (below, height) => (height === 3000 && !isOpen.get() ? 0 : below() + 1);
    const { top, counts } = chain(5000, { policy }, bottom, link);
    atomic(() => [base.set(1), isOpen.set(false)]);
    assert.deepEqual([top(), counts.runs, bottomRuns], [2000, 2001, 1]);
  });

  it('passes a throw from its bottom to the link that catches it', () => {
    const base = make(0);
    const bottom = () => {
      if (base.get() < 0) throw new Boom();
      return base.get();
    };
    const link = (below, height) => {
      try {
        return below() + 1;
      } catch (error) {
        if (height !== 400 || !(error instanceof Boom)) throw error;
        return 0;
      }
    };
    const { top, counts } = chain(600, { policy }, bottom, link);
    base.set(-1);
    assert.equal(top(), 200);
    assert.equal(counts.runs, 600);
  });

  it('passes a throw through each link once, without the stack', () => {
    const base = make(0);
    const bottom = () => {
      if (base.get() < 0) throw new Boom();
      return base.get();
    };
    const { top, counts } = chain(5000, { policy }, bottom);
    base.set(-1);
    assert.throws(top, Boom);
    assert.equal(counts.runs, 5000);
  });

  it('passes a retry through each link once, and is woken by what its bottom read', async () => {
    const base = make(0);
    const { top, counts } = chain(300, { policy }, () => (base.get() < 0 ? retry() : base.get()));
    base.set(-1);
    const waiting = atomicAsync(() => top());
    assert.equal(counts.runs, 300);
    base.set(1);
    assert.equal(await waiting, 301);
  });

  it('gives a link that calls again after a throw a new error', () => {
    const base = make(0);
    const bottom = () => {
      if (base.get() < 0) throw new Boom();
      return 0;
    };
    const errorOf = (call) => {
      try {
        return call();
      } catch (error) {
        return error;
      }
    };
    const { top } = chain(1, { policy }, bottom, (below) => Object.is(...[below, below].map(errorOf)));
    base.set(-1);
    assert.equal(top(), false);
  });

  it('writes once when its bottom begins to write', () => {
    const [base, writes] = [make(0), make(0)];
    const bottom = () => (base.get() === 0 ? 0 : writes.update((count) => count + 1));
    const { top } = chain(600, { policy }, bottom);
    base.set(1);
    assert.deepEqual([top(), writes.get()], [601, 1]);
  });
});
