// One transaction's part in a convoy. It runs in that transaction's own asynchronous context.
import type { Origin } from '../../core/context.js';
import type { Deadline } from '../../core/limits/deadline.js';
import { RETRY } from '../../core/refusals.js';
import { runChecks } from '../../core/run-hooks.js';
import type { Store } from '../../core/store.js';
import { DurabilityError, UsageError } from '../../errors.js';
import { type AsyncTransaction, Kept } from '../async/async-transaction.js';
import type { AsyncBody } from '../async/fork.js';
import { type Interruption, timerFor } from '../async/interruption.js';
import { vouchForEffect } from '../async/origin.js';
import type { Attempts } from '../attempts.js';
import type { ContentionManager } from './contention-manager.js';
import { type Convoy, type ConvoyMember, isFailure, type Notice } from './convoy.js';

export interface MemberRun<T> {
  readonly body: AsyncBody<T>;
  readonly origin: Origin;
  readonly deadline: Deadline | null;
  readonly signal: AbortSignal | undefined;
  readonly interruption: Interruption | null;
  readonly attempts: Attempts;
  readonly contention: ContentionManager;
  /** How long an attempt may hold up the others. */
  readonly limitMs: number;
  noteAttempt(attempt: AsyncTransaction): void;
  /** Ends an attempt that has committed. */
  succeed(attempt: AsyncTransaction, result: T): T;
}

/** How a transaction goes on after leaving a convoy with no result. */
export const enum Next {
  AsUsual,
  AloneOnce,
  AloneForGood,
}

/** Makes attempts as a member of `convoy`. Gives the result, or how to go on without one, or throws the transaction's error. */
export async function runInConvoy<T>(convoy: Convoy, run: MemberRun<T>): Promise<{ readonly result: T } | Next> {
  const { interruption, signal, contention } = run;
  const store = convoy.store as Required<Store>;
  const member = convoy.join(run.deadline, signal);
  while ((await awaitNotice(convoy, member, interruption)) === 'run') {
    const attempt = convoy.beginAttempt(run.origin, run.deadline);
    attempt.interruption = interruption;
    attempt.waits = run.attempts.newWaitLimits();
    run.noteAttempt(attempt);
    let result: T;
    let limit: NodeJS.Timeout | undefined;
    let isLeftBehind = false;
    // A slow body is not cut short: an error in a branch that it has yet to await would be unhandled.
    const leaveBehind = (): void => {
      isLeftBehind = true;
      convoy.leaveBehind(attempt);
    };
    try {
      const outcome = attempt.run(run.body);
      if (outcome instanceof Promise || attempt.hooks.length > 0) limit = timerFor(run.limitMs, leaveBehind);
      result = outcome instanceof Promise ? await outcome : outcome;
      const checked = isLeftBehind ? null : attempt.runBeforeCommit();
      if (checked !== null) await checked;
      if (isLeftBehind || attempt.mustRunAgain || attempt.resume()?.writesLocalBoxes) throw RETRY;
      if (contention.findWaiterAhead(attempt) !== undefined) throw RETRY;
      runChecks(attempt);
      attempt.readReplacedCommutes();
      if (attempt.hasEffects) vouchForEffect(run.origin);
      interruption?.throwIfFired();
    } catch (error) {
      clearTimeout(limit);
      if (isLeftBehind) {
        attempt.undo();
        return Next.AloneForGood;
      }
      const next = nextAfter(error, attempt, interruption);
      const mustWait = convoy.endAttempt(member, attempt, next === null ? Kept.Reads : Kept.Nothing);
      attempt.undo();
      const notice = mustWait ? await awaitNotice(convoy, member, interruption) : 0;
      if (isConflict(notice)) continue;
      if (next === null && typeof notice === 'number') throw error;
      // The attempt saw a state that is no longer current, so the transaction may join another convoy.
      return next === null || (next === Next.AloneOnce && mustWait) ? Next.AsUsual : next;
    }
    clearTimeout(limit);
    if (!convoy.endAttempt(member, attempt, Kept.All, contention.letNextWaiterGo())) {
      store.noteReader(attempt.snapshot);
      return { result: run.succeed(attempt, result) };
    }
    let notice: Notice = 'disbanded';
    try {
      // Once the member has written, only the store can tell whether it is too late to stop.
      notice = await awaitNotice(convoy, member, member.hasWritten ? null : interruption);
    } finally {
      if (typeof notice !== 'number') attempt.undo();
    }
    if (typeof notice === 'number') {
      store.noteOrder(notice, member.hasWritten);
      return { result: run.succeed(attempt, result) };
    }
    if (isConflict(notice)) continue;
    if (isFailure(notice) && (notice.error instanceof DurabilityError || signal?.aborted)) throw notice.error;
    // Any other failure may have been caused by another member.
    return Next.AloneForGood;
  }
  return Next.AloneOnce;
}

/** How to go on after `error`. Null if the error is the transaction's own outcome, for its caller to get. */
function nextAfter(error: unknown, attempt: AsyncTransaction, interruption: Interruption | null): Next | null {
  // A `UsageError` may be the convoy's doing: the body may now use another heap, which it could do alone.
  if (interruption?.hasFired || error instanceof UsageError || attempt.writesLocalBoxes) return Next.AloneForGood;
  return attempt.mustRunAgain || error === RETRY ? Next.AloneOnce : null;
}

function awaitNotice(convoy: Convoy, member: ConvoyMember, interruption: Interruption | null): Promise<Notice> {
  if (interruption === null) return member.nextNotice();
  return interruption.race(member.nextNotice()).catch((reason) => {
    convoy.leave(member);
    throw reason;
  });
}

/** After a conflict, the member is in the queue again. */
function isConflict(notice: Notice): boolean {
  return typeof notice === 'object' && !isFailure(notice);
}
