// What keeps the snapshots of open transactions whole while others of the thread commit.
import { UsageError } from '../../errors.js';
import { clearInterval, setInterval } from '../../platform.js';
import { runOutside } from '../context.js';
import { needStack } from '../limits/stack.js';
import { attachedStores } from '../store.js';
import type { Transaction } from '../transaction.js';
import { pinReserves, REVIEW_MS, reviewReserves, Snapshots, undecided } from './snapshots.js';

let timer: NodeJS.Timeout | null = null;

/** Lets other transactions of this thread run, and commit, before this one ends. */
export function interleave(transaction: Transaction | null): void {
  if (transaction?.snapshots !== null) return;
  if (transaction.isExclusive) transaction.refuse(notInExclusive());
  needStack();
  transaction.snapshots = new Snapshots(transaction.store, transaction.snapshot);
  transaction.writes.keepIndex();
}

function notInExclusive(): UsageError {
  return new UsageError(
    'An exclusive transaction cannot call outside(), or a function that is bound to another transaction or to none. ' +
      'Make the call from afterCommit(), or remove the exclusive option.',
  );
}

/** Comes before a commit that writes local boxes, and before its shared half. */
export function fillReserve(): void {
  if (undecided > 0) tendReserves();
}

function tendReserves(): void {
  if (attachedStores.size === 0) return;
  pinReserves();
  timer ??= runOutside(() => setInterval(reviewOnTimer, REVIEW_MS).unref());
}

function reviewOnTimer(): void {
  if (reviewReserves() < Infinity) return;
  clearInterval(timer as NodeJS.Timeout);
  timer = null;
}
