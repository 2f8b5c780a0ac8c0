import assert from 'node:assert/strict';
import { once } from 'node:events';
import { describe, it } from 'node:test';
import {
  afterCommit,
  afterRollback,
  atomic,
  atomicAsync,
  beforeCommit,
  HookError,
  memo,
  orElse,
  retry,
} from 'atom-stm';
import { Boom, boom, describeEverywhere, gate, never, tick, valuesOf } from './support.js';

/** A list of events, and a function that adds both hooks for a name. */
function journal(): [string[], (name: string) => void] {
  const events: string[] = [];
  const note = (name: string): void => {
    afterCommit(() => events.push(`${name} committed`));
    afterRollback(() => events.push(`${name} undone`));
  };
  return [events, note];
}

describeEverywhere('hooks', (make) => {
  it('run in order, once the outermost transaction has committed', async () => {
    const [a, [events, note]] = [make(0), journal()];
    await atomicAsync(async () => {
      note('first');
      atomic(() => note('second'));
      await atomicAsync(() => [a.set(1), note('third')]);
      note('fourth');
      assert.equal(events.length, 0);
    });
    assert.deepEqual(events, ['first committed', 'second committed', 'third committed', 'fourth committed']);
  });

  it('run once for each attempt, as its outcome was', async () => {
    const [a, [events, note]] = [make(0), journal()];
    const writer = atomicAsync(async () => [note(`from ${a.get()}`), await tick(), a.set(10)]);
    a.set(1);
    await writer;
    assert.deepEqual(events, ['from 0 undone', 'from 1 committed']);
  });

  it('of an undone level never report a commit', async () => {
    const [events, note] = journal();
    await atomicAsync(async () => {
      assert.throws(() => atomic(() => [atomic(() => note('inner')), boom()]), Boom);
      orElse(
        () => [note('first'), retry()],
        () => note('second'),
      );
      await assert.rejects(
        atomicAsync(async () => [note('awaiting'), await tick(), boom()]),
        Boom,
      );
    });
    assert.deepEqual(events, ['inner undone', 'first undone', 'second committed', 'awaiting undone']);
  });

  it('report a rollback once when the level and then the transaction are undone', () => {
    const [events, note] = journal();
    assert.throws(() => atomic(() => [note('outer'), atomic(() => [note('inner'), boom()])]), Boom);
    assert.deepEqual(events, ['outer undone', 'inner undone']);
  });

  it('report a rollback for a nested level that is aborted with its parent', async () => {
    const [[events, note], controller] = [journal(), new AbortController()];
    const inner = async (): Promise<unknown> => [note('inner'), await never()];
    const stuck = atomicAsync(async () => [note('outer'), await atomicAsync(inner)], { signal: controller.signal });
    await tick();
    controller.abort();
    await assert.rejects(stuck, { name: 'AbortError' });
    await tick();
    assert.deepEqual(events.sort(), ['inner undone', 'outer undone']);
  });

  for (const run of [atomic, atomicAsync] as ((body: () => unknown) => unknown)[]) {
    it(`of ${run.name} run outside it, and may write, also later`, async () => {
      const [a, b, c, written] = [make(0), make(0), make(0), gate()];
      await run(() => {
        a.set(1);
        afterCommit(() => b.set(a.get() + 1));
        afterCommit(() => setImmediate(() => [c.set(3), written.open()]));
      });
      await written.opened;
      assert.deepEqual(valuesOf(a, b, c), [1, 2, 3]);
      await assert.rejects(async () => run(() => [a.set(5), afterRollback(() => b.set(a.get())), boom()]), Boom);
      assert.deepEqual(valuesOf(a, b), [1, 1]);
    });

    it(`of ${run.name} that throw neither undo the commit nor stop the others, and are reported`, async () => {
      const [a, [events, note]] = [make(0), journal()];
      const thrown = [Object.create(null), new Boom()];
      const body = (): string => {
        a.update((n) => n + 1);
        for (const error of thrown) {
          afterCommit(() => {
            throw error;
          });
        }
        note('last');
        return 'result';
      };
      const error = await (async () => run(body))().catch((caught) => caught);
      assert.ok(error instanceof HookError);
      assert.deepEqual([error.errors, error.cause, error.result], [thrown, thrown[0], 'result']);
      assert.deepEqual([a.get(), events], [1, ['last committed']]);
    });
  }
});

describe('a hook', () => {
  it("that throws after a rollback is a warning, and the body's error passes", async () => {
    const [[events, note], own] = [journal(), new RangeError('own')];
    const printers = process.listeners('warning');
    process.removeAllListeners('warning');
    const warned = once(process, 'warning');
    const body = (): never => {
      afterRollback(boom);
      note('next');
      throw own;
    };
    assert.throws(() => atomic(body), own);
    const [warning] = await warned;
    for (const printer of printers) process.on('warning', printer);
    assert.deepEqual([warning.name, warning.cause instanceof Boom, events], ['HookWarning', true, ['next undone']]);
  });

  it('outside a transaction runs at once, or for a rollback never', () => {
    const [events, note] = journal();
    note('outside');
    assert.deepEqual(events, ['outside committed']);
  });
});

describeEverywhere('beforeCommit', (make) => {
  for (const run of [atomic, atomicAsync] as ((body: () => unknown) => unknown)[]) {
    it(`runs in order after the outermost body of ${run.name}, and its writes and hooks count`, async () => {
      const log = make<string[]>([]);
      const note = (entry: string) => (): unknown => log.update((entries) => [...entries, entry]);
      let committed: string[] = [];
      await run(() => {
        atomic(() => beforeCommit(() => [note('first')(), beforeCommit(note('third'))]));
        assert.throws(() => atomic(() => [beforeCommit(note('undone')), boom()]), Boom);
        beforeCommit(() => [note('second')(), afterCommit(() => void committed.push(...log.get()))]);
        committed = [];
        note('body')();
      });
      assert.deepEqual(committed, ['body', 'first', 'second', 'third']);
    });

    it(`refuses the commit of ${run.name} by throwing, also when a memoized call replays it`, async () => {
      const account = make({ balance: 10 });
      const guard = memo(() => beforeCommit(() => account.get().balance >= 0 || boom()));
      const withdraw = async () => run(() => [guard(), account.update(({ balance }) => ({ balance: balance - 6 }))]);
      await withdraw();
      await assert.rejects(withdraw, Boom);
      assert.deepEqual([account.get(), guard.stats().hits], [{ balance: 4 }, 1]);
    });
  }

  it('may await and retry in atomicAsync, where what it reads can conflict', async () => {
    const [limit, out] = [make(0), make(0)];
    const check = async (): Promise<void> => out.set(await tick(limit.get() || retry()));
    const writer = atomicAsync(() => atomicAsync(() => beforeCommit(check)));
    await tick();
    limit.set(1);
    await tick();
    limit.update((n) => n + 1);
    await writer;
    assert.equal(out.get(), 2);
  });

  it('must not await in atomic, and is a transaction of its own outside one', () => {
    const a = make(0);
    assert.throws(() => atomic(() => [a.set(1), beforeCommit(async () => {})]), { name: 'UsageError' });
    assert.throws(() => beforeCommit(() => [a.set(2), boom()]), Boom);
    beforeCommit(() => a.update((n) => n + 5));
    assert.equal(a.get(), 5);
  });
});
