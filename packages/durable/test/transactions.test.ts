import assert from 'node:assert/strict';
import { once } from 'node:events';
import { it } from 'node:test';
import { Worker } from 'node:worker_threads';
import {
  AttachError,
  afterCommit,
  afterRollback,
  atomic,
  atomicAsync,
  box,
  FreedError,
  memo,
  SharedHeap,
  TxMap,
  UsageError,
} from 'atom-stm';
import { shopIn, stock } from './shop.js';
import { describeAnyDatabase, open } from './support/databases.js';

const WORKER = new URL('./transactions.worker.js', import.meta.url);
const STYLES = { atomic: async (body) => atomic(body), atomicAsync: (body) => atomicAsync(async () => body()) };

describeAnyDatabase('transactions on a durable heap', (database) => {
  async function setUp(test) {
    const location = await database.create();
    const heap = await open(test, location);
    const rows = async () => Number((await database.query(location, 'SELECT head FROM atom_stm_heaps'))[0].head);
    return { location, heap, rows, tea: stock(heap, 'tea', 10) };
  }

  it('store a map with entryPerKey like any other', async (test) => {
    const { location, heap } = await setUp(test);
    heap.root('counts', () => new TxMap([['tea', 1]], { heap, entryPerKey: true })).set('tea', 2);
    await heap.close();
    assert.deepEqual([...(await open(test, location)).root('counts')], [['tea', 2]]);
  });

  it('write local and durable boxes together in atomic', async (test) => {
    const { location, tea } = await setUp(test);
    const [visits, seen] = [box(0), new TxMap()];
    atomic(() => [visits.set(1), seen.set('tea', 1), tea.stock--]);
    assert.deepEqual([visits.get(), seen.size, shopIn(await open(test, location)).total()], [1, 1, 9]);
  });

  it('refuse to in atomicAsync, and write neither', async (test) => {
    const { tea, rows } = await setUp(test);
    const [visits, seen, before] = [box(0), new TxMap(), await rows()];
    for (const writeLocal of [() => visits.set(1), () => visits.commute((n) => n + 1), () => seen.set('tea', 1)]) {
      const writingBoth = atomicAsync(async () => [writeLocal(), tea.stock--]);
      await assert.rejects(writingBoth, { name: 'UsageError', message: /afterCommit/ });
    }
    assert.deepEqual([visits.get(), seen.size, tea.stock, await rows()], [0, 0, 10, before]);
  });

  for (const [style, transact] of Object.entries(STYLES)) {
    it(`may read either kind and write the other, in ${style}`, async (test) => {
      const { tea } = await setUp(test);
      const amount = box(3);
      await transact(() => (tea.stock -= amount.get()));
      await transact(() => amount.set(tea.stock));
      assert.deepEqual([tea.stock, amount.get()], [7, 7]);
    });

    it(`leave nothing in the log if they throw or only read, in ${style}`, async (test) => {
      const { heap, tea, rows } = await setUp(test);
      const before = await rows();
      const hooks = [];
      let made = null;
      const fail = () => {
        afterCommit(() => hooks.push('commit'));
        afterRollback(() => hooks.push('rollback'));
        made = heap.box(tea.stock--);
        throw new RangeError('no');
      };
      await assert.rejects(transact(fail), RangeError);
      assert.equal(await transact(() => tea.stock), 10);
      assert.deepEqual([hooks, await rows()], [['rollback'], before]);
      assert.throws(() => made.get(), FreedError);
    });

    it(`are in the database when afterCommit runs, in ${style}`, async (test) => {
      const { location, tea } = await setUp(test);
      const other = await open(test, location);
      let seen = null;
      await transact(() => {
        tea.stock = 4;
        afterCommit(() => {
          seen = other.sync().then(() => shopIn(other).total());
        });
      });
      assert.equal(await seen, 4);
    });
  }

  it('show nothing until the database has acknowledged them', async (test) => {
    const { tea } = await setUp(test);
    let hasRun = null;
    const running = new Promise((resolve) => {
      hasRun = resolve;
    });
    const done = atomicAsync(async () => hasRun(tea.stock--));
    await running;
    // The commit leaves in a later tick, so it cannot be there yet.
    assert.equal(tea.stock, 10);
    await done;
    assert.equal(tea.stock, 9);
  });

  it('keep their order with a local write to what they have read', async (test) => {
    const { heap, tea } = await setUp(test);
    const isOpen = box(true);
    const sell = () => atomicAsync(async () => isOpen.get() && tea.stock-- > 0);
    for (let turns = 0; turns < 6; turns++) {
      isOpen.set(true);
      const before = tea.stock;
      const selling = sell();
      for (let turn = 0; turn < turns; turn++) await new Promise(turns % 2 ? setImmediate : process.nextTick);
      const atClosing = atomic(() => {
        isOpen.set(false);
        return shopIn(heap).total();
      });
      const left = (await selling) ? before - 1 : before;
      assert.deepEqual([atClosing, tea.stock], [left, left]);
    }
  });

  it('go to the database together if they are ready together', async (test) => {
    const { heap, rows } = await setUp(test);
    const { sales } = shopIn(heap);
    const before = await rows();
    await Promise.all(Array.from({ length: 64 }, () => atomicAsync(async () => sales.commute((sold) => sold + 1))));
    assert.deepEqual([sales.get(), (await rows()) - before], [64, 1]);
  });

  it('write nothing once their signal has aborted them', async (test) => {
    const { heap, tea } = await setUp(test);
    const outcomes = new Set();
    for (let turns = 0; turns < 12; turns++) {
      const [controller, before] = [new AbortController(), tea.stock];
      const outcome = atomicAsync(async () => tea.stock++, { signal: controller.signal }).then(
        () => 'committed',
        (error) => error,
      );
      for (let turn = 0; turn < turns; turn++) await (turns < 10 ? null : new Promise(setImmediate));
      if (turns === 11) await outcome;
      controller.abort('aborted');
      outcomes.add(await outcome);
      await heap.sync();
      assert.equal(tea.stock - before, (await outcome) === 'committed' ? 1 : 0);
    }
    assert.deepEqual([...outcomes].sort(), ['aborted', 'committed']);
  });

  it('run in workers, which keep the database open after the thread that opened it has closed', async (test) => {
    const { location, heap } = await setUp(test);
    const workers = [1, 2].map(() => new Worker(WORKER, { workerData: heap.handle }));
    await Promise.all(workers.map((worker) => once(worker, 'message')));
    await heap.close();
    for (const worker of workers) worker.postMessage('tea');
    const orders = await Promise.all(workers.map(async (worker) => (await once(worker, 'message'))[0]));
    assert.deepEqual(
      orders.flat().sort((one, other) => one - other),
      [1, 2, 3, 4, 5, 6, 7, 8, 9, 10],
    );
    const shop = shopIn(await open(test, location));
    assert.deepEqual([shop.total(), shop.orders.length], [0, 10]);
  });

  it('are waited for by close(), after which the heap is refused', async (test) => {
    const { location, heap, tea } = await setUp(test);
    const total = memo(() => shopIn(heap).total());
    const sold = atomicAsync(async () => tea.stock--);
    await new Promise(setImmediate);
    total();
    await heap.close();
    assert.equal(await sold, 10);
    for (const use of [() => tea.stock, total, () => SharedHeap.attach(heap.handle)]) assert.throws(use, AttachError);
    await assert.rejects(heap.sync(), AttachError);
    assert.equal(shopIn(await open(test, location)).total(), 9);
  });

  it('do not reach a heap of another name', async (test) => {
    const { location, heap } = await setUp(test);
    const other = await open(test, location, { name: 'other' });
    stock(other, 'milk', 1);
    await heap.sync();
    assert.deepEqual([shopIn(heap).total(), shopIn(other).total()], [10, 1]);
    assert.throws(() => atomic(() => shopIn(heap).total() + shopIn(other).total()), UsageError);
  });
});
