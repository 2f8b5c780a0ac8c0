import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { describe, it } from 'node:test';
import {
  atomic,
  box,
  Memo,
  MemoCache,
  memo,
  memoAsync,
  memoOf,
  memoRecursive,
  OptionError,
  UsageError,
} from 'atom-stm';
import { newHeap } from './support.js';

const refusal = (Type, message) => (error) => error instanceof Type && message.test(error.message);

describe('mistakes get a typed error that says what to do', () => {
  const makers = [memo, memoAsync, memoRecursive].map((make) => (options) => make(() => {}, options));
  const bad = {
    ...{ policy: 'newest', writes: true, max: 0, eviction: 'random', maxEntries: 1.5, ttl: -1, key: 'id', equals: 1 },
    ...{ store: {}, freeze: 'yes', shared: { name: 'no heap' }, maxWait: Number.NaN, unknown: 1 },
  };

  it('an option that is unknown or has a bad value', () => {
    for (const make of [...makers, Memo, (options) => new MemoCache(options)]) {
      for (const [name, value] of Object.entries(bad)) {
        assert.throws(() => make({ [name]: value }), refusal(OptionError, new RegExp(`'${name}'`)));
      }
    }
    assert.throws(() => new MemoCache({ shared: { heap: newHeap(), name: 'a' } }), OptionError);
  });

  it('something that is not the right kind of function', () => {
    for (const make of [memo, memoAsync, memoRecursive, memoOf]) assert.throws(() => make(1), UsageError);
    assert.throws(() => memo(async () => {}), refusal(UsageError, /memoAsync/));
    for (const body of [() => 1, async function* () {}])
      assert.throws(memoRecursive(body), refusal(UsageError, /function\*/));
  });

  it('a promise from memo, with nothing written', () => {
    const a = box(0);
    assert.throws(
      memo(() => Promise.resolve(a.set(1))),
      refusal(UsageError, /memoAsync/),
    );
    assert.equal(a.get(), 0);
  });

  it('a recursive call without yield*', () => {
    const yieldsData = memoRecursive(function* () {
      yield 1;
    });
    const returnsCall = memoRecursive(function* (self, n) {
      return n === 0 ? yield* [] : self(n - 1);
    });
    assert.throws(yieldsData, refusal(UsageError, /yielded 1.*yield\* self/));
    assert.throws(() => returnsCall(1), refusal(UsageError, /without yield\*/));
  });

  it('memoAsync in a synchronous transaction', async () => {
    const [call] = atomic(() => [memoAsync(async () => 1)()]);
    await assert.rejects(call, refusal(UsageError, /atomicAsync/));
  });

  it('a MemoCache outside a transaction, or without a list', () => {
    const cache = new MemoCache();
    assert.throws(() => cache.search([]), refusal(UsageError, /atomic\(\)/));
    assert.throws(() => atomic(() => cache.collectInformation(1, 1)), refusal(UsageError, /array/));
  });

  it('and the types infer what is right, and reject what is wrong', () => {
    const tsc = join(dirname(createRequire(import.meta.url).resolve('typescript/package.json')), 'bin/tsc');
    const { status, stdout } = spawnSync(process.execPath, [tsc, '-p', 'packages/memo/test'], { encoding: 'utf8' });
    assert.equal(status, 0, stdout);
  });
});
