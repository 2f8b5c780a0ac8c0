import { UsageError } from '../errors.js';
import { current } from './context.js';
import { RETRY } from './nesting.js';

/** Gives up the attempt, waits until a box that it read changes, and runs the transaction again. */
export function retry(): never {
  const transaction = current();
  if (transaction === null)
    throw new UsageError('retry() needs a transaction. Call it inside atomic() or atomicAsync().');
  transaction.retrying = true;
  throw RETRY;
}
