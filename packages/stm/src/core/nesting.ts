import { UsageError } from '../errors.js';
import { runActive } from './context.js';
import { needStack } from './limits/stack.js';
import { RETRY } from './refusals.js';
import { READ_ONLY, type Transaction } from './transaction.js';

/** Runs `body` as a level of `transaction`. A throw undoes the level's writes, and its reads still count. */
export function nest<T>(transaction: Transaction, body: () => T, readOnly: boolean): T {
  needStack();
  const { writes, writeBan, changeCount } = transaction;
  const { recorder } = transaction.tracing;
  const hookCount = transaction.hooks.length;
  const outerStart = writes.openLevel();
  try {
    if (readOnly) transaction.writeBan = READ_ONLY;
    const result = checkOutcome(transaction, runActive(transaction, body));
    transaction.tracing.dismissRecordings(recorder);
    writes.keepLevel(outerStart);
    return result;
  } catch (error) {
    transaction.tracing.dismissRecordings(recorder);
    transaction.undoLevel(outerStart, hookCount, changeCount);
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
    throw new UsageError(
      'A synchronous transaction cannot return a promise. What it has written so far is undone, but what follows ' +
        `an await will still run, and is no part of it. ${AWAIT_ELSEWHERE}`,
    );
  }
  return result;
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === 'object' && value !== null && typeof (value as { then?: unknown }).then === 'function';
}

const AWAIT_ELSEWHERE = 'Give the function that awaits to atomicAsync(), orElseAsync() or memoAsync() instead.';

/** Goes by the tag. Comparing with an async function of our own would fail if a bundler had lowered that one. */
export function isAsyncFunction(body: unknown): boolean {
  return (body as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === 'AsyncFunction';
}

export function notSynchronous(): UsageError {
  return new UsageError(`A synchronous transaction cannot be async, so the function was not run. ${AWAIT_ELSEWHERE}`);
}
