// How a synchronous transaction waits for its next attempt.

import { timeLeft } from '../core/deadline.js';
import { reviewReserves } from '../core/snapshots.js';
import { describeBox, type VBox } from '../core/vbox.js';
import { HeapFullError, needsNode, UsageError } from '../errors.js';
import { IS_NODE, performance } from '../platform.js';
import type { Watch } from '../traces/watch.js';
import type { Attempts, Setback } from './attempts.js';

/** Priority over other threads ends a run of conflicts long before this many. */
const ENDLESS_CONFLICTS = 32;

/** Blocks the thread until another attempt is worth making. */
export function block(setback: Setback, attempts: Attempts): void {
  const { cause, reads } = setback;
  if (reads === null) return;
  if (cause === null) {
    sleep(setback, setback.watch as Watch, attempts);
  } else if (cause instanceof HeapFullError) {
    if (setback.store?.makeRoom(timeLeft(attempts.deadline) / 2)) attempts.noteRoom();
    else pause(Math.min(attempts.pauseForRoomMs, timeLeft(attempts.deadline)));
  } else if (setback.wasInterleaved && attempts.conflicts >= ENDLESS_CONFLICTS) {
    throw defeatsItself(cause);
  } else if (cause.store !== null && attempts.isStarving(setback)) {
    while (!attempts.tryLease(setback)) cause.store.lease.wait(timeLeft(attempts.deadline));
  }
}

function sleep(setback: Setback, watch: Watch, attempts: Attempts): void {
  const waitLimits = attempts.waitLimitsAfter(setback);
  const shared = (): VBox[] => watch.boxes.filter((box) => box.store !== null);
  const place = setback.store === null || shared().length === 0 ? null : attempts.placeIn(setback.store);
  const end = waitLimits.startWaiting() + performance.now();
  if (place === null && end === Infinity) throw cannotWake();

  let hasChanged = false;
  for (let left = end - performance.now(); left > 0 && !hasChanged; left = end - performance.now()) {
    // No timer can review the reserves of this thread while it is blocked.
    const ms = Math.min(left, timeLeft(attempts.deadline), reviewReserves());
    if (place === null) pause(ms);
    else hasChanged = place.sleep(shared(), watch.snapshot, attempts.leaseMs(setback), ms) && !watch.isFalseAlarm();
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
