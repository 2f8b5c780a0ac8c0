import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { atomic, atomicAsync, type Box, box, UsageError } from 'atom-stm';
import { Boom, boom, collectGarbage, describeEverywhere, gate, newHeap, sum, tick, valuesOf } from './support.js';

describeEverywhere('a transaction', (make) => {
  it('reads its own writes, commits them together and returns its result', () => {
    const [a, b] = [make(1), make(2)];
    const result = atomic(() => {
      a.set(10);
      b.update((n) => n + a.get());
      return b.get();
    });
    assert.deepEqual([result, a.get(), b.get()], [12, 10, 12]);
  });

  it('is made for each call on a box outside one', () => {
    const a = make(1);
    a.set(2);
    assert.equal(
      a.update((n) => n * 3),
      6,
    );
    a.commute((n) => n + 1);
    assert.throws(() => a.update(boom), Boom);
    assert.equal(a.get(), 7);
  });

  it('hides its writes until it commits', async () => {
    const [a, b, hold] = [make(0), make(0), gate()];
    const writer = atomicAsync(async () => {
      a.set(1);
      await hold.opened;
      b.set(1);
    });
    assert.deepEqual([...valuesOf(a, b), atomic(() => sum([a, b])), await atomicAsync(() => a.get())], [0, 0, 0, 0]);
    hold.open();
    await writer;
    assert.deepEqual(valuesOf(a, b), [1, 1]);
  });

  it('sees one snapshot, even in an attempt that is thrown away', async () => {
    const [a, b, out, hold] = [make(50), make(50), make(0), gate()];
    const seen: number[][] = [];
    const copier = atomicAsync(async () => {
      const first = a.get();
      await hold.opened;
      seen.push([first, b.get()]);
      out.set(first);
    });
    atomic(() => [a.set(30), b.set(70)]);
    hold.open();
    await copier;
    assert.deepEqual(seen, [
      [50, 50],
      [30, 70],
    ]);
    assert.equal(out.get(), 30);
  });

  it('cannot commit a write skew', async () => {
    const onCall = [make(1), make(1)];
    const leave = (own: Box<number>): Promise<void> =>
      atomicAsync(async () => {
        const present = sum(onCall);
        await tick();
        if (present === 2) own.set(0);
      });
    await Promise.all(onCall.map(leave));
    assert.equal(sum(onCall), 1);
  });

  it('conflicts with a value that was changed and changed back', async () => {
    const [a, b] = [make(0), make(0)];
    let runs = 0;
    const copier = atomicAsync(async () => {
      runs++;
      b.set(a.get());
      await tick();
    });
    a.set(1);
    a.set(0);
    await copier;
    assert.equal(runs, 2);
  });

  it('does not conflict over boxes that it only wrote, or never touched', async () => {
    const [read, written, other] = [make(1), make(0), make(0)];
    let runs = 0;
    const writer = atomicAsync(async () => {
      runs++;
      written.set(read.get());
      await tick();
    });
    atomic(() => [written.set(5), other.set(5)]);
    await writer;
    assert.deepEqual([runs, written.get()], [1, 1]);
  });

  for (const readOnly of [true, false]) {
    it(`runs once if it only reads, ${readOnly ? 'declared' : 'undeclared'}, whatever is committed meanwhile`, async () => {
      const [a, b] = [make(0), make(0)];
      let runs = 0;
      const read = async (): Promise<number[]> => {
        runs++;
        const first = a.get();
        await tick();
        return [first, a.get(), b.get()];
      };
      const readers: Promise<number[]>[] = [];
      for (let n = 1; n <= 50; n++) {
        readers.push(atomicAsync(read, { readOnly }));
        atomic(() => [a.set(n), b.set(n)]);
      }
      assert.deepEqual(
        await Promise.all(readers),
        readers.map((_, n) => [n, n, n]),
      );
      assert.equal(runs, 50);
    });
  }

  it('does not conflict with itself over a box that it made', async () => {
    const [holder, noise] = [make(0), make(0)];
    const body = (): Box<number> => {
      const made = make(1);
      holder.set(made.update((n) => n + made.get()));
      return made;
    };
    assert.equal(atomic(body, { maxAttempts: 1 }).get(), 2);
    const later = atomicAsync(() => tick().then(body), { maxAttempts: 1 });
    noise.set(1);
    assert.equal((await later).get(), 2);
  });

  it('is closed after a throw', () => {
    const a = make(0);
    assert.throws(() => atomic(() => boom(), { readOnly: true }), Boom);
    assert.throws(() => atomic(() => atomic(() => [a.set(1), boom()])), Boom);
    a.set(a.get() + 2);
    assert.throws(() => atomic(boom), Boom);
    assert.equal(a.get(), 2);
  });

  it('takes no more memory for a million writes to a box than for one', async () => {
    const a = make(0);
    await collectGarbage();
    const before = process.memoryUsage().heapUsed;
    const growth = await atomicAsync(async () => {
      atomic(() => {
        for (let n = 0; n < 500_000; n++) a.update((value) => value + 1);
        for (let n = 0; n < 500_000; n++) atomic(() => a.set(a.get() + 1));
      });
      await collectGarbage();
      return process.memoryUsage().heapUsed - before;
    });
    assert.equal(a.get(), 1_000_000);
    assert.ok(growth < 2_000_000, `grew by ${growth} bytes`);
  });
});

describe('old versions', () => {
  it('of a local box are kept only while a running transaction can see them', async () => {
    const a = box({ n: 0 });
    const versions = [new WeakRef(a.get())];
    const write = (): number => versions.push(new WeakRef(a.update(({ n }) => ({ n: n + 1 }))));
    const kept = async (): Promise<unknown[]> => {
      await collectGarbage();
      return versions.flatMap((version) => version.deref()?.n ?? []);
    };
    const [early, late] = [gate(), gate()];
    const first = atomicAsync(() => early.opened.then(() => a.get().n));
    write();
    write();
    const second = atomicAsync(() => late.opened.then(() => a.get().n));
    write();
    write();
    assert.deepEqual(await kept(), [0, 2, 4]);
    late.open();
    assert.equal(await second, 2);
    assert.deepEqual(await kept(), [0, 4]);
    early.open();
    assert.equal(await first, 0);
    assert.deepEqual(await kept(), [4]);
  });

  it('of a shared box stay for a reader, and their memory is used again after it', async () => {
    const heap = newHeap();
    const [a, other, hold] = [heap.box('first'), heap.box(null), gate()];
    const reader = atomicAsync(() => other.get() ?? hold.opened.then(() => a.get()));
    const churn = (count: number): void => {
      for (let n = 0; n < count; n++) a.set(String(n).padEnd(50_000));
    };
    churn(100);
    hold.open();
    assert.equal(await reader, 'first');
    // More than the whole heap, unless it is reclaimed.
    churn(1500);
    assert.equal(a.get().trim(), '1499');
  });

  it('are let go when a transaction is aborted while a nested level is stuck', async () => {
    const [a, hold, controller] = [box({}), gate(), new AbortController()];
    const old = new WeakRef(a.get());
    const stuck = atomicAsync(() => atomicAsync(() => atomicAsync(() => hold.opened)), { signal: controller.signal });
    await tick();
    a.set({});
    controller.abort();
    await assert.rejects(stuck, { name: 'AbortError' });
    await collectGarbage();
    assert.equal(old.deref(), undefined);
    hold.open();
  });
});

describe('two heaps', () => {
  it('cannot be used in one transaction, and nothing is written', async () => {
    const [local, a, b] = [box(0), newHeap().box(0), newHeap().box(0)];
    assert.throws(() => atomic(() => [local.set(1), a.set(1), b.set(1)]), UsageError);
    await assert.rejects(
      atomicAsync(async () => [await atomicAsync(() => a.set(1)), await atomicAsync(() => b.get())]),
      /another heap/,
    );
    assert.deepEqual(valuesOf(local, a, b), [0, 0, 0]);
  });
});
