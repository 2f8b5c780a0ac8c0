import { UsageError } from '@atom-stm/stm';
import { checkFunction } from '@atom-stm/stm/support';
import { Memoizer, type UserFunction } from './cache/memoizer.js';
import { Recursion as RecursiveCall } from './drivers/synchronous.js';
import { callable, type Memoized } from './memo.js';
import { type MemoOptions, settingsOf } from './options.js';
import { innermost } from './steps/call.js';

/** A recursive call: `yield*` it to get its result. */
export type Recursion<Result> = { [Symbol.iterator](): Iterator<unknown, Result, unknown> };

/** Starts a recursive call. Its types are open unless you annotate it, since they are inferred from its own body. */
// biome-ignore lint/suspicious/noExplicitAny: see above
export type Self<Args extends unknown[] = any[], Result = any> = (...args: Args) => Recursion<Result>;

/** A memoized function that recurses without the call stack. */
export interface MemoizedRecursive<Args extends unknown[], Result, This = unknown>
  extends Memoized<Args, Result, This> {
  /** The `self` that its body gets. Another recursive function can `yield*` it, for mutual recursion. */
  readonly self: Self<Args, Result>;
}

/** `memo` for a generator that recurses by `yield* self(...)`, to any depth. */
export function memoRecursive<Args extends unknown[], Result, This = unknown>(
  fn: (this: This, self: Self, ...args: Args) => Generator<unknown, Result, unknown>,
  options?: MemoOptions<NoInfer<Args>, NoInfer<Result>>,
): MemoizedRecursive<Args, Result, This> {
  checkFunction('memoRecursive()', fn);
  const selfOn =
    (receiver: unknown) =>
    (...args: unknown[]) =>
      new RecursiveCall(memoizer, receiver, args);
  const plainSelf = selfOn(undefined);
  const self = (...args: unknown[]) =>
    new RecursiveCall(memoizer, innermost?.memoizer === memoizer ? innermost.receiver : undefined, args);

  function body(this: This, ...args: Args): unknown {
    const task = fn.call(this, this === undefined ? plainSelf : selfOn(this), ...args);
    if (typeof task?.next === 'function' && Symbol.iterator in task) return task;
    throw new UsageError('memoRecursive() takes a synchronous generator function. Write: function* (self, n) { ... }');
  }
  const settings = settingsOf('memoRecursive()', fn.name, options as MemoOptions, Infinity);
  const memoizer: Memoizer = new Memoizer(body as UserFunction, 'recursive', settings, Math.max(0, fn.length - 1));
  return Object.assign(callable<Memoized<Args, Result, This>>(memoizer), { self: self as Self });
}
