import { active, current } from '../core/context.js';
import { needStack } from '../core/limits/stack.js';
import { UsageError } from '../errors.js';
import { checkFunction, checkOptions, type Rule } from '../options.js';
import { AsyncRun } from './async/async-run.js';
import type { AsyncTransaction } from './async/async-transaction.js';
import { nestAsync } from './async/fork.js';
import type { AtomicAsyncOptions } from './async/interruption.js';
import { SIGNAL } from './async/signals.js';
import { ATOMIC_RULES } from './attempts.js';

const { exclusive: _onlyIfSynchronous, ...ASYNC_RULES }: Record<string, Rule> = { ...ATOMIC_RULES, signal: SIGNAL };

/** Runs `body` as a transaction that follows its awaits, or nested in the current one. It may run more than once. */
export function atomicAsync<T>(body: () => T | PromiseLike<T>, options?: AtomicAsyncOptions): Promise<T> {
  try {
    checkFunction('atomicAsync()', body);
    checkOptions('atomicAsync()', options, ASYNC_RULES);
    const outer = currentAsync();
    return outer === null ? new AsyncRun(body, options).finish() : nestAsync(outer, [body], options);
  } catch (error) {
    return Promise.reject(error);
  }
}

/** `orElse` for branches that await. */
export async function orElseAsync<A, B = A>(
  first: () => A | PromiseLike<A>,
  second: () => B | PromiseLike<B>,
): Promise<A | B> {
  checkFunction('orElseAsync()', first);
  checkFunction('orElseAsync()', second);
  const outer = currentAsync();
  return outer === null ? atomicAsync(() => orElseAsync(first, second)) : nestAsync<A | B>(outer, [first, second], {});
}

/** Runs `body` as an outermost transaction that holds nothing until it uses a box. */
export function transactLate<T>(body: () => PromiseLike<T>): Promise<T> {
  return new AsyncRun(body, undefined, true).finish();
}

/** The asynchronous transaction of the running code, if any. */
export function currentAsync(): AsyncTransaction | null {
  needStack();
  if (active === null) return current() as AsyncTransaction | null;
  throw new UsageError(
    'An asynchronous transaction cannot start inside a synchronous one, which would end first. ' +
      'Change the innermost atomic() or memo() to atomicAsync() or memoAsync(), or start the work from afterCommit().',
  );
}
