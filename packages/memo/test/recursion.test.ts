import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { box, CycleError, memo, memoRecursive } from 'atom-stm';
import { checkChain, fibonacci, fibonacciByDoubling } from './deep.js';
import { Boom, boom, describeEachWay, POLICIES } from './support.js';

describeEachWay('recursion without the call stack', ({ policy, make }) => {
  it('takes several arguments, and computes each list once', () => {
    const edge = make(1n);
    const choose = memoRecursive(
      function* (self, n, k) {
        return k === 0 || k === n ? edge.get() : (yield* self(n - 1, k - 1)) + (yield* self(n - 1, k));
      },
      { policy },
    );
    assert.deepEqual([choose(60, 30), choose.stats().misses], [118_264_581_564_861_424n, 31 * 31 - 1]);
    edge.set(2n);
    assert.equal(choose(60, 30), 2n * 118_264_581_564_861_424n);
  });

  it('can be mutual', () => {
    const base = make(true);
    const isEven = memoRecursive(
      function* (_, n) {
        return n === 0 ? base.get() : yield* isOdd.self(n - 1);
      },
      { policy },
    );
    const isOdd = memoRecursive(
      function* (_, n) {
        return n === 0 ? !base.get() : yield* isEven.self(n - 1);
      },
      { policy },
    );
    assert.deepEqual([isEven(20_000), isOdd(20_000)], [true, false]);
    base.set(false);
    assert.equal(isEven(20_000), false);
  });

  it('passes a throw up through its frames, undoing each, to the one that catches it', () => {
    const [fails, visits] = [make(true), make(0)];
    const descend = memoRecursive(
      function* (self, n) {
        visits.commute((count) => count + 1);
        if (n === 0) return fails.get() ? boom() : 'bottom';
        try {
          return yield* self(n - 1);
        } catch (error) {
          if (n < 99) throw error;
          return `caught at ${n}`;
        }
      },
      { policy },
    );
    assert.deepEqual([descend(100), visits.get()], ['caught at 99', 2]);
    assert.throws(() => descend(50), Boom);
    fails.set(false);
    assert.deepEqual([descend(100), visits.get()], ['bottom', 103]);
  });

  it('lets a call repeat its arguments once it has changed a box', () => {
    const left = make(3);
    const drain = memoRecursive(
      function* (self) {
        return left.get() === 0 ? 0 : left.update((n) => n - 1) * 0 + 1 + (yield* self());
      },
      { policy },
    );
    assert.deepEqual([drain(), left.get()], [3, 0]);
  });

  it('shows a cycle, and works again once it is gone', () => {
    const end = make(-1);
    const step = function* (self, n) {
      return n === end.get() ? n : yield* self((n + 1) % 3);
    };
    const walk = memoRecursive(step, { policy });
    assert.throws(() => walk(0), { name: CycleError.name, cycle: ['step(0)', 'step(1)', 'step(2)', 'step(0)'] });
    end.set(2);
    assert.equal(walk(0), 2);
    end.set(-1);
    assert.throws(() => walk(1), CycleError);
  });
});

describe('recursion of any depth', () => {
  it('gives the exact Fibonacci number of 100,000', () => {
    const fib = fibonacci({ max: 1000 });
    assert.ok(fib(100_000) === fibonacciByDoubling(100_000));
    assert.deepEqual([fib.stats().misses, fib.stats().size], [100_000, 1000]);
  });

  for (const policy of POLICIES) {
    it(`follows a box at the end of a chain 50,000 deep, by ${policy}`, () => checkChain(50_000, policy));

    it(`checks a deep chain whose every link reads a box, by ${policy}`, () => {
      const boxes = Array.from({ length: 30_000 }, () => box(1));
      const total = memoRecursive(
        function* (self, n) {
          return n < 0 ? 0 : boxes[n].get() + (yield* self(n - 1));
        },
        { policy },
      );
      total(29_999);
      boxes[10].set(2);
      assert.deepEqual([total(29_999), total.stats().missesStale], [30_001, 29_990]);
    });
  }

  it('keeps the receiver of a method, also through another function', () => {
    const relay = memoRecursive(function* (_, target, n) {
      return yield* target(n);
    });
    const depth = memoRecursive(function* (self, n) {
      return n === 0 ? this.base : yield* relay.self(self, n - 1);
    });
    assert.deepEqual([depth.call({ base: 1 }, 3), depth.call({ base: 2 }, 3)], [1, 2]);
  });

  it('shows a cycle of ordinary memoized functions too', () => {
    const ping = (n) => memoPong(n);
    const pong = (n) => memoPing(n);
    const [memoPing, memoPong] = [memo(ping), memo(pong)];
    assert.throws(() => memoPing(1), { name: CycleError.name, message: /ping\(1\) -> pong\(1\) -> ping\(1\)/ });
  });

  it('leaves ordinary memoized functions working after a stack overflow', () => {
    const base = box(0);
    const depth = memo((n) => (n === 0 ? base.get() : 1 + depth(n - 1)));
    assert.throws(() => depth(1_000_000), RangeError);
    assert.equal(depth(100), 100);
    base.set(1);
    assert.equal(depth(100), 101);
  });
});
