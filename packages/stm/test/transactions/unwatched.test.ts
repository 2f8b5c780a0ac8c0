// A synchronous transaction keeps no list of the local boxes that it reads. `outside` must make it conflict all the same.
// No test here may make a MemoCache in this process, since that has every later transaction keep the list.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { atomic, atomicAsync, Boxed, box, decorate, memo, outside, TxMap, untracked } from 'atom-stm';
import { runModule } from './support.js';

/** Whether a writer runs again if `rival` commits after it has called `before`, and before it calls `after`. */
function conflicts(before, rival, after = () => {}) {
  const result = box(0);
  let attempts = 0;
  atomic(() => {
    before();
    if (attempts++ === 0) outside(() => void rival());
    after();
    result.set(1);
  });
  return attempts > 1;
}

const nothing = () => {};

describe('a synchronous transaction that lets another commit', () => {
  it('conflicts over what it has read, before or afterwards, and over nothing else', () => {
    const [read, other] = [box(0), box(0)];
    const get = () => read.get();
    const change = (changed) => () => changed.update((value) => value + 1);
    assert.equal(conflicts(get, change(read)), true);
    assert.equal(conflicts(nothing, change(read), get), true);
    assert.equal(conflicts(get, change(other)), false);
    assert.equal(conflicts(nothing, change(read)), false);
  });

  it('is not confused by the others’ reads of the same box', () => {
    const [read, other] = [box(0), box(0)];
    const copy = () => atomic(() => other.set(read.get()));
    const copyAndChange = () => [copy(), copy(), read.set(read.get() + 1)];
    assert.equal(conflicts(read.get.bind(read), copyAndChange), true);
    assert.equal(conflicts(read.get.bind(read), copy), false);
  });

  it('keeps a read that it repeats untracked, or in a memo after writing the box', () => {
    const read = box(0);
    const doubled = memo(() => 2 * read.get());
    const change = () => read.update((value) => value + 1);
    const peek = () => untracked(() => read.get());
    const bodies = [peek, () => [read.get(), peek()], () => [read.set(read.get() + 1), doubled()]];
    assert.deepEqual(
      bodies.map((body) => conflicts(body, change)),
      [false, true, true],
    );
  });

  it('finds a write that was made under a later snapshot', async () => {
    const [read, other] = [box(0), box(0)];
    let later = null;
    const rival = () => {
      other.set(1);
      later = atomicAsync(async () => [other.get(), await null]);
      read.set(1);
    };
    assert.equal(conflicts(read.get.bind(read), rival), true);
    await later;
  });

  it('conflicts over a boxed field', () => {
    class Account {
      constructor() {
        this.balance = this.limit = 0;
      }
    }
    decorate(Account, { balance: Boxed, limit: Boxed });
    const account = new Account();
    const rivals = [() => account.balance++, () => account.limit++];
    assert.deepEqual(
      rivals.map((rival) => conflicts(() => account.balance, rival)),
      [true, false],
    );
  });

  it('conflicts by key in a map', () => {
    const rivals = [
      (map) => map.set('key', 1),
      (map) => map.delete('key'),
      (map) => map.set('other', 1),
      (map) => [map.delete('key'), map.set('key', 0)],
    ];
    const outcomes = (method) =>
      rivals.map((rival) => {
        const map = new TxMap([['key', 0]]);
        return conflicts(map[method].bind(map, 'key'), rival.bind(null, map));
      });
    assert.deepEqual(outcomes('get'), [true, true, false, false]);
    assert.deepEqual(outcomes('has'), [false, true, false, false]);
  });
});

function outputOf(source, ...flags) {
  const { stdout, stderr } = runModule(`import { atomic, box, MemoCache } from 'atom-stm';${source}`, ...flags);
  assert.equal(stderr, '');
  return JSON.parse(stdout);
}

it('reading local boxes takes no memory', () => {
  const bytesEach = outputOf(
    `const boxes = Array.from({ length: 200_000 }, () => box(0));
    const used = () => (gc(), process.memoryUsage().heapUsed);
    const before = used();
    atomic(() => {
      for (const each of boxes) each.get();
      console.log((used() - before) / boxes.length);
    });`,
    '--expose-gc',
  );
  assert.ok(bytesEach < 2, `${bytesEach} bytes for each read`);
});

it('a MemoCache that is made after a read keeps no result that may rest on it', () => {
  const seen = outputOf(
    `const price = box(1);
    let cache;
    atomic(() => {
      const result = price.get();
      cache = new MemoCache();
      cache.collectInformation([], result);
    });
    price.set(2);
    const search = () => atomic(() => { try { return cache.search([]); } catch ({ name }) { return name; } });
    const stale = search();
    atomic(() => cache.collectInformation([], price.get()));
    const fresh = search();
    price.set(3);
    console.log(JSON.stringify([stale, fresh, search()]));`,
  );
  assert.deepEqual(seen, ['NotFoundError', 2, 'NotFoundError']);
});

it('a MemoCache that is made before the reads of its transaction has them all', () => {
  const seen = outputOf(
    `const price = box(1);
    const cache = atomic(() => {
      const made = new MemoCache();
      made.collectInformation([], price.get());
      return made;
    });
    const search = () => atomic(() => { try { return cache.search([]); } catch ({ name }) { return name; } });
    console.log(JSON.stringify([search(), (price.set(2), search())]));`,
  );
  assert.deepEqual(seen, [1, 'NotFoundError']);
});
