// A replica that is opened is built in bulk. One that follows the log is changed by transactions. They must agree.
import assert from 'node:assert/strict';
import { getEventListeners } from 'node:events';
import { createServer } from 'node:net';
import { describe, it } from 'node:test';
import { atomic, TxArray, TxMap, TxSet, TxSortedMap } from 'atom-stm';
import { openHeap } from 'atom-stm/durable';
import fc from 'fast-check';
import { sized } from '../../../../test/soak/size.js';
import { until } from '../faults/stored.js';
import { depotIn, digestOf, perform, randomEdits } from '../room/edits.js';
import { Item } from '../shop.js';
import { describeAnyDatabase, open, sqlite } from '../support/databases.js';
import { takeCheckpoint } from './checkpoint.js';

const upTo = (count) => Array.from({ length: count }, (_, index) => index);

describe('a heap that is opened again', () => {
  for (const seed of upTo(sized(1, 30))) {
    it(`has what random edits have left, and takes more of them: seed ${seed}`, async (test) => {
      const location = await sqlite.create();
      const follower = await open(test, location);
      depotIn(follower);
      for (const round of upTo(sized(2, 4))) {
        const heap = await open(test, location);
        assert.equal(digestOf(heap), digestOf(follower));
        for (const edit of randomEdits(12, 4 * seed + round)) atomic(() => perform(heap, edit));
        await follower.sync();
        assert.equal(digestOf(heap), digestOf(follower));
        await heap.close();
      }
    });
  }

  const ORDERED_KEYS = {
    numbers: fc.oneof(fc.integer({ min: -500, max: 500 }), fc.double({ noNaN: true })),
    strings: fc.oneof(
      fc.string({ maxLength: 40, size: 'max' }),
      fc.string({ unit: 'binary' }),
      fc.constantFrom('é', 'ÿa'),
    ),
    bigints: fc.bigInt(),
  };
  for (const [name, key] of Object.entries(ORDERED_KEYS).slice(0, sized(2, 3))) {
    it(`has its ${name} in order, from a checkpoint and the rows after it`, async (test) => {
      const location = await sqlite.create();
      const heap = await open(test, location);
      const maps = heap.root('maps', () => [new TxSortedMap({ heap }), new TxMap({ heap })]);
      const edit = (seed) =>
        atomic(() => {
          for (const [index, each] of fc.sample(key, { numRuns: sized(800, 3000), seed }).entries())
            for (const map of maps) index % 5 === 0 ? map.delete(each) : map.set(each, index % 3 ? index : { index });
        });
      edit(1);
      await takeCheckpoint(heap);
      for (const seed of [2, 1, 3]) edit(seed);
      const again = (await open(test, location)).root('maps');
      for (const [index, map] of maps.entries()) {
        assert.deepEqual([[...again[index]], again[index].size], [[...map], map.size]);
        const keys = [...map.keys()];
        atomic(() => assert.ok(keys.every((each) => again[index].delete(each))));
        assert.deepEqual([...again[index]], []);
      }
    });
  }

  it('knows the names of boxes that are stored after what refers to them, however many', async (test) => {
    const location = await sqlite.create();
    const heap = await open(test, location);
    const named = (id) => heap.box(id, { name: `box ${id} of many`.padEnd(id % 100 === 0 ? 300 : 0) });
    const holders = heap.root('holders', () => ({ map: new TxMap({ heap }), list: heap.box([]) }));
    atomic(() => {
      for (const id of upTo(5000)) holders.map.set(named(id), id % 2 === 0 ? named(-id) : { inner: named(-id) });
      holders.list.set([named(0.5), heap.box(0), heap.new(Item, 'tea', 1)]);
    });
    const namesIn = ({ map, list }) => [
      [...map].map(([key, value]) => [key.name, (value.inner ?? value).name, map.has(key)]),
      list.get().map(({ name }) => name),
    ];
    const fromLog = await open(test, location);
    assert.deepEqual(namesIn(fromLog.root('holders')), namesIn(holders));
    await takeCheckpoint(fromLog);
    assert.deepEqual(namesIn((await open(test, location)).root('holders')), namesIn(holders));
  });

  it('keeps a freed key apart from others, and has no room taken by what is gone', async (test) => {
    const location = await sqlite.create();
    const heap = await open(test, location);
    const keys = heap.root('keys', () => new TxSet([heap.box(1), heap.box(2), Number.NaN], { heap }));
    const lists = heap.root('lists', () => heap.box(null));
    for (const key of [...keys].slice(0, 2)) heap.free(key);
    const before = (await open(test, location)).stats().liveBytes;
    for (const _ of upTo(sized(2, 5)))
      atomic(() =>
        lists.set(
          new TxArray(
            upTo(1000).map((id) => ({ item: heap.new(Item, 'tea', id) })),
            { heap },
          ),
        ),
      );
    lists.set(null);
    await heap.collect();
    const again = await open(test, location);
    assert.equal(again.stats().liveBytes, before);
    const [first, second] = again.root('keys');
    assert.throws(() => first.get(), { name: 'FreedError' });
    assert.ok(again.root('keys').delete(first) && again.root('keys').delete(Number.NaN));
    await heap.sync();
    assert.deepEqual([again.root('keys').has(second), keys.size], [true, 1]);
  });
});

describeAnyDatabase('the opening of a heap', (database) => {
  async function filled(test) {
    const location = await database.create();
    const heap = await open(test, location);
    const map = heap.root('map', () => new TxMap({ heap }));
    for (const part of upTo(4)) atomic(() => upTo(10_000).map((id) => map.set(`key ${part}.${id}`, { id })));
    await heap.close();
    return location;
  }

  it('shows its progress, and can be called off at any point', async (test) => {
    const location = await filled(test);
    const [shares, controller] = [[], new AbortController()];
    const heap = await open(test, location, { onProgress: (share) => shares.push(share), signal: controller.signal });
    assert.ok(shares.length > 20 && shares[0] >= 0 && shares[0] < 0.1 && shares.at(-1) === 1, `${shares}`);
    assert.ok(
      shares.every((share, index) => index === 0 || (share > shares[index - 1] && share < shares[index - 1] + 0.2)),
    );
    assert.deepEqual(getEventListeners(controller.signal, 'abort'), []);
    controller.abort();
    heap.root('map').set('late', 1);
    await heap.close();

    const threads = () => process.report.getReport().workers.length;
    const before = threads();
    for (const point of sized([0, 0.9], [0, 0.9, 1])) {
      const [reason, stopper] = [new Error(`at ${point}`), new AbortController()];
      const onProgress = (share) => share >= point && stopper.abort(reason);
      await assert.rejects(openHeap(location, { onProgress, signal: stopper.signal }), (error) => error === reason);
    }
    await assert.rejects(openHeap(location, { onProgress: () => assert.fail('no more') }), { message: 'no more' });
    await until(() => threads() <= before, 'the end of their threads');
    assert.equal((await open(test, location)).root('map').size, 40_001);
  });
});

it('an opening is called off at once, before it has begun or while a server says nothing', async (test) => {
  const location = await sqlite.create();
  await assert.rejects(
    openHeap(location, { signal: AbortSignal.abort('never mind') }),
    (error) => error === 'never mind',
  );
  assert.deepEqual(await sqlite.query(location, 'SELECT name FROM sqlite_master'), []);

  const controller = new AbortController();
  const server = createServer((socket) => {
    test.after(() => socket.destroy());
    controller.abort();
  });
  await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
  test.after(() => server.close());
  const url = `postgres://nobody@127.0.0.1:${server.address().port}/shop`;
  await assert.rejects(openHeap(url, { signal: controller.signal }), { name: 'AbortError' });
});
