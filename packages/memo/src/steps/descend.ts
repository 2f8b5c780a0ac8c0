// The version policy runs a stale function again, which calls the next, and so on down. A long chain would overflow the
// stack. So a call with many levels below it keeps the way down, and the driver brings that up to date from the bottom.
import { Recording } from '@atom-stm/stm/recording';
import type { EntryList, WayDown } from '../cache/entry-list.js';
import { openCalls, type Provenance } from '../cache/provenance.js';
import type { Call } from './call.js';
import { childOf, repeat } from './child.js';
import { lookUp } from './validate.js';

/** This many levels at the top of a chain, and at its bottom, are left to the stack. */
const TALL = 128;

/** Thrown from one descent to the next. */
const GIVE_UP = Symbol('give up');

export function isTall({ depth }: Provenance): boolean {
  return depth >= TALL;
}

/** Comes when `child`, which is tall, has ended in the run of `parent`. The first such call is the way down. */
export function noteWayDown(parent: Call, child: Call, provenance: Provenance): void {
  const entryList = parent.entryList as EntryList;
  if (parent.memoizer.style !== 'plain' || entryList.wayDown !== undefined) return;
  const before = (parent.recording as Recording).soFar();
  entryList.wayDown = { child: childOf(child, undefined, provenance), before, provenance: parent.provenance };
}

export function mustDescend(entryList: EntryList): boolean {
  if (entryList.wayDown !== undefined && openCalls < TALL) entryList.wayDown = undefined;
  return entryList.wayDown !== undefined;
}

/** Yields the call that a run is sure to make first, so that the run finds its entry. */
export function* descend(call: Call): Generator<Call, void, unknown> {
  const { transaction } = call;
  const entryList = call.entryList as EntryList;
  const { child, before, provenance } = entryList.wayDown as WayDown;
  entryList.wayDown = undefined;
  const below =
    provenance.hasExpired() || provenance.isDeleted() || !before.holdsIn(transaction) ? null : repeat(child);
  if (below === null) return;

  const { retrying } = transaction;
  const recording = new Recording(transaction, call.memoizer.settings.writeBan, call);
  below.isAhead = true;
  let isKept = false;
  try {
    yield below;
    isKept = recording.isQuiet() && lookUp(below) !== null;
  } catch {
    // The function will meet the throw or the retry itself, and may handle it.
    transaction.retrying = retrying;
    isKept = call.failure?.call === below;
  }
  recording.discard();
  // Each level on the way up would otherwise run all those below it again.
  if (!isKept && call.isAhead) throw GIVE_UP;
}
