import { awaitsNeedNode, checkFunction, IS_NODE } from '@atom-stm/stm/support';
import { Memoizer, type UserFunction } from './cache/memoizer.js';
import { invokeAsync } from './drivers/asynchronous.js';
import { type Memoized, withControls } from './memo.js';
import { DEFAULT_MAX, type MemoOptions, settingsOf } from './options.js';

/** `memo` for a function that awaits. Concurrent callers with the same arguments share one run. */
export function memoAsync<Args extends unknown[], Result, This = unknown>(
  fn: (this: This, ...args: Args) => Result | PromiseLike<Result>,
  options?: MemoOptions<NoInfer<Args>, NoInfer<Result>>,
): Memoized<Args, Promise<Result>, This> {
  checkFunction('memoAsync()', fn);
  const settings = settingsOf('memoAsync()', fn.name, options as MemoOptions, DEFAULT_MAX);
  const memoizer = new Memoizer(fn as UserFunction, 'async', settings, fn.length);
  return withControls(memoizer, async function (this: unknown, ...args: unknown[]): Promise<unknown> {
    if (!IS_NODE) throw awaitsNeedNode();
    return invokeAsync(memoizer, this, args);
  });
}
