// Under the version policy a stale function runs again, and calls the next, and so on down. A long chain would overflow the
// stack. So a call with many levels below it remembers its first deep call, and the driver updates the chain from the bottom.
import { Recording } from '@atom-stm/stm/recording';
import type { DeepCall, EntryList } from '../cache/entry.js';
import { openCalls, type Provenance } from '../cache/provenance.js';
import type { Call } from './call.js';
import { childOf, repeat } from './repeat.js';
import { lookUp } from './validate.js';

/** This many levels at the top of a chain, and at its bottom, are left to the stack. */
const DEEP = 128;

/** Thrown from a descent to the one above it, to end them all. */
const GIVE_UP = Symbol('give up');

export function isDeep({ depth }: Provenance): boolean {
  return depth >= DEEP;
}

/** Called when the deep call `child` has ended in the run of `parent`. Only the first such call is remembered. */
export function noteDeepCall(parent: Call, child: Call, provenance: Provenance): void {
  const entryList = parent.entryList as EntryList;
  if (parent.memoizer.style !== 'plain' || entryList.deepCall !== undefined) return;
  const before = (parent.recording as Recording).traceSoFar();
  entryList.deepCall = { child: childOf(child, undefined, provenance), before, provenance: parent.provenance };
}

export function mustDescend(entryList: EntryList): boolean {
  if (entryList.deepCall !== undefined && openCalls < DEEP) entryList.deepCall = undefined;
  return entryList.deepCall !== undefined;
}

/** Yields the deep call that the run of `call` is sure to make, so that the run finds a valid entry for it. */
export function* descend(call: Call): Generator<Call, void, unknown> {
  const { transaction } = call;
  const entryList = call.entryList as EntryList;
  const { child, before, provenance } = entryList.deepCall as DeepCall;
  entryList.deepCall = undefined;
  const below =
    provenance.hasExpired() || provenance.isDeleted() || !before.holdsIn(transaction) ? null : repeat(child);
  if (below === null) return;

  const { retrying } = transaction;
  const recording = new Recording(transaction, call.memoizer.settings.writeBan, call);
  below.isAhead = true;
  let isKept = false;
  try {
    yield below;
    isKept = recording.hasOnlyRead() && lookUp(below) !== null;
  } catch {
    // The function will meet the throw or the retry itself, and may handle it.
    transaction.retrying = retrying;
    isKept = call.failure?.call === below;
  }
  recording.discard();
  // If the call below left no entry, each level on the way up would run all those below it again.
  if (!isKept && call.isAhead) throw GIVE_UP;
}
