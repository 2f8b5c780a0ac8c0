import { commitAlone, isAlone } from '../core/commit.js';
import { active, ambient, current, currentForWrite, runActive } from '../core/context.js';
import { Deadline } from '../core/limits/deadline.js';
import { needStack } from '../core/limits/stack.js';
import { checkOutcome, isAsyncFunction, nest, notSynchronous } from '../core/nesting.js';
import { RETRY } from '../core/refusals.js';
import { runChecks, runCommitHooks, runRollbackHooks } from '../core/run-hooks.js';
import { Transaction } from '../core/transaction.js';
import type { VBox } from '../core/vbox.js';
import { localBoxes } from '../core/versions/local.js';
import { newMark } from '../core/versions/viewpoint.js';
import { WriteSet } from '../core/write-set.js';
import { checkFunction, checkOptions } from '../options.js';
import { vouchForEffect } from './async/origin.js';
import { ATOMIC_RULES, type AtomicOptions, type Attempts, type FailedAttempt } from './attempts.js';
import { counters } from './diagnostics.js';

/**
 * A function that returns `T` and no promise.
 * `Then` is inferred only from a promise's `then`, which lets a generic `() => T` through.
 */
export type SyncBody<T, Then> = (() => T | { then: Then }) &
  ([Extract<Then, CallableFunction>] extends [never] ? unknown : 'a body that awaits needs atomicAsync()');

/** Runs `body` as a transaction, or nested in the current one, and returns its result. It may run more than once. */
export function atomic<T, Then = never>(body: SyncBody<T, Then>, options?: AtomicOptions): T;
export function atomic<T>(body: () => T, options?: AtomicOptions): T {
  checkSynchronous('atomic()', body);
  if (options !== undefined) checkOptions('atomic()', options, ATOMIC_RULES);
  const outer = current();
  if (outer === null) return transact(body, options);
  return options?.timeoutIfNested ? nestInTime(outer, body, options) : nest(outer, body, options?.readOnly === true);
}

function nestInTime<T>(transaction: Transaction, body: () => T, { timeout, readOnly }: AtomicOptions): T {
  checkOutcome(transaction, undefined);
  const deadline = Deadline.after(timeout, true);
  const { deadline: outerDeadline, readCount } = transaction;
  transaction.deadline = Deadline.earlier(outerDeadline, deadline);
  // The next attempt knows the level by its first read, so that must be listed.
  transaction.mark = newMark();
  try {
    return nest(transaction, body, readOnly === true);
  } catch (error) {
    if (!transaction.retrying) throw error;
  } finally {
    transaction.deadline = outerDeadline;
  }
  // If its time is up, the error takes the place of the retry.
  transaction.retrying = false;
  transaction.waitWithin(transaction.reads[readCount], deadline, undefined);
  transaction.retrying = true;
  throw RETRY;
}

/** Runs `first`; if it retries, undoes it and runs `second`. If both retry, waits for a box that either one read. */
export function orElse<A, B = A, ThenA = never, ThenB = never>(
  first: SyncBody<A, ThenA>,
  second: SyncBody<B, ThenB>,
): A | B;
export function orElse<A, B>(first: () => A, second: () => B): A | B {
  checkSynchronous('orElse()', first);
  checkSynchronous('orElse()', second);
  const transaction = current();
  if (transaction === null) return transact(() => orElse<A, B>(first, second), undefined);
  checkOutcome(transaction, undefined);
  try {
    return nest(transaction, first, false);
  } catch (error) {
    if (!transaction.retrying) throw error;
  }
  transaction.retrying = false;
  return nest(transaction, second, false);
}

export function checkSynchronous(owner: string, body: unknown): void {
  checkFunction(owner, body);
  if (isAsyncFunction(body)) throw notSynchronous();
}

const QUERY: AtomicOptions = { readOnly: true };

/** Runs `body`, which only reads, in the current transaction or a new one. */
export function query<T>(body: () => T): T {
  if (current() !== null) return body();
  // The result is not returned through `transact`, which refuses a promise. Here a promise is data that the user stored.
  let result!: T;
  transact(() => {
    result = body();
  }, QUERY);
  return result;
}

/** Like `atomic`, for the library's own writes: work that has outlived its transaction is refused. */
export function change<T>(body: () => T): T {
  const outer = currentForWrite();
  let result!: T;
  const run = (): void => {
    result = body();
  };
  if (outer === null) transact(run, undefined);
  else nest(outer, run, false);
  return result;
}

/** Runs `body` as an outermost transaction. */
export function transact<T>(body: () => T, options: AtomicOptions | undefined): T {
  return attempt(body, options, options === undefined ? null : Deadline.after(options.timeout), null) as T;
}

/** The code that is needed only by a transaction that can conflict or wait. */
export interface Recovery {
  /** Returns the box that conflicts, or null on success. */
  commit(transaction: Transaction, deadline: Deadline | null): VBox | null;
  /** Null if another attempt would not help. */
  failedAttemptOf(
    transaction: Transaction,
    conflict: VBox | null,
    error: unknown,
    committing: boolean,
  ): FailedAttempt | null;
  /** Makes further attempts until one commits. */
  persist<T>(body: () => T, options: AtomicOptions | undefined, deadline: Deadline | null, first: FailedAttempt): T;
}

/** Set by each module that can make an attempt fail, so that a bundle which imports none of them does without the code. */
let recovery: Recovery | undefined;

export function recoverBy(given: Recovery): void {
  recovery = given;
}

/** The logs of the last transaction, to use again. Null while one is running. */
let spare: Transaction | null = null;

/** Makes one attempt. If the first fails (`attempts` is null), it makes the others. A later one returns its failure. */
export function attempt<T>(
  body: () => T,
  options: AtomicOptions | undefined,
  deadline: Deadline | null,
  attempts: Attempts | null,
): T | FailedAttempt {
  needStack();
  const transaction = spare ?? new Transaction(new WriteSet(null), false);
  spare = null;

  let result: T;
  let conflict: VBox | null;
  let committing = false;
  try {
    if (attempts === null) beginFirst(transaction, options, deadline);
    else attempts.begin(transaction);
    result = checkOutcome(transaction, runActive(transaction, body));
    if (transaction.hooks.length > 0 || transaction.snapshots !== null || ambient() !== undefined)
      finishBody(transaction);
    committing = true;
    conflict = isAlone(transaction) ? commitAlone(transaction) : (recovery as Recovery).commit(transaction, deadline);
  } catch (error) {
    return afterFailure(body, options, deadline, attempts, undoAttempt(transaction, null, error, committing));
  }
  if (conflict !== null)
    return afterFailure(body, options, deadline, attempts, undoAttempt(transaction, conflict, undefined, true));

  counters.commits++;
  attempts?.end();
  const hooks = transaction.end();
  spare = transaction;
  if (hooks !== null) runCommitHooks(hooks, result);
  return result;
}

/** Whether a `MemoCache` exists, which may ask a transaction for all that it has read. */
let mayAskForReads = false;

export function listLocalReads(): void {
  mayAskForReads = true;
  if (active?.hasUnlistedReads === false) active.unwatchedMark = 0;
}

function beginFirst(transaction: Transaction, options: AtomicOptions | undefined, deadline: Deadline | null): void {
  const readOnly = options?.readOnly === true;
  // A reader that retries runs again to learn what to wait for, unless its runs are counted.
  const isCounted = options?.maxAttempts !== undefined;
  transaction.begin(readOnly, !readOnly || isCounted, deadline, null);
  transaction.isExclusive = options?.exclusive === true;
  // A box has room for one attempt's mark, and an open snapshot may be that of an unwatched attempt around this one.
  if (!(readOnly || isCounted || mayAskForReads || localBoxes.hasSnapshots))
    transaction.unwatchedMark = transaction.mark;
}

function afterFailure<T>(
  body: () => T,
  options: AtomicOptions | undefined,
  deadline: Deadline | null,
  attempts: Attempts | null,
  failedAttempt: FailedAttempt,
): T | FailedAttempt {
  return attempts === null ? (recovery as Recovery).persist(body, options, deadline, failedAttempt) : failedAttempt;
}

/** What few transactions need between their body and their commit. */
function finishBody(transaction: Transaction): void {
  for (const { run, due } of transaction.hooks) {
    if (due !== 'beforeCommit') continue;
    checkSynchronous('beforeCommit()', run);
    checkOutcome(transaction, runActive(transaction, run));
  }
  if (transaction.mustRunAgain) throw RETRY;
  runChecks(transaction);
  if (transaction.hasEffects) vouchForEffect();
}

/** Undoes an attempt that met a `conflict`, or else an `error`. Throws the error if another attempt would not help. */
function undoAttempt(
  transaction: Transaction,
  conflict: VBox | null,
  error: unknown,
  committing: boolean,
): FailedAttempt {
  let failedAttempt: FailedAttempt | null;
  try {
    failedAttempt = recovery?.failedAttemptOf(transaction, conflict, error, committing) ?? null;
  } finally {
    const hooks = transaction.end();
    spare = transaction;
    if (hooks !== null) runRollbackHooks(hooks);
  }
  if (failedAttempt === null) throw error;
  return failedAttempt;
}
