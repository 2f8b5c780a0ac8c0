// A run that reads what the last one did takes over that one's entry. Nothing that rested on the old result may notice.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { atomic, box, memo, memoAsync, outside, TxMap, untracked } from 'atom-stm';
import { counted, describeEachWay, gate, openTransaction, times } from './support.js';

/** Pushes every read set out of the ring of dependents, so that none is told of a write. */
function forgetFlags() {
  const source = box(0);
  const follow = memo(() => source.get());
  times(40_000, (count) => source.set(count) ?? follow());
}

describeEachWay('a call that a commit overtakes', ({ policy, make, heap }) => {
  it('is out of date, though a call within it has been found to hold since', async () => {
    const [source, map, overtaken] = [make(1), new TxMap([['key', 0]], { heap }), gate()];
    const inner = memo(() => map.has('missing'), { policy });
    const outer = memoAsync(async () => [source.get(), inner(), await overtaken.opened][0], { policy });
    const first = outer();
    atomic(() => [source.set(2), map.set('other', 0)]);
    inner();
    overtaken.open();
    assert.deepEqual([await first, await outer()], [1, 2]);
  });
});

describeEachWay('a call that has run again', ({ policy, make }) => {
  for (const [how, between] of [
    ['', () => {}],
    [' that has lost its flag', forgetFlags],
  ]) {
    it(`does not vouch for a caller${how} with its old result`, () => {
      const [source, other] = [make(1), make(10)];
      const inner = memo(() => source.get(), { policy });
      const callers = [() => inner() * 2, () => inner() + other.get()].map((body) => memo(body, { policy }));
      const results = () => callers.map((caller) => caller());
      assert.deepEqual(results(), [2, 11]);
      between();
      source.set(2);
      assert.equal(inner(), 2);
      assert.deepEqual(
        [results(), atomic(results)],
        [
          [4, 12],
          [4, 12],
        ],
      );
    });
  }

  it('still makes a transaction conflict that has used its old result', () => {
    const [source, copy] = [make(1), make(0)];
    const inner = memo(() => source.get(), { policy });
    inner();
    atomic(() => {
      copy.set(inner());
      if (copy.get() === 1) outside(() => source.set(2) ?? inner());
    });
    assert.equal(copy.get(), 2);
  });

  it('gives an older snapshot its own result', async () => {
    const source = make(1);
    const inner = memo(() => source.get(), { policy });
    const older = openTransaction();
    await older.run(inner);
    source.set(2);
    assert.deepEqual([inner(), await older.run(inner), inner()], [2, 1, 2]);
    await older.commit();
  });

  it('is forgotten with the calls that it uses now, and an earlier caller with those that it used then', () => {
    const [choice, names] = [make(0), ['Ada', 'Bob']];
    const nameOf = memo((id) => names[id]);
    const chosen = memo(() => nameOf(choice.get()), { policy });
    const first = memo(() => untracked(chosen), { policy });
    assert.equal(first(), 'Ada');
    choice.set(1);
    assert.equal(chosen(), 'Bob');
    nameOf.delete(0);
    assert.equal(first(), 'Bob');
    choice.set(1);
    chosen();
    names[1] = 'Bea';
    nameOf.delete(1);
    assert.equal(chosen(), 'Bea');
  });
});

describe('an entry that has been taken over under the value policy', () => {
  const byValue = { policy: 'value' };

  it('still answers for each of its last values, with the result that it had then', () => {
    const [source, other] = [box(0), box(10)];
    const inner = counted(() => ({ count: source.get() }), byValue);
    const outer = counted(() => [inner().count, other.get()], byValue);
    const resultFor = (value) => source.set(value) ?? outer();
    const results = times(6, resultFor);
    for (const value of [2, 5, 3, 4, 4, 2]) assert.equal(resultFor(value), results[value]);
    assert.deepEqual([inner.runs, outer.runs], [6, 6]);
    assert.deepEqual([resultFor(1), inner.runs, outer.runs], [[1, 10], 7, 7]);
  });

  it('keeps its old result out of a state whose run left no entry', () => {
    const source = box(1);
    const read = counted(() => (source.get() === 1 ? 'one' : [].values()), byValue);
    read();
    source.set(2);
    assert.notEqual(read(), read());
    source.set(1);
    assert.deepEqual([read(), read.runs], ['one', 3]);
  });

  it('is forgotten for its old values too', () => {
    const source = box(0);
    let scale = 1;
    const scaleNow = memo(() => scale);
    const scaled = memo(() => source.get() * scaleNow(), byValue);
    const resultFor = (value) => source.set(value) ?? scaled();
    assert.deepEqual([1, 2, 3].map(resultFor), [1, 2, 3]);
    scale = 10;
    scaleNow.clear();
    assert.deepEqual([1, 2, 3].map(resultFor), [10, 20, 30]);
  });

  it('follows the boxes that a call within it reads now, after that gave an equal result', () => {
    const [choice, sources] = [box(0), [box(1), box(1)]];
    const chosen = memo(() => sources[choice.get()].get(), byValue);
    const other = box(10);
    const total = counted(() => chosen() + other.get(), byValue);
    total();
    for (const value of [1, 0, 1]) assert.equal(choice.set(value) ?? total(), 11);
    sources[1].set(2);
    assert.deepEqual([total(), total.runs], [12, 2]);
  });
});
