import { UsageError } from '../errors.js';
import { runActive } from './context.js';
import { READ_ONLY, type Transaction } from './transaction.js';

/** What `retry` throws. It is made once, because capturing a stack costs more than a whole transaction. */
export const RETRY: Error = Object.freeze(
  Object.assign(new Error('retry() ends the attempt by throwing this. If you catch it, throw it again.'), {
    name: 'RetrySignal',
    stack: undefined,
  }),
);

/** Runs `body` as a level of `transaction`. A throw undoes the level's writes, and its reads still count. */
export function nest<T>(transaction: Transaction, body: () => T, readOnly: boolean): T {
  const { writes, writeBan, recorder } = transaction;
  const hookCount = transaction.hooks.length;
  const outerStart = writes.openLevel();
  let folding = false;
  try {
    if (readOnly) transaction.writeBan = READ_ONLY;
    const result = checkOutcome(transaction, runActive(transaction, body));
    transaction.dismissRecordings(recorder);
    folding = true;
    writes.keepLevel(outerStart);
    return result;
  } catch (error) {
    try {
      if (folding) throw error;
      transaction.dismissRecordings(recorder);
      transaction.undoLevel(outerStart, hookCount);
    } catch (overflow) {
      // Only an exhausted stack gets here. The level is half kept or half undone, so the attempt must not commit.
      transaction.failure ??= { error: overflow };
      transaction.taints++;
    }
    throw error;
  } finally {
    transaction.writeBan = writeBan;
  }
}

/** Passes on the result of a synchronous body, unless it swallowed a retry or is a promise. */
export function checkOutcome<T>(transaction: Transaction, result: T): T {
  if (transaction.retrying) throw RETRY;
  if (isThenable(result)) {
    // The caller gets this error in place of the promise, so nobody else could handle its rejection.
    if (result instanceof Promise) result.catch(() => {});
    throw notSynchronous();
  }
  return result;
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === 'object' && value !== null && typeof (value as { then?: unknown }).then === 'function';
}

const ASYNC_FUNCTION: unknown = (async () => {}).constructor;

export function isAsyncFunction(body: unknown): boolean {
  return (body as object).constructor === ASYNC_FUNCTION;
}

export function notSynchronous(): UsageError {
  return new UsageError(
    'A synchronous transaction cannot be async or return a promise, so nothing was written. ' +
      'Use atomicAsync() (or orElseAsync(), or memoAsync()) for a body that awaits.',
  );
}
