import assert from 'node:assert/strict';
import { once } from 'node:events';
import { describe, it } from 'node:test';
import { setTimeout } from 'node:timers/promises';
import {
  AttachError,
  atomic,
  atomicAsync,
  HeapFullError,
  memo,
  SharedHeap,
  TxArray,
  TxMap,
  TxQueue,
  TxSet,
  TxSortedMap,
  toJS,
} from 'atom-stm';
import fc from 'fast-check';
import { Map as ImmutableMap, List } from 'immutable';
import { sized } from '../../../../test/soak/size.js';
import { Chunk, Header, Memory, Rec } from '../../src/heap/memory/layout.js';
import { gate } from '../transactions/support.js';
import { makePair, Partner, replacePair } from './pairs.js';
import { checkLevelService } from './service.js';
import { freshRuntime, KiB, MiB, startJob, sum, times } from './support.js';

const WORKER = new URL('collecting.worker.js', import.meta.url);
const newHeap = (maxBytes = 16 * MiB) => SharedHeap.create({ maxBytes });
const namesIn = (heap) => heap.usage().byName.map(({ name }) => name);

/** V8's background compiler may hold a closure, and with it a box, through a collection or two. */
async function collectUntil(heap, isDone) {
  await heap.collect();
  for (let round = 0; round < 10 && !isDone(); round++) await heap.collect();
  assert.ok(isDone(), JSON.stringify(heap.usage().byName));
}

const collectAll = (heap, name) => collectUntil(heap, () => !namesIn(heap).includes(name));

describe('a collection frees', () => {
  it('cycles, collections of each kind, and what only those lead to', async () => {
    const heap = newHeap();
    const slot = heap.root('slot', () => heap.box(null));
    const before = heap.stats();
    atomic(() => {
      const entries = times(300, (key) => [key, makePair(heap)]);
      const pairs = entries.map(([, pair]) => pair);
      slot.set([TxMap, TxSortedMap].map((Kind) => new Kind(entries, { heap })));
      slot.set([slot.get(), ...[TxSet, TxArray, TxQueue].map((Kind) => new Kind(pairs, { heap }))]);
    });
    await heap.collect();
    assert.equal(heap.stats().collectedBytes, 0);
    const [maps, ...lists] = toJS(slot);
    assert.deepEqual(
      [...maps, ...lists].map((each) => [...each].length),
      [300, 300, 300, 300, 300],
    );

    slot.set(null);
    const { liveBytes, commits } = heap.stats();
    const { lastVersion } = heap;
    await collectUntil(heap, () => heap.stats().liveBytes === before.liveBytes);
    const after = heap.stats();
    assert.deepEqual([after.collectedBytes, after.commits], [liveBytes - before.liveBytes, commits]);
    assert.ok(after.collections >= 2);
    assert.equal(heap.lastVersion, lastVersion);
  });

  it('what a patch has taken out of a page', async () => {
    const heap = newHeap();
    const map = heap.root('map', () => new TxMap({ heap }));
    for (let key = 0; key < 20; key++) map.set(key, heap.box(key, { name: key === 7 ? 'deleted' : 'kept' }));
    map.delete(7);
    await collectAll(heap, 'deleted');
    assert.equal(sum([...map.values()].map((each) => each.get())), 190 - 7);
  });

  it('what a box referred to in the old snapshot in which this thread first met it', async () => {
    const heap = newHeap();
    const other = freshRuntime().SharedHeap.attach(heap.handle);
    const slot = other.root('slot', () => other.box(other.box(0, { name: 'old' })));
    const first = heap.box(0);
    atomic(() => void [first.get(), slot.set(null), heap.root('slot').get()], { readOnly: true });
    other.close();
    await collectAll(heap, 'old');
  });

  it('patched pages with all that cutting them has cost', async () => {
    const heap = newHeap(MiB);
    const { header, words } = new Memory(MiB / (4 * Chunk.BlockWords), heap.handle.atomStmHeap);
    const overhead = () => words[header[Header.Last] + Rec.Overhead];
    const fill = (map) => times(30, (key) => void map.set(`${key}`.padEnd(600), key));
    times(10, () => fill(new TxSortedMap({ heap })));
    assert.ok(overhead() > 0);
    await collectAll(heap, 'TxSortedMap');
    assert.equal(overhead(), 0);
  });

  it('what only an outdated copy of this thread has, and the copy too', async () => {
    const heap = newHeap();
    const slots = [heap.root('slot', () => heap.box(null)), heap.box(null)];
    const references = slots.map((slot) => new WeakRef(slot.update(() => heap.box(0, { name: 'old' }))));
    const other = freshRuntime().SharedHeap.attach(heap.handle);
    slots[0].update((old) => [old, slots[1]]);
    other.root('slot').update(([, unrooted]) => void unrooted.set(null));
    other.close();
    await collectAll(heap, 'old');
    assert.deepEqual([...references.map((each) => each.deref()), slots[1].get()], [undefined, undefined, null]);
  });
});

describe('a collection spares', () => {
  it('a reference wherever it is in a value', async () => {
    const heap = newHeap();
    const fillers = [
      1.5,
      -(2n ** 70n),
      'x'.repeat(30_001),
      'ü€',
      new Date(0),
      new Uint8Array(5),
      new Array(2),
      { a: 1 },
    ];
    const wrappers = [
      (box) => box,
      (box) => ({ a: box }),
      (box) => new Map([[box, 1]]),
      (box) => new Set([box]),
      (box) => List([ImmutableMap({ box })]),
      (box) => [...times(20_000, (n) => ({ n })), box],
    ];
    const builder = freshRuntime().SharedHeap.attach(heap.handle);
    builder.root('all', () => fillers.flatMap((filler) => wrappers.map((wrap) => [filler, wrap(builder.box('here'))])));
    builder.box('garbage');
    builder.close();
    await heap.collect();
    assert.equal(heap.stats().collectedBytes, 68);
    assert.equal(toJS(heap.root('all')).length, fillers.length * wrappers.length);
  });

  it('a box that was never stored, with what it leads to, and lets it be stored later', async () => {
    const heap = newHeap();
    const slot = heap.root('slot', () => heap.box(null));
    const held = { pair: makePair(heap) };
    for (let round = 0; round < 3; round++) await heap.collect();
    assert.equal(held.pair.partner.partner, held.pair);
    slot.set(held.pair);
    held.pair = null;
    await heap.collect();
    assert.deepEqual([slot.get().partner.partner === slot.get(), heap.stats().collectedBytes], [true, 0]);
  });

  it('what a running transaction has yet to come to', async () => {
    const heap = newHeap();
    const builder = freshRuntime().SharedHeap.attach(heap.handle);
    builder.root('slot', () => builder.box(builder.box('late', { name: 'late' })));
    const [slot, other, resume] = [heap.root('slot'), heap.box(0), gate()];
    const reading = atomicAsync(async () => {
      other.get();
      await resume.opened;
      return slot.get();
    }).then((late) => late.get());
    builder.root('slot').set(null);
    builder.close();
    await heap.collect();
    resume.open();
    assert.equal(await reading, 'late');
    await collectAll(heap, 'late');
  });

  it('the identity of an object that is made, with a root, in a cell that a collection found free', async () => {
    const heap = newHeap();
    const slot = heap.root('slot', () => heap.box([]));
    const other = freshRuntime().SharedHeap.attach(heap.handle);
    const unrooted = heap.box(0);
    const collecting = other.collect();
    const notes = new WeakMap([[slot.update(() => [heap.box(0)])[0], 'mine']]);
    other.root('slot').update((list) => [...list, 1]);
    await collecting;
    assert.deepEqual([notes.get(slot.get()[0]), unrooted.get()], ['mine', 0]);
  });

  it("a memo's result, which goes on following its box, until the entry is gone", async () => {
    const heap = newHeap();
    const named = memo((name) => heap.box(1, { name }), { creates: 'share' });
    const doubled = memo((name) => 2 * named(name).get());
    assert.equal(doubled('kept'), 2);
    await heap.collect();
    named('kept').set(2);
    assert.deepEqual([doubled('kept'), named.stats().misses], [4, 1]);
    named.clear();
    doubled.clear();
    await collectAll(heap, 'kept');
  });
});

describe('what another thread has taken from a queue', () => {
  async function taken(test, blocks) {
    const heap = newHeap();
    const queue = heap.root('queue', () => new TxQueue({ heap }));
    for (const name of ['taken', 'untouched']) queue.put(heap.box(heap.box(name, { name }), { name }));
    const worker = startJob(WORKER, 'hold', heap, { blocks });
    test.after(() => worker.terminate());
    await once(worker, 'message');
    queue.clear();
    const ask = async (order) => {
      worker.postMessage(order);
      return (await once(worker, 'message'))[0];
    };
    await collectAll(heap, 'untouched');
    assert.ok(namesIn(heap).includes('taken'));
    return { heap, worker, ask };
  }

  it('stays until that thread drops it', async (test) => {
    const { heap, ask } = await taken(test, false);
    assert.equal(await ask('read'), 'taken');
    await ask('drop');
    await collectUntil(heap, () => heap.usage().byRoot.find(({ name }) => name === undefined).count === 0);
  });

  it('is all that it holds back while it is blocked, and goes when it dies', async (test) => {
    const { heap, worker } = await taken(test, true);
    await worker.terminate();
    await collectUntil(heap, () => heap.usage().byRoot.find(({ name }) => name === undefined).count === 0);
  });
});

it('what survives is what a model can reach', async () => {
  const index = fc.nat(30);
  const step = fc.oneof(
    fc.tuple(fc.constant('make'), fc.array(index, { maxLength: 3 })),
    fc.tuple(fc.constantFrom('link', 'store', 'fetch'), fc.tuple(index, index)),
    fc.tuple(fc.constantFrom('unlink', 'drop', 'drop', 'delete'), fc.tuple(index)),
    fc.tuple(fc.constant('collect'), fc.constant([])),
  );
  const property = fc.asyncProperty(fc.array(step, { minLength: 20, maxLength: 50 }), async (steps) => {
    const heap = newHeap(MiB);
    const map = heap.root('map', () => new TxMap({ heap }));
    const [edges, stored, variables] = [new Map(), new Map(), []];
    const pick = (at) => variables[at % variables.length];
    const actions = {
      make(...targets) {
        const links = variables.length === 0 ? [] : targets.map(pick);
        variables.push(heap.box(links, { name: `box${edges.size}` }));
        edges.set(
          `box${edges.size}`,
          links.map(({ name }) => name),
        );
      },
      link(from, to) {
        pick(from).update((links) => [...links, pick(to)]);
        edges.get(pick(from).name).push(pick(to).name);
      },
      unlink(from) {
        pick(from).update((links) => links.slice(1));
        edges.get(pick(from).name).shift();
      },
      store(key, at) {
        map.set(key % 4, pick(at));
        stored.set(key % 4, pick(at).name);
      },
      fetch: (key, at) => void variables.push(...(map.get(key % 4) ?? pick(at)).get().slice(0, 1)),
      drop: (at) => void variables.splice(at % variables.length, 1),
      delete: (key) => map.delete(key % 4) && stored.delete(key % 4),
    };
    for (const [name, args] of [...steps, ['collect']]) {
      if (name !== 'collect') {
        actions[variables.length === 0 ? 'make' : name](...args);
        continue;
      }
      const reached = new Set([...stored.values(), ...variables.map((each) => each.name)]);
      for (const each of reached) for (const next of edges.get(each)) reached.add(next);
      const count = () => sum(heap.usage().byClass.map((share) => share.count)) - 2;
      await collectUntil(heap, () => count() <= reached.size);
      assert.deepEqual(new Set(namesIn(heap).filter((each) => each.startsWith('box'))), reached);
      toJS([map, variables]);
    }
    heap.close();
  });
  await fc.assert(property, { seed: 15, numRuns: sized(6, 15) });
});

describe('with no call', () => {
  it('four workers make several times their heap in cyclic garbage, with level memory', () =>
    checkLevelService(WORKER, sized(8, 16) * MiB, sized(5, 10)));

  it('a transaction that finds the heap full goes on, though its thread has only awaited promises', async () => {
    const heap = newHeap(MiB);
    const pairs = heap.root('pairs', () => new TxMap({ heap }));
    for (let index = 0; index < 2000; index++) await atomicAsync(() => replacePair(heap, pairs, index % 10));
    assert.ok(heap.stats().collectedBytes > 3 * MiB);
  });

  it('a thread that never yields gets the room of those that have left', () => {
    const heap = newHeap(MiB);
    const runtime = freshRuntime();
    for (let visit = 0; visit < 50; visit++) {
      const visitor = runtime.SharedHeap.attach(heap.handle);
      for (let count = 0; count < 10; count++) visitor.box('x'.repeat(20 * KiB));
      visitor.close();
    }
    assert.equal(heap.box('x'.repeat(800 * KiB)).get().length, 800 * KiB);
  });

  it('garbage goes from a heap that has stopped growing', async () => {
    const heap = newHeap(8 * MiB);
    const data = heap.root('data', () => heap.box(null));
    data.set(times(40, () => heap.box('x'.repeat(100 * KiB))));
    await heap.collect();
    data.set(null);
    for (let waited = 0; heap.stats().liveBytes > MiB && waited < 60_000; waited += 50) await setTimeout(50);
    assert.ok(heap.stats().liveBytes < MiB);
  });

  it('a commit that can never fit fails, though every collection makes room', () => {
    const heap = newHeap(MiB);
    const runtime = freshRuntime();
    let attempts = 0;
    const tooLarge = () => {
      assert.ok(++attempts < 1000);
      const visitor = runtime.SharedHeap.attach(heap.handle);
      visitor.box('x'.repeat(50 * KiB));
      visitor.close();
      heap.box('x'.repeat(2 * MiB));
    };
    assert.throws(() => atomic(tooLarge), HeapFullError);
  });

  it('a program that makes no garbage has few collections as it grows', () => {
    const heap = newHeap(256 * MiB);
    const list = heap.root('list', () => new TxArray({ heap }));
    for (let count = 0; count < 1000; count++) {
      list.push(heap.box('x'.repeat(50 * KiB)));
    }
    assert.deepEqual([heap.stats().collections, heap.stats().collectedBytes], [1, 0]);
  });
});

describe('heap.usage()', () => {
  function shop(heap) {
    const partners = heap.root('partners', () => new TxMap({ heap }));
    for (let key = 0; key < 50; key++) partners.set(key, makePair(heap));
    return [heap.box('x'.repeat(5000), { name: 'loose' }), makePair(heap)];
  }

  it('divides the live bytes by class, by name and by root', () => {
    const heap = newHeap();
    shop(heap);
    const { byClass, byName, byRoot } = heap.usage();
    for (const shares of [byClass, byName, byRoot])
      assert.equal(sum(shares.map(({ bytes }) => bytes)), heap.stats().liveBytes);
    const counts = (shares) => shares.map(({ name, count }) => [name, count]);
    assert.deepEqual(counts(byClass), [
      ['Partner', 102],
      [undefined, 2],
      ['TxMap', 1],
    ]);
    assert.deepEqual(counts(byRoot), [
      ['partners', 102],
      [undefined, 3],
    ]);
    assert.deepEqual(counts(byName).slice(0, 2), [
      ['Partner.notes', 0],
      ['Partner', 102],
    ]);
    assert.ok(byName.find(({ name }) => name === 'loose').bytes > 5000);
  });

  it('names the largest in a HeapFullError', () => {
    const heap = newHeap(MiB);
    const list = heap.root('everybody', () => new TxArray({ heap }));
    const fill = () => times(1000, () => atomic(() => list.push(heap.new(Partner))));
    assert.throws(fill, HeapFullError);
    assert.throws(fill, /the class 'Partner' \([\d,]+ bytes\), the name 'Partner.notes' .* the root 'everybody'/);
  });

  it('finds the largest name among very many, which usage() lists in full', () => {
    const heap = newHeap(8 * MiB);
    const nameOf = (id) => (id % 100 === 0 ? 'common' : `box ${id}`);
    const boxes = atomic(() => times(20_000, (id) => heap.box(id, { name: nameOf(id) })));
    const fill = () =>
      times(100_000, (id) => boxes.push(heap.box('x'.repeat(2000), { name: id % 4 ? `${id}` : 'common' })));
    assert.throws(fill, { name: 'HeapFullError', message: /the name 'common'/ });
    assert.ok(heap.usage().byName.length > 19_800);
  });

  it('is refused after close, as is a collection that it cuts short', async () => {
    const heap = newHeap();
    shop(heap);
    const collecting = heap.collect();
    heap.close();
    await assert.rejects(collecting, AttachError);
    await assert.rejects(heap.collect(), AttachError);
    assert.throws(() => heap.usage(), AttachError);
  });
});
