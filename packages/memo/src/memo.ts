import { UsageError } from '@atom-stm/stm';
import { checkFunction, isAsyncFunction } from '@atom-stm/stm/support';
import { type MemoControls, Memoizer, type UserFunction } from './cache/memoizer.js';
import { memoizedFunctionOf } from './drivers/synchronous.js';
import { DEFAULT_MAX, type MemoOptions, settingsOf } from './options.js';

/** A memoized function. */
export interface Memoized<Args extends unknown[], Result, This = unknown> extends MemoControls<Args> {
  (this: This, ...args: Args): Result;
}

/** Returns a function that runs `fn` as a transaction, and reuses the result and the writes while its reads hold. */
export function memo<Args extends unknown[], Result, This = unknown>(
  fn: (this: This, ...args: Args) => Result,
  options?: MemoOptions<NoInfer<Args>, NoInfer<Result>>,
): Memoized<Args, Result, This> {
  checkFunction('memo()', fn);
  if (isAsyncFunction(fn))
    throw new UsageError('memo() takes a synchronous function. Use memoAsync() for one that awaits.');
  const settings = settingsOf('memo()', fn.name, options as MemoOptions, DEFAULT_MAX);
  return callable(new Memoizer(fn as UserFunction, 'plain', settings, fn.length));
}

/** The synchronous memoized function of `memoizer`, with its controls. */
export function callable<F>(memoizer: Memoizer): F {
  return withControls(memoizer, memoizedFunctionOf(memoizer));
}

export function withControls<F>(memoizer: Memoizer, fn: UserFunction): F {
  Object.defineProperties(fn, { name: { value: memoizer.settings.name }, length: { value: memoizer.arity } });
  return Object.assign(fn, memoizer.controls()) as F;
}
