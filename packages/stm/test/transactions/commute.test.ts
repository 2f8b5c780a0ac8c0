import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { atomic, atomicAsync, box, UnshareableError, UsageError } from 'atom-stm';
import { Boom, boom, describeEverywhere, newHeap, tick, valuesOf } from './support.js';

const append = (suffix: string) => (text: string) => text + suffix;

describeEverywhere('commute', (make) => {
  it('applies to the newest value at commit, without a conflict', async () => {
    const [a, b] = [make(0), make(0)];
    const count = async (): Promise<unknown> => [a.commute((n) => n + 1), await tick(), b.commute((n) => n + 2)];
    await Promise.all(Array.from({ length: 200 }, () => atomicAsync(count, { maxAttempts: 1 })));
    assert.deepEqual(valuesOf(a, b), [200, 400]);
  });

  it('keeps its order among other changes, through levels kept and undone', async () => {
    const [a, b] = [make(''), make('')];
    await atomicAsync(async () => {
      a.commute(append('1'));
      atomic(() => a.commute(append('2')));
      assert.throws(() => atomic(() => [a.commute(append('x')), boom()]), Boom);
      await atomicAsync(() => a.commute(append('3')));
      b.commute(append('x'));
      b.set('set');
      await atomicAsync(() => b.commute(append('!')));
    });
    assert.deepEqual(valuesOf(a, b), ['123', 'set!']);
  });

  it('shows in a later read, which then conflicts like any other', async () => {
    const a = make('');
    const seen: string[] = [];
    const writer = atomicAsync(async () => {
      a.commute(append('a'));
      seen.push(a.get());
      a.commute(append('b'));
      seen.push(a.get());
      await tick();
    });
    a.set('-');
    await writer;
    assert.deepEqual([seen, a.get()], [['a', 'ab', '-a', '-ab'], '-ab']);
  });

  it('writes nothing at all if the change throws', () => {
    const [a, b] = [make(0), make(0)];
    assert.throws(() => atomic(() => [a.set(1), b.commute(boom)]), Boom);
    assert.throws(() => atomic(() => [b.set(1), a.commute(boom)]), Boom);
    assert.deepEqual(valuesOf(a, b), [0, 0]);
  });

  it('refuses a change that uses boxes', () => {
    const [a, b] = [make(0), make(0)];
    for (const use of [() => b.get(), () => b.update((n) => n + 1), () => atomic(() => 1)]) {
      assert.throws(() => a.commute(use), UsageError);
    }
    assert.deepEqual(valuesOf(a, b), [0, 0]);
  });

  it('takes any number of changes', () => {
    const a = make(0);
    atomic(() => {
      for (let n = 0; n < 100_000; n++) a.commute((value) => value + 1);
    });
    assert.equal(a.get(), 100_000);
  });
});

describe('commute on a shared box', () => {
  it('writes nothing if the result cannot be shared', () => {
    const [local, shared] = [box(0), newHeap().box<unknown>(0)];
    assert.throws(() => atomic(() => [local.set(1), shared.commute(() => Symbol())]), UnshareableError);
    assert.deepEqual([local.get(), shared.get()], [0, 0]);
  });
});
