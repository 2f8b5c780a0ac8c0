// An exclusive transaction keeps no journal of local collections. No test here may make a MemoCache in this process.
import assert from 'node:assert/strict';
import { it } from 'node:test';
import {
  Atomic,
  afterCommit,
  atomic,
  atomicAsync,
  bindTransaction,
  box,
  decorate,
  memo,
  outside,
  TxArray,
  TxMap,
  TxSortedMap,
  untracked,
} from 'atom-stm';
import { freshRuntime } from '../heap/support.js';
import { Boom, boom, newHeap, runModule } from './support.js';

const exclusively = (body) => atomic(body, { exclusive: true });
const REFUSAL = { name: 'UsageError', message: /An exclusive transaction cannot call outside\(\)/ };
const numbered = (count) => Array.from({ length: count }, (_, key) => [key, key]);

it('refuses to let another transaction run, and then writes nothing', () => {
  const count = box(0);
  const increment = () => count.update((value) => value + 1);
  const unbound = bindTransaction(increment);
  for (const letOthersIn of [() => outside(increment), unbound, () => atomic(() => outside(increment))])
    assert.throws(() => exclusively(() => [increment(), letOthersIn()]), REFUSAL);
  assert.equal(count.get(), 0);
  exclusively(() => [bindTransaction(increment)(), afterCommit(() => outside(increment))]);
  atomic(() => outside(increment));
  assert.equal(count.get(), 3);
});

it('is an option of the outermost synchronous transaction alone', async () => {
  assert.equal(
    atomic(() => exclusively(() => outside(() => 'ran'))),
    'ran',
  );
  await assert.rejects(
    atomicAsync(() => {}, { exclusive: true }),
    { name: 'OptionError', message: /no option 'exclusive'/ },
  );
  class Till {
    leak() {
      outside(() => {});
    }
  }
  decorate(Till, { leak: Atomic({ exclusive: true }) });
  assert.throws(() => new Till().leak(), REFUSAL);
});

it('is ignored where it gets past the check of atomicAsync', async () => {
  const map = new TxMap();
  const options = Object.defineProperty({}, 'exclusive', { value: true });
  const inserting = atomicAsync(async () => [map.set('late', 1), await null], options);
  map.set('early', 2);
  await inserting;
  assert.deepEqual([...map.keys()], ['early', 'late']);
});

for (const Kind of [TxMap, TxSortedMap]) {
  it(`keeps and undoes the levels that change a ${Kind.name}`, () => {
    const map = new Kind(numbered(3));
    exclusively(() => {
      map.delete(0);
      assert.throws(() => atomic(() => [map.clear(), map.set(9, 9), boom()]), Boom);
      untracked(() => map.set(3, map.size));
      map.set(1, map.has(9));
    });
    assert.throws(() => exclusively(() => [map.delete(1), map.set(4, 4), boom()]), Boom);
    assert.deepEqual([Object.fromEntries(map), map.size], [{ 1: false, 2: 2, 3: 2 }, 3]);
  });

  it(`leaves the iterators of a ${Kind.name} as they were, whenever they were opened`, () => {
    const map = new Kind(numbered(2000));
    const before = map.entries();
    const within = exclusively(() => {
      const opened = map.entries();
      for (let key = 1000; key < 2000; key++) map.delete(key);
      return opened;
    });
    assert.deepEqual([[...before], [...within], [...map]], [numbered(2000), numbered(2000), numbered(1000)]);
  });

  it(`makes memos of a ${Kind.name} stale, and transactions that have read it conflict`, async () => {
    const map = new Kind(numbered(1));
    const hasOne = memo(() => map.has(1));
    assert.deepEqual([hasOne(), exclusively(() => [map.set(1, 1).size, hasOne()]), hasOne()], [false, [2, true], true]);
    exclusively(() => map.delete(1));
    assert.equal(hasOne(), false);
    const copying = atomicAsync(async () => map.set(3, await map.has(2)));
    exclusively(() => map.set(2, 2));
    assert.equal((await copying).get(3), true);
  });
}

it('makes its local changes once when those to a shared map must be made again, or its body runs again', () => {
  const heap = newHeap();
  const shared = heap.root('map', () => new TxMap({ heap }));
  const theirs = freshRuntime().SharedHeap.attach(heap.handle).root('map');
  for (const [theirKey, runs] of [
    ['other', 1],
    ['read', 2],
  ]) {
    const [list, map] = [new TxArray(['first']), new TxMap(numbered(2))];
    let attempts = 0;
    exclusively(() => {
      list.push('second');
      map.set(1, 'overwritten').delete(0);
      shared.set(`after ${theirKey}`, shared.has('read'));
      untracked(() => list.push('third'));
      if (++attempts === 1) theirs.set(theirKey, 0);
      assert.throws(() => outside(() => {}), REFUSAL);
    });
    assert.deepEqual([attempts, shared.get(`after ${theirKey}`)], [runs, runs === 2]);
    assert.deepEqual([[...list], [...map], map.size], [['first', 'second', 'third'], [[1, 'overwritten']], 1]);
  }
});

function outputOf(source) {
  const { stdout, stderr } = runModule(`import { atomic, MemoCache, TxMap } from 'atom-stm';${source}`, '--expose-gc');
  assert.equal(stderr, '');
  return JSON.parse(stdout);
}

it('takes no memory for looking up keys, missing or not', () => {
  const [plain, exclusive] = outputOf(
    `const map = new TxMap(Array.from({ length: 100 }, (_, key) => [key, key]));
    const used = () => (gc(), process.memoryUsage().heapUsed);
    const bytesEach = (exclusive) => atomic(() => {
      const before = used();
      for (let count = 0; count < 100_000; count++) map.has(count % 200);
      return (used() - before) / 100_000;
    }, { exclusive });
    console.log(JSON.stringify([true, false].map(bytesEach).reverse()));`,
  );
  assert.ok(plain > 20 && exclusive < 3, `${plain} and ${exclusive} bytes for each look`);
});

it('still tells a MemoCache what it has read, and caches nothing for one that comes too late', () => {
  const seen = outputOf(
    `const map = new TxMap();
    let cache;
    const keep = () => atomic(() => {
      const result = map.has('key');
      cache ??= new MemoCache();
      cache.collectInformation([], result);
    }, { exclusive: true });
    const search = () => atomic(() => { try { return cache.search([]); } catch ({ name }) { return name; } });
    console.log(JSON.stringify([(keep(), search()), (keep(), search()), (map.set('key', 0), search())]));`,
  );
  assert.deepEqual(seen, ['NotFoundError', false, 'NotFoundError']);
});
