// Making a nested call again without running its caller, as the value policy and `descend` do.
import type { Child } from '../cache/entry.js';
import type { Memoizer } from '../cache/memoizer.js';
import type { Provenance } from '../cache/provenance.js';
import { copyList } from '../content/copy.js';
import { equalLists } from '../content/equal.js';
import { isObject } from '../content/kinds.js';
import { ShallowCopy } from '../ownership/shallow-copy.js';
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
