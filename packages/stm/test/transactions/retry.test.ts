import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  afterRollback,
  atomic,
  atomicAsync,
  type Box,
  box,
  MaxAttemptsError,
  orElse,
  orElseAsync,
  retry,
  TimeoutError,
  UsageError,
} from 'atom-stm';
import { Boom, boom, describeEverywhere, gate, newHeap, runModule, tick, valuesOf } from './support.js';

function take(stock: Box<number>): number {
  return stock.update((n) => (n > 0 ? n - 1 : retry()));
}

function swallow(body: () => unknown): void {
  try {
    body();
  } catch {}
}

describeEverywhere('retry', (make) => {
  it('undoes the attempt, and runs again only when a box that it read changes', async () => {
    const [stock, written, other] = [make(0), make(0), make(0)];
    let runs = 0;
    const taker = atomicAsync(() => [written.set(++runs), take(stock)]);
    for (const unread of [other, written, other]) {
      unread.update((n) => n - 1);
      await sleep(2);
    }
    assert.deepEqual([runs, written.get()], [1, -1]);
    stock.set(5);
    await taker;
    assert.deepEqual(valuesOf(stock, written), [4, 2]);
  });

  it('does not lose a commit that lands between the read and the retry', async () => {
    for (const ready of [make(false), make(false)]) {
      const hold = gate();
      const waiter = atomicAsync(async () => {
        const seen = ready.get();
        await hold.opened;
        return seen || retry();
      });
      ready.set(true);
      hold.open();
      assert.equal(await waiter, true);
    }
  });

  it('hands each item to one of many waiters', async () => {
    const stock = make(0);
    let served = 0;
    const takers = Array.from({ length: 20 }, () => atomicAsync(async () => take(stock)).then(() => served++));
    stock.set(5);
    await atomicAsync(() => stock.get() === 0 || retry());
    await tick();
    assert.equal(served, 5);
    stock.set(15);
    await Promise.all(takers);
    assert.equal(stock.get(), 0);
  });

  it('waits on what nested levels read, in a read-only transaction too', async () => {
    const [a, b] = [make(0), make(0)];
    const body = async (): Promise<number> => atomic(() => a.get()) + (await atomicAsync(() => b.get() || retry()));
    const waiter = atomicAsync(body, { readOnly: true });
    await tick();
    b.set(2);
    assert.equal(await waiter, 2);
  });

  it('cannot be swallowed by a catch', async () => {
    const [stock, paid] = [make(0), make(0)];
    const buyers = [
      () => [paid.commute((n) => n + 1), swallow(() => take(stock))],
      () => [paid.commute((n) => n + 1), swallow(() => atomic(() => take(stock)))],
      () => [paid.commute((n) => n + 1), atomic(() => swallow(() => take(stock)))],
      () => [paid.commute((n) => n + 1), swallow(() => take(stock)), orElse(retry, () => 'other')],
      async () => [paid.commute((n) => n + 1), await atomicAsync(() => take(stock)).catch(() => {})],
      async () => [paid.commute((n) => n + 1), await (async () => take(stock))().catch(boom)],
    ].map((body) => atomicAsync<unknown>(body));
    await tick();
    assert.equal(paid.get(), 0);
    stock.set(buyers.length);
    await Promise.all(buyers);
    assert.deepEqual(valuesOf(stock, paid), [0, buyers.length]);
  });
});

describeEverywhere('orElse', (make) => {
  it('runs the second branch only if the first retries', () => {
    const [full, empty] = [make(3), make(0)];
    const outcomes = [orElse(() => take(full), boom), orElse(take.bind(null, empty), () => 'none')];
    assert.deepEqual(outcomes, [2, 'none']);
    assert.throws(() => orElse(boom, () => take(full)), Boom);
    assert.equal(full.get(), 2);
  });

  it('counts a swallowed retry as one', () => {
    const a = make(0);
    const first = (): unknown => [a.set(1), swallow(retry)];
    assert.deepEqual([orElse(first, () => 'second'), a.get()], ['second', 0]);
  });

  for (const choose of [orElse, orElseAsync] as ((first: () => unknown, second: () => unknown) => unknown)[]) {
    it(`drops the first branch's writes and keeps the earlier ones, as ${choose.name}`, async () => {
      const [a, b] = [make(0), make(0)];
      const first = (): unknown => [a.set(2), b.set(2), retry()];
      const seen = await atomicAsync(() => {
        a.set(1);
        return choose(first, () => valuesOf(a, b));
      });
      assert.deepEqual([seen, valuesOf(a, b)].flat(), [1, 0, 1, 0]);
    });

    it(`waits on the reads of both branches, as ${choose.name}`, async () => {
      for (const woken of [0, 1]) {
        const stocks = [make(0), make(0)];
        const [first, second] = stocks.map((stock, index) => () => [index, take(stock)]);
        const waiter = atomicAsync(() => choose(first, second));
        await tick();
        stocks[woken].set(1);
        assert.deepEqual(await waiter, [woken, 0]);
      }
    });

    it(`does not commit the second branch once the first could go on, as ${choose.name}`, async () => {
      const [stock, missed] = [make(0), make(0)];
      const buyer = atomicAsync(async () => [await choose(take.bind(null, stock), () => missed.set(1)), await tick()]);
      stock.set(1);
      await buyer;
      assert.deepEqual(valuesOf(stock, missed), [0, 0]);
    });
  }

  it('is a transaction of its own as orElseAsync, with branches that await', async () => {
    const [a, b] = [make(0), make(2)];
    const [first, second] = [a, b].map((stock) => () => tick().then(() => take(stock)));
    assert.equal(await orElseAsync(first, second), 1);
    assert.deepEqual(valuesOf(a, b), [0, 1]);
  });
});

describe('a retry that nothing could wake', () => {
  it('throws in atomic if it read only local boxes', () => {
    const [stock, written] = [box(0), newHeap().box(0)];
    assert.throws(() => atomic(() => [written.set(1), take(stock)]), { name: 'UsageError', message: /atomicAsync/ });
    assert.throws(() => atomic(() => stock.get() || retry(), { readOnly: true }), UsageError);
    assert.throws(() => atomic(() => [written.set(1), swallow(() => take(stock))]), UsageError);
    assert.equal(written.get(), 0);
  });

  it('throws in atomicAsync if it read nothing, and outside a transaction', async () => {
    await assert.rejects(atomicAsync(retry), { name: 'UsageError', message: /read no box/ });
    assert.throws(retry, { name: 'UsageError', message: /needs a transaction/ });
  });
});

describe('a blocked atomic', () => {
  it('sleeps until its timeout without running again', () => {
    const stock = newHeap().box(0);
    let runs = 0;
    assert.throws(() => atomic(() => [runs++, take(stock)], { timeout: 30 }), TimeoutError);
    assert.equal(runs, 1);
  });

  it('does not lose a commit that lands before it sleeps', () => {
    const stock = newHeap().box(0);
    const body = (): number => {
      afterRollback(() => stock.set(3));
      return take(stock);
    };
    assert.equal(atomic(body), 2);
  });

  it('runs no more often than maxAttempts, even if read-only', () => {
    const stock = newHeap().box(0);
    let runs = 0;
    assert.throws(
      () => atomic(() => [runs++, stock.get(), retry()], { readOnly: true, maxAttempts: 1 }),
      MaxAttemptsError,
    );
    assert.equal(runs, 1);
  });
});

describe('a waiting transaction', () => {
  const imports = "import { atomicAsync, box, retry, SharedHeap } from 'atom-stm';";

  for (const made of ['box(0)', 'SharedHeap.create().box(0)']) {
    it(`lets the process end if nothing can write ${made}`, () => {
      const { status, stdout } = runModule(`${imports}
        const a = ${made};
        atomicAsync(() => a.get() || retry()).finally(() => console.log('woken'));`);
      assert.deepEqual([status, stdout], [0, '']);
    });
  }

  it('keeps the process alive while another thread can wake it', () => {
    const writer = `
      const heap = require('atom-stm').SharedHeap.attach(require('node:worker_threads').workerData);
      require('node:worker_threads').parentPort.postMessage('attached');
      setTimeout(() => heap.root('a').set(7), 700);`;
    const { stdout, stderr } = runModule(`${imports}
      import { Worker } from 'node:worker_threads';
      const heap = SharedHeap.create();
      const a = heap.root('a', () => heap.box(0));
      const worker = new Worker(${JSON.stringify(writer)}, { eval: true, execArgv: [], workerData: heap.handle });
      worker.once('message', () => {
        worker.unref();
        atomicAsync(() => a.get() || retry()).then(console.log);
      });`);
    assert.equal(stdout, '7\n', stderr);
  });
});
