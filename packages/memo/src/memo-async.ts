import { atomicAsync } from '../../stm/src/index.js';
import { type AsyncTransaction, checkFunction, currentAsync } from '../../stm/src/recording.js';
import { type Body, Memoizer, mayUseReceiver } from './cache/memoizer.js';
import { type Memoized, withControls } from './memo.js';
import { DEFAULT_MAX, type MemoOptions, settingsOf } from './options.js';
import { AsyncCall } from './steps/fetch-async.js';
import { hitAtOnce } from './steps/invoke.js';

/** `memo` for a function that awaits. Concurrent callers with the same arguments share one run. */
export function memoAsync<Args extends unknown[], Result, This = unknown>(
  fn: (this: This, ...args: Args) => Result | PromiseLike<Result>,
  options?: MemoOptions<NoInfer<Args>>,
): Memoized<Args, Promise<Result>, This> {
  checkFunction('memoAsync()', fn);
  const settings = settingsOf('memoAsync()', fn.name, options as MemoOptions, DEFAULT_MAX);
  const memoizer = new Memoizer(fn as Body, settings, mayUseReceiver(fn as Body), false);
  return withControls(memoizer, async function (this: unknown, ...args: unknown[]): Promise<unknown> {
    return invokeAsync(memoizer, this, args);
  });
}

function invokeAsync(memoizer: Memoizer, receiver: unknown, args: readonly unknown[]): unknown {
  const outer = currentAsync();
  const table = memoizer.tableOf(receiver);
  const key = memoizer.keyOf(receiver, args);
  const entry = hitAtOnce(table, table.index.find(key));
  if (entry !== null) return entry.result;
  const fetch = (): Promise<unknown> =>
    new AsyncCall(memoizer, receiver, args, currentAsync() as AsyncTransaction).fetch();
  return outer === null ? atomicAsync(fetch) : fetch();
}
