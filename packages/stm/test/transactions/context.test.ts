// Whose transaction a callback runs in, where queues, sockets and batches would hand it another request's.
import assert from 'node:assert/strict';
import { EventEmitter, once } from 'node:events';
import { createServer as createHttpServer, request } from 'node:http';
import { connect, createServer } from 'node:net';
import { describe, it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  afterCommit,
  atomic,
  atomicAsync,
  bindTransaction,
  box,
  memo,
  memoAsync,
  outside,
  outsideOnce,
  retry,
  TimeoutError,
  TransactionEndedError,
  TxMap,
  UsageError,
} from 'atom-stm';
import DataLoader from 'dataloader';
import PQueue from 'p-queue';
import { Boom, boom, describeEverywhere, gate, tick, valuesOf } from './support.js';

describeEverywhere('outside', (make) => {
  for (const run of [atomic, atomicAsync]) {
    it(`neither sees nor shares the fate of the writes of ${run.name}`, async () => {
      const [order, log] = [make({ state: 'new' }), make([])];
      const body = () => {
        order.set({ state: 'paid' });
        outside(() => log.set([order.get().state]));
        assert.equal(order.get().state, 'paid');
        boom();
      };
      await assert.rejects(async () => run(body), Boom);
      assert.deepEqual(valuesOf(order, log), [{ state: 'new' }, ['new']]);
    });

    it(`leaves ${run.name} its snapshot and its writes, and makes it run again for what it read`, async () => {
      const [a, b, out] = [make(1), make(1), make(0)];
      const seen = [];
      await run(() => {
        out.set(a.get());
        if (seen.length === 0) outside(() => atomic(() => [out.set(-1), a.set(2), b.set(2)]));
        seen.push(valuesOf(a, b, out));
      });
      assert.deepEqual(seen.flat(), [1, 1, 1, 2, 2, 2]);
      assert.equal(out.get(), 2);
    });
  }

  it('keeps what it starts out of the transaction too', async () => {
    const written = make(0);
    const later = () => sleep(1).then(() => atomicAsync(() => written.set(1)));
    await assert.rejects(
      atomicAsync(() => outside(later).then(boom)),
      Boom,
    );
    assert.equal(written.get(), 1);
  });

  it('is refused if it defeats every attempt of a synchronous transaction', () => {
    const [count, out] = [make(0, { name: 'count' }), make(0)];
    const body = () => [out.set(count.get() + 1), outside(() => count.update((n) => n + 1))];
    assert.throws(() => atomic(body), { name: 'UsageError', message: /'count'.*outsideOnce/ });
    assert.equal(out.get(), 0);
  });

  it('hides its reads from a memoized call', () => {
    const [a, b] = [make(1), make(10)];
    const total = memo(() => a.get() + outside(() => b.get()));
    assert.deepEqual([total(), b.set(20) ?? total(), a.set(2) ?? total()], [11, 11, 22]);
  });
});

describeEverywhere('outsideOnce', (make) => {
  it('gives later attempts the first outcome for an equal key, and runs again for another', async () => {
    const [price, note] = [make(5), make('')];
    const charges = [];
    const interfere = [() => note.set('a'), () => price.set(7)];
    const receipt = await atomicAsync(async () => {
      const key = { pay: [price.get()], at: new Date(0) };
      const paid = await atomicAsync(() => outsideOnce(key, async () => ({ number: charges.push(key.pay.pop()) })));
      note.update((text) => `${text}!`);
      outside(interfere.shift() ?? Boolean);
      return paid;
    }).catch((error) => error);
    assert.deepEqual([charges, receipt], [[5, 7], { number: 2 }]);
  });

  it('repeats a throw and a rejection, and is once for each transaction', async () => {
    const a = make(0);
    let calls = 0;
    const fail = () => boom(calls++);
    const body = async () => {
      assert.throws(() => outsideOnce('throws', fail), Boom);
      await assert.rejects(
        outsideOnce('rejects', async () => fail()),
        Boom,
      );
      if (a.update((n) => n + 1) === 1) outside(() => a.set(5));
    };
    await atomicAsync(body);
    assert.deepEqual([calls, a.get()], [2, 6]);
    await atomicAsync(body);
    assert.equal(calls, 4);
  });

  it('lasts through the attempts of a synchronous transaction, and just runs outside one', () => {
    const a = make(0);
    const bump = () => outsideOnce('bump', () => a.update((n) => n + 1));
    atomic(() => a.set(10 * a.get() + bump()));
    assert.deepEqual([a.get(), bump(), bump()], [11, 12, 13]);
  });
});

describeEverywhere('bindTransaction', (make) => {
  it('passes on the receiver, the arguments and the result, from within any other transaction', async () => {
    const [mine, theirs, hold] = [make(0), make(0), gate()];
    let bound: (amount: number) => unknown;
    const owner = atomicAsync(() => {
      bound = bindTransaction(function (amount) {
        return [this, mine.update((n) => n + amount), theirs.get()];
      });
      return hold.opened;
    });
    assert.throws(
      () => atomic(() => [theirs.set(1), assert.deepEqual(bound.call('me', 2), ['me', 2, 0]), boom()]),
      Boom,
    );
    assert.equal(mine.get(), 0);
    hold.open();
    await owner;
    assert.deepEqual(valuesOf(mine, theirs), [2, 0]);
  });

  it('goes on in the transaction around a level that has been kept', async () => {
    const a = make(0);
    await atomicAsync(async () => (await atomicAsync(() => bindTransaction(() => a.set(1))))());
    assert.equal(a.get(), 1);
  });

  it('binds to a synchronous transaction, and never to the next one', () => {
    const a = make(0);
    const bound = atomic(() => {
      const add = bindTransaction(() => a.update((n) => n + 1));
      outside(add);
      assert.deepEqual([a.get(), outside(() => a.get())], [1, 0]);
      return add;
    });
    atomic(() => assert.throws(bound, TransactionEndedError));
    assert.equal(a.get(), 1);
  });

  it('writes nothing once the synchronous level that bound it is undone', async () => {
    const a = make(0);
    await atomicAsync(async () => {
      const bound = [];
      assert.throws(() => atomic(() => boom(bound.push(bindTransaction(() => a.set(1))))), Boom);
      assert.throws(bound[0], TransactionEndedError);
    });
    assert.equal(a.get(), 0);
  });

  it('writes nothing after an await once its synchronous transaction is undone', async () => {
    const [a, calls] = [make(0), []];
    const later = async () => atomic(await (() => a.set(1)));
    assert.throws(() => atomic(() => boom(calls.push(bindTransaction(later)()))), Boom);
    await assert.rejects(calls[0], TransactionEndedError);
  });

  it('is refused if it makes the level that calls it run again for ever', async () => {
    const a = make(0);
    const body = () => {
      const bump = bindTransaction(() => a.update((n) => n + 1));
      return atomicAsync(() => [a.get(), bump()]);
    };
    await assert.rejects(atomicAsync(body), { name: 'UsageError', message: /bound there/ });
  });

  it('binds to no transaction outside one', () => {
    const a = make(0);
    const write = bindTransaction(() => a.set(1));
    assert.throws(() => atomic(() => boom(write())), Boom);
    assert.equal(a.get(), 1);
  });

  for (const run of [atomic, atomicAsync]) {
    it(`commits nothing once its ${run.name} is undone, even from a timer`, async () => {
      const a = make(0);
      let bound: () => void;
      const body = () => {
        bound = bindTransaction(() => atomic(() => a.set(1)));
        boom();
      };
      await assert.rejects(async () => run(body), Boom);
      await new Promise((resolve) => setTimeout(() => resolve(assert.throws(bound, TransactionEndedError))));
      assert.equal(a.get(), 0);
    });
  }
});

describeEverywhere('p-queue', (make) => {
  it('runs each bound task in its own transaction, whichever ran before it', async () => {
    const queue = new PQueue({ concurrency: 1 });
    const orders = Array.from({ length: 12 }, () => make({ paid: false }));
    const pay = (order, index) =>
      atomicAsync(async () => {
        await queue.add(bindTransaction(() => sleep(1).then(() => order.set({ paid: true }))));
        await sleep(5);
        if (index % 2 === 0) boom();
      });
    await Promise.allSettled(orders.map(pay));
    assert.deepEqual(
      orders.map((order) => order.get().paid),
      orders.map((_, index) => index % 2 === 1),
    );
  });

  it('lets a task have a transaction of its own, if transactions add theirs from outside', async () => {
    const [queue, count] = [new PQueue({ concurrency: 1 }), make(0)];
    const failing = atomicAsync(() => outside(() => queue.add(() => sleep(1))).then(() => sleep(20).then(boom)));
    await Promise.all([queue.add(() => atomicAsync(() => count.set(1))), assert.rejects(failing, Boom)]);
    assert.equal(count.get(), 1);
  });

  it('does not run the task of a request that has timed out', async () => {
    const [queue, paid, hold] = [new PQueue({ concurrency: 1 }), make(false), gate()];
    queue.add(() => hold.opened);
    const body = () => queue.add(bindTransaction(() => atomic(() => paid.set(true))));
    await assert.rejects(atomicAsync(body, { timeout: 1 }), TimeoutError);
    hold.open();
    await queue.onIdle();
    assert.equal(paid.get(), false);
  });
});

describeEverywhere('dataloader', (make) => {
  it('reads each key for its own caller, so that every memo in a batch goes stale by itself', async () => {
    const stock = { tea: make({ left: 1 }), cups: make({ left: 1 }) };
    const batches = [];
    const loader = new DataLoader(async (reads) => batches.push(reads.length) && reads.map((read) => read()), {
      cache: false,
    });
    const left = memoAsync((item) => loader.load(bindTransaction(() => stock[item].get().left)));
    const both = () => Promise.all([left('tea'), left('cups')]);
    await both();
    stock.cups.set({ left: 2 });
    assert.deepEqual(await both(), [1, 2]);
    assert.deepEqual(batches, [2, 1]);
  });

  it('keeps what a batch commits when its first caller fails', async () => {
    const loads = make(0);
    const loader = new DataLoader(async (ids) => atomic(() => loads.update((n) => n + ids.length)) && ids);
    const load = (id) => outside(() => loader.load(id));
    await Promise.allSettled([atomicAsync(() => load(1).then(boom)), atomicAsync(() => load(2))]);
    assert.equal(loads.get(), 2);
  });
});

describe('on loopback', () => {
  async function listening(server, test) {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    test.after(() => server.close());
    return server.address().port;
  }

  it("a connection that is opened outside does not keep its first request's transaction", async (test) => {
    const port = await listening(
      createServer((peer) => peer.pipe(peer)),
      test,
    );
    const [callbacks, audit, [asked, hold]] = [[], new TxMap(), [gate(), gate()]];
    let socket = null;
    const query = (callback) => {
      socket ??= outside(() => connect(port, '127.0.0.1').on('data', () => callbacks.shift()()));
      callbacks.push(callback);
      socket.write('x');
    };
    const first = atomicAsync(() => new Promise(query).then(asked.open).then(() => hold.opened.then(boom)));
    await asked.opened;
    await new Promise((done) => query(() => done(atomic(() => audit.set('second', { seen: true })))));
    hold.open();
    await assert.rejects(first, Boom);
    socket.destroy();
    assert.deepEqual([...audit], [['second', { seen: true }]]);
  });

  it("a bound listener of a request's body is undone with the request", async (test) => {
    const [saved, started] = [box(null), gate()];
    const save = (incoming) =>
      new Promise((resolve) => {
        const onEnd = bindTransaction(() => resolve(saved.set({ url: incoming.url })));
        started.open(incoming.resume().on('end', onEnd));
      });
    const handle = (incoming, response) => atomicAsync(() => save(incoming).then(boom)).catch(() => response.end());
    const port = await listening(createHttpServer(handle), test);
    const outgoing = request({ host: '127.0.0.1', port, method: 'POST', agent: false });
    outgoing.write('half');
    await started.opened;
    (await once(outgoing.end(), 'response'))[0].resume();
    assert.equal(saved.get(), null);
  });
});

describe('an error about a transaction that has ended', () => {
  it('tells a listener that has an atomicAsync of its own what else to do, which works', async () => {
    const [bus, audit] = [new EventEmitter(), box(0)];
    let handled: Promise<void>;
    bus.on('order', () => {
      handled = atomicAsync(() => sleep(1).then(() => audit.update((n) => n + 1)));
    });
    await atomicAsync(async () => bus.emit('order'));
    await assert.rejects(handled, { message: /^(?!.*of its own).*outside\(\) or afterCommit\(\)/ });
    for (const start of [outside, afterCommit]) {
      await atomicAsync(async () => start(() => bus.emit('order')));
      await handled;
    }
    assert.equal(audit.get(), 2);
  });

  it('does not tell a bound function to be bound, or a retry in a body to be in one', async () => {
    const a = box(0);
    const [write, late] = await atomicAsync(() => [bindTransaction(() => a.set(1)), tick().then(retry)]);
    assert.throws(write, { name: 'TransactionEndedError', message: /^(?!.*bindTransaction)/ });
    await assert.rejects(late, TransactionEndedError);
  });

  it('does not say that nothing is written when the rest of a promise will write', async () => {
    const a = box(0);
    const later = async () => a.set(await 1);
    assert.throws(() => atomic(() => later()), { name: 'UsageError', message: /^(?!.*nothing).*will still run/ });
    await tick();
    assert.equal(a.get(), 1);
  });
});

it('the calls for a server refuse what is no function', () => {
  for (const call of [outside, bindTransaction, (fn) => outsideOnce('key', fn)]) {
    assert.throws(() => call(Promise.resolve()), UsageError);
  }
});
