import { current } from '../core/context.js';
import { isAsyncFunction } from '../core/nesting.js';
import { needStack } from '../core/stack.js';
import { UsageError } from '../errors.js';
import { Recording } from '../traces/call-recording.js';

/** Runs `fn` on the snapshot without its reads counting, for conflicts, `retry` or memos. It must not await. */
export function untracked<T>(fn: () => T): T {
  if (typeof fn !== 'function' || isAsyncFunction(fn)) {
    throw new UsageError('untracked() takes a synchronous function. Await first, and then read in untracked().');
  }
  const transaction = current();
  if (transaction === null || !transaction.tracking) return fn();
  needStack();
  const recording = new Recording(transaction);
  try {
    return fn();
  } finally {
    recording.forgetReads();
  }
}
