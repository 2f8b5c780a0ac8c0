// Whether an entry still holds. The steps go from the cheapest to the dearest, and the version policy has only the first:
//
//   1. Its boxes have the versions that it read. That is `Trace.holdsIn`, and mostly a look at one flag.
//   2. The boxes that it read itself have equal values.
//   3. The calls within it, made again in order, give equal results. It then takes the new versions.

import { Recording, Trace } from '@atom-stm/stm/recording';
import { type Child, Entry, type Inputs } from '../cache/entry.js';
import type { Line } from '../cache/line.js';
import type { Provenance } from '../cache/provenance.js';
import { type Equals, equal, equalLists } from '../content/equal.js';
import { hasher } from '../content/hash.js';
import { isObject } from '../content/kinds.js';
import { isAsSeen } from '../ownership/imprints.js';
import type { Call } from './call.js';
import { repeat } from './child.js';

/** The entry whose boxes all have the versions that it read. Drops those that can never be valid again. */
export function lookUp(call: Call): Entry | null {
  const line = call.findLine();
  if (line === null) return null;
  for (let entry = line.entries; entry !== null; entry = entry.next) {
    const lent = !entry.isSpent() && entry.trace.holdsIn(call.transaction) ? borrow(call, entry) : null;
    if (lent !== null) {
      if (entry !== line.entries) line.push(line.drop(entry), Infinity);
      return lent;
    }
    if (!entry.isSpent()) continue;
    line.drop(entry);
    if (entry.isSimple && entry.inputs === null && call.memoizer.settings.store === null) call.former = entry;
  }
  return null;
}

/** `entry` with the call's own objects in the places of its first caller's, or null if that cannot be done. */
export function borrow(call: Call, entry: Entry): Entry | null {
  const lent = entry.lendTo(call.args);
  if (lent === null) call.wasRefused = true;
  return lent;
}

export function mayCheck({ memoizer, line }: Call): boolean {
  return memoizer.settings.byValue && line !== null && line.entries !== null;
}

/** A call that has been made again, and has given another `result` than an entry had of it. */
interface Surprise {
  readonly index: number;
  readonly child: Child;
  readonly result: unknown;
}

/** Looks for an entry of its line that is valid by value. It yields each call that must be made again for that. */
export function* check(call: Call): Generator<Call, Entry | null, unknown> {
  const { transaction, memoizer } = call;
  const { equals, writeBan } = memoizer.settings;
  const { retrying } = transaction;
  const line = call.line as Line;
  let surprise: Surprise | null = null;
  for (let entry = line.entries; entry !== null; entry = entry.next) {
    if ((surprise !== null && isRuledOut(entry, surprise, equals)) || !seesSameValues(call, entry)) continue;
    const { children } = entry.inputs as Inputs;
    call.startGathering();
    const recording = new Recording(transaction, writeBan, call);
    let index = 0;
    try {
      // Everything before a child was equal, so a run of the function would make this very call.
      for (; index < children.length; index++) {
        const child = children[index];
        const again = repeat(child);
        if (again === null) break;
        const result: unknown = yield again;
        if (!recording.isQuiet()) break;
        if (isSameResult(child, result, equals)) continue;
        surprise = { index, child, result };
        break;
      }
    } catch {
      // The function will meet the throw or the retry itself, and may handle it.
      transaction.retrying = retrying;
      // Nothing of a throw is cached, so checking again at each level above would take exponential time.
      line.drop(entry);
    }
    if (!recording.isQuiet()) line.drop(entry);
    if (index === children.length) return borrow(call, renew(call, recording, entry));
    recording.discard();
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

/** Whether `entry` has the same call in the same place, and not with that result either. */
function isRuledOut({ inputs }: Entry, { index, child, result }: Surprise, equals: Equals | null): boolean {
  const own = inputs !== null && index < inputs.children.length ? inputs.children[index] : null;
  if (
    own?.callee !== child.callee ||
    own.receiver !== child.receiver ||
    (own.key !== child.key && !equalLists(own.key, child.key))
  )
    return false;
  return !isSameResult(own, result, equals);
}

/** Puts in the place of `entry` one with the versions of `recording`, in which its children have been made again. */
function renew(call: Call, recording: Recording, entry: Entry): Entry {
  const { provenance } = call;
  const line = call.line as Line;
  for (const other of (entry.inputs as Inputs).others) provenance.use(other);
  provenance.expireBy(entry.provenance.expires);
  for (const remote of entry.provenance.remotes) provenance.listenTo(remote);
  const renewed = withVersionsOf(recording, entry, provenance);
  // The children may have pushed the whole line out.
  if (line.entries !== null) {
    line.drop(entry);
    call.table.add(line, renewed);
  }
  return renewed;
}

function isSameResult({ result, likeness }: Child, now: unknown, equals: Equals | null): boolean {
  if (likeness?.holds() === false) return false;
  // Frozen results that have been hashed differ at the first look, however deep the difference lies.
  if (equals === null && likeness === null && isObject(now) && now !== result) hasher.hash([result, now]);
  return (equals ?? equal)(result, now);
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
