// A synchronous transaction that can conflict or wait, through all its attempts.
import { commit } from '../core/commit.js';
import { type Deadline, timeLeft } from '../core/limits/deadline.js';
import type { Transaction } from '../core/transaction.js';
import type { VBox } from '../core/vbox.js';
import { performance } from '../platform.js';
import { vouchForEffect } from './async/origin.js';
import { attempt, recoverBy } from './atomic.js';
import { type AtomicOptions, Attempts, FailedAttempt } from './attempts.js';
import { block } from './blocking.js';

/** Called by each module that lets a transaction retry or be interleaved. A bundle with heaps has all those modules. */
export function prepareForReruns(): void {
  recoverBy(RECOVERY);
}

const RECOVERY = { commit: commitInTurn, failedAttemptOf, persist };

/** Waits while a starving transaction of another thread has priority over its writes. */
function commitInTurn(transaction: Transaction, deadline: Deadline | null): VBox | null {
  const { store, writes } = transaction;
  while (store?.lease.holdsUp(writes)) store.lease.wait(timeLeft(deadline));
  return commit(transaction);
}

function failedAttemptOf(
  transaction: Transaction,
  conflict: VBox | null,
  error: unknown,
  committing: boolean,
): FailedAttempt | null {
  return conflict === null
    ? FailedAttempt.ofError(transaction, error, committing)
    : FailedAttempt.ofConflict(transaction, conflict);
}

function persist<T>(
  body: () => T,
  options: AtomicOptions | undefined,
  deadline: Deadline | null,
  first: FailedAttempt,
): T {
  const attempts = new Attempts(options, deadline);
  let outcome: T | FailedAttempt = first;
  // The first attempt is not timed: reading the clock would double the cost of a short transaction.
  let ms = 0;
  try {
    while (outcome instanceof FailedAttempt) {
      attempts.note(outcome, ms);
      if (outcome.cause === null) vouchForEffect();
      block(outcome, attempts);
      const start = performance.now();
      outcome = attempt(body, options, deadline, attempts);
      ms = performance.now() - start;
    }
    return outcome;
  } finally {
    attempts.end();
  }
}
