// Making a nested call again without running its caller, as the value policy and `descend` do.
import type { Trace } from '@atom-stm/stm/recording';
import type { Child } from '../cache/entry.js';
import type { Memoizer } from '../cache/memoizer.js';
import type { Provenance } from '../cache/provenance.js';
import { copyList } from '../content/copy.js';
import { equalLists } from '../content/equal.js';
import { isObject } from '../content/kinds.js';
import { ShallowCopy } from '../ownership/changes-in-place.js';
import { Call } from './call.js';
import { copyOfArguments } from './record.js';

export function childOf(call: Call, result: unknown, provenance: Provenance): Child {
  return {
    callee: call.memoizer,
    receiver: call.receiver,
    args: copyOfArguments(call),
    key: call.entryList?.signature?.list ?? call.key,
    result,
    shallowCopy: isObject(result) ? ShallowCopy.of([result]) : null,
    provenance,
  };
}

/** With the option `key`, the arguments were not copied and may have changed. Null if they no longer give the same key. */
export function repeat({ callee, receiver, args, key }: Child): Call | null {
  const memoizer = callee as Memoizer;
  const hasKey = memoizer.settings.key !== null;
  const call = new Call(memoizer, receiver, hasKey || args.length === 0 ? args : copyList(args));
  call.isRepeat = true;
  return !hasKey || equalLists(call.key, key) ? call : null;
}

// A throw is not cached. But if a repeated call has thrown, its caller's run is about to make the same call, and so would
// each run above that: a chain would take quadratic time. So the caller keeps the throw for its run.

/** Called when `call` has thrown or retried, and left `trace`. */
export function noteFailure(call: Call, trace: Trace, error: unknown): void {
  if (call.isRepeat && trace.reasons === 0 && call.outer !== null)
    call.outer.failure = { call, trace, error, isRetry: call.transaction.retrying };
}

/** If the caller has kept a failure of the same call, and its trace still holds, fails in the same way. */
export function failAgain(call: Call): void {
  const { outer, transaction } = call;
  const failure = outer?.failure;
  if (outer === null || failure === undefined || !isSameCall(call, failure.call)) return;
  if (!failure.trace.holdsIn(transaction)) return;
  if (!call.isRepeat) outer.failure = undefined;
  outer.use(failure.call.provenance);
  failure.trace.joinReads(transaction);
  failure.trace.replayEffects(transaction);
  transaction.retrying ||= failure.isRetry;
  throw failure.error;
}

/** The error may hold an argument, so the arguments must be identical and not just equal. */
function isSameCall({ memoizer, receiver, args }: Call, other: Call): boolean {
  const hasSameArguments =
    args.length === other.args.length && args.every((each, at) => Object.is(each, other.args[at]));
  return memoizer === other.memoizer && receiver === other.receiver && hasSameArguments;
}
