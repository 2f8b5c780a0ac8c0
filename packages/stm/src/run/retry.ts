import { currentForWrite } from '../core/context.js';
import { RETRY } from '../core/refusals.js';
import type { Transaction } from '../core/transaction.js';
import { UsageError } from '../errors.js';
import { prepareForReruns } from './reruns.js';

prepareForReruns();

/** Gives up the attempt, waits until a box that it read changes, and runs the transaction again. */
export function retry(): never {
  transactionFor('retry()').retrying = true;
  throw RETRY;
}

/** Like `retry`, but returns once the transaction has waited for `ms` milliseconds in all. */
export function retryFor(ms: number): void {
  if (typeof ms !== 'number' || !(ms >= 0)) {
    throw new UsageError(`retryFor() takes a number of milliseconds, 0 or more, not ${String(ms)}.`);
  }
  const transaction = transactionFor('retryFor()');
  transaction.markUncacheable('waited with a time limit');
  if (transaction.waitLimits().waitUpTo(ms)) retry();
}

function transactionFor(call: string): Transaction {
  const transaction = currentForWrite();
  if (transaction !== null) return transaction;
  throw new UsageError(
    `${call} needs a transaction, and this code is in none. Call it in the body of atomic() or atomicAsync(), ` +
      'and not from outside(), a hook or a listener.',
  );
}
