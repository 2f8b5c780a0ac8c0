import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { describe, it } from 'node:test';
import * as stm from 'atom-stm';
import { afterCommit, afterRollback, atomic, atomicAsync, box, orElse, orElseAsync, ReadOnlyError } from 'atom-stm';
import { describeEverywhere, newHeap, tick } from './support.js';

describeEverywhere('readOnly', (make) => {
  it('refuses every kind of write, and names the box', async () => {
    const a = make(0, { name: 'price' });
    const refusal = { name: 'ReadOnlyError', message: /'price'/ };
    for (const write of [
      () => a.set(1),
      () => a.update(() => 1),
      () => a.commute(() => 1),
      () => atomic(() => a.set(1)),
    ]) {
      assert.throws(() => atomic(write, { readOnly: true }), refusal);
      await assert.rejects(
        atomicAsync<unknown>(() => tick().then(write), { readOnly: true }),
        refusal,
      );
    }
    assert.equal(a.get(), 0);
  });

  it('on a nested level sees the outer writes, and ends with that level', () => {
    const a = make(0);
    atomic(() => {
      a.set(1);
      assert.throws(() => atomic(() => a.set(5), { readOnly: true }), ReadOnlyError);
      a.set(atomic(() => a.get(), { readOnly: true }) + 1);
    });
    assert.equal(a.get(), 2);
  });
});

describe('options', () => {
  const bad: [options: unknown, message: RegExp][] = [
    [{ readonly: true }, /no option 'readonly'. It takes: readOnly, timeout, maxAttempts/],
    [{ constructor: 1 }, /no option 'constructor'/],
    [{ readOnly: 1 }, /'readOnly'.* true or false, not 1/],
    [{ timeout: -1 }, /'timeout'.* not -1/],
    [{ timeout: Number.NaN }, /'timeout'.* not NaN/],
    [{ timeout: '5' }, /'timeout'.* not '5'/],
    [{ maxAttempts: 0 }, /'maxAttempts'.* 1 or more/],
    [{ maxAttempts: 1.5 }, /'maxAttempts'.* whole number/],
    [{ signal: {} }, /'signal'/],
    [null, /must be an object, not null/],
    [100, /must be an object, not 100/],
  ];

  it('that are unknown or out of range are refused before the body runs', async () => {
    for (const [options, message] of bad) {
      assert.throws(() => atomic(assert.fail, options as never), { name: 'OptionError', message });
      await assert.rejects(atomicAsync(assert.fail, options as never), { name: 'OptionError', message });
    }
    assert.throws(() => atomic(assert.fail, { signal: new AbortController().signal } as never), stm.OptionError);
    assert.throws(() => box(0, { name: 1 } as never), stm.OptionError);
  });

  it('may be undefined, infinite or longer than a timer can count', async () => {
    for (const limit of [undefined, Infinity, 2 ** 31]) {
      const options = { readOnly: undefined, timeout: limit, maxAttempts: limit };
      const later = (): Promise<number> => new Promise((resolve) => setTimeout(resolve, 3, 2));
      assert.deepEqual([atomic(() => 1, options), await atomicAsync(later, options)], [1, 2]);
    }
  });

  it('limit the attempts of a transaction that keeps retrying', async () => {
    const a = newHeap().box(0);
    let runs = 0;
    const body = (): never => {
      afterRollback(() => a.set(++runs));
      a.get();
      return stm.retry();
    };
    assert.throws(() => atomic(body, { maxAttempts: 3 }), { name: 'MaxAttemptsError', message: /retry/ });
    await assert.rejects(atomicAsync(body, { maxAttempts: 4 }), stm.MaxAttemptsError);
    assert.equal(runs, 7);
  });
});

describe('errors', () => {
  it('name the function that was given something else than a function', async () => {
    const [a, wrong] = [box(0), 5 as never];
    const calls: Record<string, () => unknown> = {
      atomic: () => atomic(wrong),
      atomicAsync: () => atomicAsync(wrong),
      orElse: () => orElse(() => 1, wrong),
      orElseAsync: () => orElseAsync(wrong, () => 1),
      afterCommit: () => afterCommit(wrong),
      afterRollback: () => afterRollback(wrong),
      update: () => a.update(wrong),
      commute: () => a.commute(wrong),
    };
    for (const [name, call] of Object.entries(calls)) {
      await assert.rejects(async () => call(), { name: 'UsageError', message: `${name}() takes a function, not 5.` });
    }
  });

  it('all extend StmError and carry the name of their class', () => {
    const classes = Object.entries(stm).filter(([name]) => name.endsWith('Error'));
    assert.ok(classes.length >= 12);
    for (const [name, Class] of classes) {
      const error = Reflect.construct(Class as typeof Error, [[]]);
      assert.deepEqual([error instanceof stm.StmError, error.name], [true, name]);
    }
  });
});

describe('the types', () => {
  it('reject a body that awaits, and accept every other result', () => {
    const tsc = ['node_modules/typescript/bin/tsc', '--project', 'packages/stm/test/transactions'];
    const { status, stdout } = spawnSync(process.execPath, tsc, { encoding: 'utf8' });
    assert.deepEqual([stdout, status], ['', 0]);
  });
});
