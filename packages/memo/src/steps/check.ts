// The value policy: an entry whose versions are out of date is still valid if everything that it saw is equal.

import { Recording, Trace } from '../../../stm/src/recording.js';
import { type Child, Entry, type Inputs } from '../cache/entry.js';
import type { Line } from '../cache/line.js';
import type { Memoizer } from '../cache/memoizer.js';
import type { Provenance } from '../cache/provenance.js';
import { copyList } from '../content/copy.js';
import { type Equals, equal, equalLists } from '../content/equal.js';
import { hasher } from '../content/hash.js';
import { isObject } from '../content/kinds.js';
import { isAsSeen } from '../ownership/imprints.js';
import { Call } from './call.js';
import { borrow } from './look-up.js';

export function mayCheck({ memoizer, line }: Call): boolean {
  return memoizer.settings.byValue && line !== null && line.entries !== null;
}

/** Looks for an entry of its line that is valid by value. It yields each call that must be made again for that. */
export function* check(call: Call): Generator<Call, Entry | null, unknown> {
  const line = call.line as Line;
  for (let entry = line.entries; entry !== null; entry = entry.next) {
    const renewed = seesSameValues(call, entry) ? yield* renew(call, entry) : null;
    if (renewed === null) continue;
    // The children may have pushed the whole line out.
    if (line.entries !== null) {
      line.drop(entry);
      call.table.add(line, renewed);
    }
    return borrow(call, renewed);
  }
  return null;
}

/** `check` for a function whose entries have no children. */
export function checkAtOnce(call: Call): Entry | null {
  return mayCheck(call) ? (check(call).next().value as Entry | null) : null;
}

/** An entry without children that has come from another caller, as this one may use it, or null. */
export function accept(call: Call, entry: Entry): Entry | null {
  if (entry.trace.holdsIn(call.transaction)) return borrow(call, entry);
  return seesSameValues(call, entry)
    ? borrow(call, withVersionsOf(new Recording(call.transaction), entry, entry.provenance))
    : null;
}

function seesSameValues(call: Call, entry: Entry): boolean {
  const { transaction } = call;
  const { equals } = call.memoizer.settings;
  if (entry.trace.wrote && transaction.writeBan !== null) return false;
  const isSame = entry.inputs?.observed.matchIn(transaction, (kept, now, source) =>
    isAsSeen(kept, now, source, equals),
  );
  return isSame === true && entry.trace.isLiveIn(transaction) && borrow(call, entry) !== null;
}

function* renew(call: Call, entry: Entry): Generator<Call, Entry | null, unknown> {
  const { transaction, memoizer } = call;
  const { children, others } = entry.inputs as Inputs;
  const { equals } = memoizer.settings;
  const { retrying } = transaction;
  call.startGathering();
  const recording = new Recording(transaction, memoizer.settings.writeBan, call);
  let confirmed = 0;
  try {
    // Everything before a child was equal, so a run of the function would make this very call.
    for (; confirmed < children.length; confirmed++) {
      const child = children[confirmed];
      const again = repeat(child);
      if (again === null) break;
      if (!isSameResult(child, yield again, equals) || !recording.isQuiet()) break;
    }
  } catch {
    // The function will meet the throw or the retry itself, and may handle it.
    transaction.retrying = retrying;
    // Nothing of a throw is cached, so checking again at each level above would take exponential time.
    call.line?.drop(entry);
  }
  if (!recording.isQuiet()) call.line?.drop(entry);
  if (confirmed < children.length) {
    recording.discard();
    return null;
  }
  const { provenance } = call;
  for (const other of others) provenance.use(other);
  provenance.expireBy(entry.provenance.expires);
  for (const remote of entry.provenance.remotes) provenance.listenTo(remote);
  return withVersionsOf(recording, entry, provenance);
}

function isSameResult({ result, likeness }: Child, now: unknown, equals: Equals | null): boolean {
  if (likeness?.holds() === false) return false;
  // Frozen results that have been hashed differ at the first look, however deep the difference lies.
  if (equals === null && likeness === null && isObject(now) && now !== result) hasher.hash([result, now]);
  return (equals ?? equal)(result, now);
}

/** Null if the arguments, which a `key` spares the copying, no longer give the same key. */
function repeat({ callee, receiver, args, key }: Child): Call | null {
  const memoizer = callee as Memoizer;
  if (memoizer.settings.key === null) return new Call(memoizer, receiver, copyList(args));
  const call = new Call(memoizer, receiver, args);
  return equalLists(call.key, key) ? call : null;
}

/** Ends `recording`, and gives `entry` the versions that its transaction sees. */
function withVersionsOf(recording: Recording, { trace, result, inputs, loan }: Entry, provenance: Provenance): Entry {
  (inputs as Inputs).observed.readIn(recording.transaction);
  const { reads, assumptions } = recording.keep();
  return new Entry(
    new Trace(reads, assumptions, trace.effects, trace.wrote, trace.reasons, trace.made),
    result,
    provenance,
    inputs,
    loan,
  );
}
