import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { atomic, atomicAsync, type Box, ReadOnlyError, TxMap } from 'atom-stm';
import { sized } from '../../../../test/soak/size.js';
import { Boom, boom, describeEverywhere, gate, never, runModule, sum, tick, valuesOf } from './support.js';

describeEverywhere('a throw', (make) => {
  it('undoes the transaction and passes up unchanged, whatever is thrown', async () => {
    const [a, b] = [make(0), make(0)];
    for (const thrown of [new Boom(), 'text', undefined, null, Object.create(null)]) {
      const body = (): never => {
        a.set(1);
        b.commute((n) => n + 1);
        throw thrown;
      };
      const isSame = (error: unknown): boolean => error === thrown;
      assert.throws(() => atomic(() => atomic(body)), isSame);
      await assert.rejects(
        atomicAsync(() => atomicAsync(async () => body())),
        isSame,
      );
    }
    assert.deepEqual(valuesOf(a, b), [0, 0]);
  });

  it('undoes its own level and the levels kept inside it, and no other', () => {
    const [a, b, c] = [make(0), make(0), make(0)];
    const inner = (): never => {
      atomic(() => [a.set(2), b.set(2)]);
      c.set(2);
      boom();
    };
    atomic(() => {
      a.set(1);
      assert.throws(() => atomic(inner), Boom);
      assert.deepEqual(valuesOf(a, b, c), [1, 0, 0]);
      atomic(() => c.set(3));
    });
    assert.deepEqual(valuesOf(a, b, c), [1, 0, 3]);
  });

  it('undoes only its own asynchronous level', async () => {
    const [a, b] = [make(0), make(0)];
    await atomicAsync(async () => {
      a.set(1);
      const inner = async (): Promise<never> => {
        await atomicAsync(() => a.update((n) => n + 1));
        b.set(a.get());
        boom();
      };
      await assert.rejects(atomicAsync(inner), Boom);
      assert.deepEqual(valuesOf(a, b), [1, 0]);
    });
    assert.deepEqual(valuesOf(a, b), [1, 0]);
  });

  for (const level of [atomic, atomicAsync] as ((body: () => void) => unknown)[]) {
    it(`leaves what an inner ${level.name} read counted as read`, async () => {
      const [stock, decision] = [make(0), make('none')];
      const order = atomicAsync(async () => {
        try {
          await level(() => stock.get() > 0 || boom());
          decision.set('ship');
        } catch {
          decision.set('refuse');
        }
        await tick();
      });
      stock.set(1);
      await order;
      assert.equal(decision.get(), 'ship');
    });
  }
});

describeEverywhere('deep nesting', (make) => {
  it('overflows the stack with nothing written, and the next transaction works', () => {
    const [a, b] = [make(0), make(0)];
    const descend = (): unknown => atomic(() => [a.update((n) => n + 1), b.update((n) => n - 1), descend()]);
    assert.throws(descend, RangeError);
    atomic(() => a.update((n) => n + 1));
    assert.deepEqual(valuesOf(a, b), [1, 0]);
  });

  // Each padding moves the overflow by a word, to another call inside the runtime. A frame of `descend` has about ten.
  const PADDINGS = sized(14, 40);
  const padded = (padding: number, run: () => void): void => Reflect.apply(run, null, new Array(padding));

  it('keeps each level whole when the overflow is caught', () => {
    for (let padding = 0; padding < PADDINGS; padding++) {
      const [a, b, levels] = [make(0), make(0), make(0)];
      const step = (): void => atomic(() => void [a.update((n) => n + 1), b.update((n) => n - 1)]);
      let kept = 0;
      const descend = (): void => {
        try {
          descend();
        } catch {}
        if (kept === 50) return;
        step();
        kept++;
      };
      try {
        padded(padding, () => atomic(() => void [step(), descend(), levels.set(kept + 1)]));
      } catch (error) {
        assert.ok(error instanceof RangeError);
      }
      assert.deepEqual([a.get(), sum([a, b])], [levels.get(), 0]);
    }
  });

  it('keeps each outermost transaction whole at the very end of the stack', () => {
    for (let padding = 0; padding < PADDINGS; padding++) {
      const [a, b] = [make(0), make(0)];
      let committed = 0;
      const descend = (): void => {
        try {
          descend();
        } catch {}
        if (committed === 20) return;
        atomic(() => void [a.update((n) => n + 1), b.update((n) => n - 1)]);
        committed++;
      };
      padded(padding, descend);
      assert.deepEqual(valuesOf(a, b), [20, -20]);
    }
  });

  it('has no limit for asynchronous levels', async () => {
    const [a, b] = [make(0), make(1)];
    const descend = (depth: number): Promise<unknown> =>
      atomicAsync(() => (depth === 0 ? null : a.update((n) => n + b.get()) && descend(depth - 1)));
    await descend(10_000);
    assert.equal(a.get(), 10_000);
  });
});

describe("a process's first wake-up", () => {
  it('does not cut a commit in half at the very end of the stack', () => {
    const { stdout, stderr } = runModule(`
      import { atomic, atomicAsync, box, retry } from 'atom-stm';
      const [a, b] = [box(0), box(0)];
      const transfer = () => { a.set(a.get() + 1); b.set(b.get() - 1); };
      atomic(transfer);
      const waiter = atomicAsync(() => a.get() > 1 || retry());
      (function descend() {
        try { descend(); } catch { atomic(transfer); }
      })();
      console.log(await waiter, a.get() + b.get());`);
    assert.equal(stdout, 'true 0\n', stderr);
  });
});

describeEverywhere('asynchronous levels side by side', (make) => {
  it('behave as if run one after another', async () => {
    const [a, b] = [make(0), make(0)];
    const step = (fails: boolean): Promise<number> =>
      atomicAsync(async () => {
        const seen = a.get();
        await tick();
        a.set(seen + 1);
        b.set(b.get() + 1);
        return fails ? boom() : seen;
      });
    const outcomes = await atomicAsync(() => Promise.allSettled([step(false), step(true), step(false), step(false)]));
    assert.deepEqual(
      outcomes.map((outcome) => (outcome.status === 'fulfilled' ? outcome.value : 'undone')),
      [0, 'undone', 1, 2],
    );
    assert.deepEqual(valuesOf(a, b), [3, 3]);
  });

  it('are hidden from their parent until they end, and do not undo its writes', async () => {
    const [a, b, hold] = [make(0), make(0), gate()];
    await atomicAsync(async () => {
      const nested = atomicAsync(async () => [a.set(1), await hold.opened, boom()]);
      await tick();
      b.set(a.get() + 5);
      hold.open();
      await assert.rejects(nested, Boom);
    });
    assert.deepEqual(valuesOf(a, b), [0, 5]);
  });

  it('run again if their parent writes what they read, and only then', async () => {
    const [a, b] = [make(0), make(0)];
    const runsBeside = (write: () => void): Promise<number> =>
      atomicAsync(async () => {
        const hold = gate();
        let runs = 0;
        const nested = atomicAsync(async () => {
          runs++;
          const seen = a.get();
          await hold.opened;
          a.set(seen + 1);
        });
        await tick();
        write();
        hold.open();
        await nested;
        return runs;
      });
    assert.equal(await runsBeside(() => b.set(1)), 1);
    assert.equal(await runsBeside(() => a.update((n) => n + 10)), 2);
    assert.deepEqual(valuesOf(a, b), [12, 1]);
  });

  it('run once beside a parent that writes other boxes, whatever they make, commute or look at', async () => {
    const [progress, hits, rows] = [make(0), make(0), new TxMap<string, object>([['first', {}]])];
    let runs = 0;
    const level = async (): Promise<void> => {
      assert.equal(++runs, 1);
      rows.set('second', { made: make(0) });
      progress.commute((n) => n + 100);
      hits.commute((n) => n + 1);
      assert.deepEqual([hits.get(), rows.size], [2, 2]);
      await tick().then(tick);
    };
    await atomicAsync(async () => {
      hits.commute((n) => n + 1);
      progress.set(1);
      await Promise.all([atomicAsync(level), tick().then(() => progress.update((n) => n + 1))]);
    });
    assert.deepEqual([...valuesOf(progress, hits), rows.size], [102, 2, 2]);
  });

  for (const [name, write] of [
    ['sets', (counter: Box<number>) => counter.update((n) => n + 1)],
    ['commutes', (counter: Box<number>) => counter.commute((n) => n + 1)],
  ] as const) {
    it(`run again if they looked at a box that they commute and their parent ${name}`, async () => {
      const counter = make(0);
      const level = (): Promise<number> => tick(counter.commute((n) => n + 10) ?? counter.get()).then(tick);
      const body = (): Promise<unknown[]> =>
        Promise.all([write(counter), atomicAsync(level), tick().then(() => write(counter))]);
      assert.deepEqual([(await atomicAsync(body))[1], counter.get()], [12, 12]);
    });
  }

  it('take a signal or a timeout of their own, which undoes only that level', async () => {
    const [a, b] = [make(0), make(0)];
    await atomicAsync(async () => {
      const stuck = atomicAsync(async () => [a.set(1), await never()], { timeout: 1 });
      const next = atomicAsync(() => b.set(a.get() + 5));
      await assert.rejects(stuck, { name: 'TimeoutError' });
      await next;
    });
    assert.deepEqual(valuesOf(a, b), [0, 5]);
  });

  it('inherit readOnly, and can ask for it', async () => {
    const a = make(0);
    const write = (): void => a.set(1);
    await assert.rejects(
      atomicAsync(() => atomicAsync(write, { readOnly: false }), { readOnly: true }),
      ReadOnlyError,
    );
    await atomicAsync(async () => {
      await assert.rejects(atomicAsync(write, { readOnly: true }), ReadOnlyError);
      a.update((n) => n + 2);
    });
    assert.equal(a.get(), 2);
  });
});
