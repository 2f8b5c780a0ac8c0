// What happens to code that still carries a transaction which has ended.

import { ambient, Origin } from '../../core/context.js';
import { TransactionEndedError } from '../../errors.js';
import { warn } from '../../platform.js';

let hasWarned = false;

export function originOfRunningCode(): Origin {
  return ambient()?.origin() ?? Origin.Own;
}

/** Comes before a lasting effect. Throws if the running code is the work of an undone attempt, and warns if it may be. */
export function vouchForEffect(origin: Origin = originOfRunningCode()): void {
  if (origin === Origin.Undone) throw leftBehind();
  if (origin === Origin.Own || hasWarned) return;
  hasWarned = true;
  warn(
    'ContextWarning',
    'A timer or listener that was started in an undone attempt of atomicAsync() is committing a transaction of its own. ' +
      'If it is meant to outlive the attempt, as with a connection or a pool, start it with outside(). ' +
      'If it is a part of the attempt, wrap it in bindTransaction(), or its writes happen once for every attempt.',
  );
}

export function leftBehind(): TransactionEndedError {
  return new TransactionEndedError(
    'This work was started by an attempt of a transaction that has since been undone, so it cannot write or commit. ' +
      'For a branch of Promise.all() that is as it should be. Start what is meant to outlive the attempt, such as a ' +
      'queue or a background task, with outside().',
  );
}

export function outlived(): TransactionEndedError {
  return new TransactionEndedError(
    'This code carries the context of an atomicAsync() that has ended, so it cannot write. Whatever started it there, ' +
      'such as a timer, a socket or a queue, should be started with outside(). To make it a part of a transaction ' +
      'that is still running, wrap it in bindTransaction() in that one, and have the body wait for it.',
  );
}

export function levelOutlived(): TransactionEndedError {
  return new TransactionEndedError(
    'This call was made inside another atomicAsync(), so it became a part of that one, which ended first. Its writes ' +
      'are dropped. Have the outer body wait for it or, to run it by itself, start it with outside() or afterCommit().',
  );
}
