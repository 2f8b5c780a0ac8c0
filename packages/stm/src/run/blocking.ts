// How a synchronous transaction waits for its next attempt.

import { timeLeft } from '../core/limits/deadline.js';
import { describeBox, type VBox } from '../core/vbox.js';
import { reviewReserves } from '../core/versions/snapshots.js';
import { HeapFullError, needsNode, UsageError } from '../errors.js';
import { IS_NODE, performance } from '../platform.js';
import type { WatchedReads } from '../traces/watched-reads.js';
import type { Attempts, FailedAttempt } from './attempts.js';

/** Priority over other threads ends a run of conflicts long before this many. */
const ENDLESS_CONFLICTS = 32;

/** Blocks the thread until another attempt is worth making. */
export function block(failedAttempt: FailedAttempt, attempts: Attempts): void {
  const { cause, reads } = failedAttempt;
  if (reads === null) return;
  if (cause === null) {
    sleep(failedAttempt, failedAttempt.watch as WatchedReads, attempts);
  } else if (cause instanceof HeapFullError) {
    if (failedAttempt.store?.makeRoom(timeLeft(attempts.deadline) / 2)) attempts.noteRoom();
    else pause(Math.min(attempts.pauseForRoomMs, timeLeft(attempts.deadline)));
  } else if (failedAttempt.wasInterleaved && attempts.conflicts >= ENDLESS_CONFLICTS) {
    throw defeatsItself(cause);
  } else if (cause.store !== null && attempts.isStarving(failedAttempt)) {
    while (!attempts.tryLease(failedAttempt)) cause.store.lease.wait(timeLeft(attempts.deadline));
  }
}

function sleep(failedAttempt: FailedAttempt, watch: WatchedReads, attempts: Attempts): void {
  const waitLimits = attempts.waitLimitsAfter(failedAttempt);
  const shared = (): VBox[] => watch.boxes.filter((box) => box.store !== null);
  const place = failedAttempt.store === null || shared().length === 0 ? null : attempts.placeIn(failedAttempt.store);
  const end = waitLimits.startWaiting() + performance.now();
  if (place === null && end === Infinity) throw cannotWake();

  let hasChanged = false;
  for (let left = end - performance.now(); left > 0 && !hasChanged; left = end - performance.now()) {
    // No timer can review the reserves of this thread while it is blocked.
    const ms = Math.min(left, timeLeft(attempts.deadline), reviewReserves());
    if (place === null) pause(ms);
    else
      hasChanged = place.sleep(shared(), watch.snapshot, attempts.leaseMs(failedAttempt), ms) && !watch.isFalseAlarm();
  }
  waitLimits.stopWaiting(!hasChanged);
}

function pause(ms: number): void {
  if (!IS_NODE) throw needsNode('Waiting in atomic()', 'Give the same body to atomicAsync()');
  const neverNotified = new Int32Array(new SharedArrayBuffer(4));
  Atomics.wait(neverNotified, 0, 0, ms);
}

function cannotWake(): UsageError {
  return new UsageError(
    'retry() would block this thread for ever: the transaction read no shared box, so nothing could wake it. ' +
      'Wait for thread-local boxes in the body of an atomicAsync() that is still running, or give the transaction ' +
      'an alternative with orElse().',
  );
}

function defeatsItself(box: VBox): UsageError {
  return new UsageError(
    `The transaction reads ${describeBox(box)}, and every attempt changes it from outside(), so none can commit. ` +
      'Make that change in the transaction, from afterCommit() or with outsideOnce().',
  );
}
