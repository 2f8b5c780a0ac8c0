import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import {
  atomic,
  atomicAsync,
  Boxed,
  box,
  FreedError,
  memo,
  memoAsync,
  retryFor,
  Shared,
  SharedHeap,
  TxMap,
} from 'atom-stm';
import { freshRuntime } from '../../stm/test/heap/support.js';
import { Boom, boom, counted, countedAsync, describeEachWay, newHeap, tick, times } from './support.js';

@Shared('creating.Account')
class Account {
  @Boxed accessor balance = 0;
  constructor(opening) {
    this.balance += opening;
  }
}

describeEachWay("with creates: 'share', all callers get the same", ({ policy, make, heap }) => {
  const options = { policy, creates: 'share' };
  const open = (opening) => (heap ? heap.new(Account, opening) : new Account(opening));

  it('object, which a hit does not reset and a change does not replace', () => {
    const accountOf = counted((_id) => open(5), options);
    accountOf(1).balance++;
    assert.deepEqual([accountOf(1).balance, accountOf(2).balance, accountOf.runs], [6, 5, 2]);
  });

  it('collection, with what the call put in it', () => {
    const cartOf = counted(() => new TxMap([['a', make(1)]], { heap }).set('b', 2), options);
    cartOf().delete('b');
    assert.deepEqual([[...cartOf().keys()], cartOf().get('a').get(), cartOf.runs], [['a'], 1, 1]);
  });

  it('before its transaction commits and after that is undone, with its other writes undone and replayed', () => {
    const opened = make(0);
    const accountOf = counted(() => opened.commute((n) => n + 1) ?? open(5), options);
    let first: Account;
    const tryOut = () => {
      first = accountOf();
      accountOf().balance = 100;
      assert.deepEqual([first.balance, opened.get()], [100, 2]);
      boom();
    };
    assert.throws(() => atomic(tryOut), Boom);
    assert.deepEqual([accountOf() === first, first.balance, opened.get(), accountOf.runs], [true, 5, 1, 1]);
  });

  it('from concurrent calls, nested levels and enclosing calls', async () => {
    const accountOf = countedAsync(() => tick().then(() => atomicAsync(async () => open(5))), options);
    const outer = countedAsync(async () => [await accountOf()], { policy });
    const accounts = await Promise.all([...times(3, () => accountOf()), outer()]);
    accounts[0].balance++;
    assert.deepEqual([new Set([...accounts.flat(), ...(await outer())]).size, outer.runs], [1, 1]);
    assert.equal((await accountOf()).balance, 6);
  });

  it('until a box that the call read changes', () => {
    const opening = make(1);
    const accountOf = memo(() => open(opening.get()), options);
    accountOf();
    opening.set(2);
    assert.equal(accountOf().balance, 2);
  });
});

describe("with creates: 'share' in a heap", () => {
  it('all threads get the same, and a new one once it is freed', () => {
    const [heap, other] = [newHeap(), freshRuntime()];
    const define = (runtime, own) =>
      runtime(() => own.box(0), { creates: 'share', shared: { heap: own, name: 'counter' } });
    const [here, there] = [define(memo, heap), define(other.memo, other.SharedHeap.attach(heap.handle))];
    here().set(5);
    assert.equal(there().get(), 5);
    heap.free(here());
    assert.equal(there().get(), 0);
  });

  it('they still do after a commit has found the heap full', () => {
    const [heap, other] = [SharedHeap.create({ maxBytes: 2 ** 20 }), freshRuntime()];
    const define = (runtime, own) =>
      runtime(() => own.box(0), { creates: 'share', shared: { heap: own, name: 'counter' } });
    define(memo, heap)().set(5);
    assert.throws(() => heap.box('x'.repeat(2 ** 20)), { name: 'HeapFullError' });
    assert.equal(define(other.memo, other.SharedHeap.attach(heap.handle))().get(), 5);
  });

  it('a call that builds on what is not yet committed is not cached', () => {
    const heap = newHeap();
    const wrap = memo((inner) => heap.box(inner), { creates: 'share' });
    const wrapped = atomic(() => wrap(heap.box(1)));
    assert.deepEqual([wrapped.get().get(), wrap.stats().reasons], [1, { 'made a box': 1 }]);
  });
});

describe('a hit replays no write that would be refused', () => {
  for (const policy of ['version', 'value']) {
    it(`to a freed box or collection, by ${policy}`, () => {
      const heap = newHeap();
      for (const target of [heap.box(0), new TxMap({ heap })]) {
        const touch = memo(
          () => {
            try {
              return target.set(1, 1) && 'ok';
            } catch (error) {
              return error instanceof FreedError && 'gone';
            }
          },
          { policy },
        );
        touch();
        heap.free(target);
        assert.equal(touch(), 'gone');
      }
    });
  }
});

describe('stats say why a call was not cached', () => {
  const [heap, counter] = [newHeap(), box(0)];
  const doomed = times(2, () => heap.box(0));
  const bodies = {
    'made a box': () => box(0),
    'freed a box': () => heap.free(doomed.pop()),
    'used a commuted box': () => counter.commute((n) => n + 1) ?? counter.get(),
    'waited with a time limit': () => retryFor(0),
    'returned an iterator': () => [].values(),
    'had its arguments changed': (list) => list.pop(),
    wrote: () => counter.set(0),
  };
  for (const [reason, body] of Object.entries(bodies)) {
    it(reason, async () => {
      for (const memoize of [memo, memoAsync]) {
        const call = memoize(body, { writes: 'skip' });
        await call([1]);
        assert.deepEqual([call.stats().reasons, call.stats().uncacheable], [{ [reason]: 1 }, 1]);
      }
    });
  }
});
