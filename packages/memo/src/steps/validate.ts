// Whether an entry still holds. The steps go from the cheapest to the dearest, and the version policy has only the first:
//
//   1. Its boxes have the versions that it read. That is `Trace.holdsIn`, and mostly a look at one flag.
//   2. The boxes that it read itself have equal values.
//   3. The calls within it, made again in order, give equal results. It then takes the new versions.

import { Recording, Trace } from '@atom-stm/stm/recording';
import { CacheEntry, type Child, type Inputs } from '../cache/entry.js';
import type { EntryList } from '../cache/entry-list.js';
import { type Equals, equal, equalLists } from '../content/equal.js';
import { hasher } from '../content/hash.js';
import { isObject } from '../content/kinds.js';
import { isAsSeen } from '../ownership/deep-copies.js';
import type { Call, Task } from './call.js';
import { repeat } from './child.js';

/** The entry whose boxes all have the versions that it read. Takes out those whose versions can never come back. */
export function lookUp(call: Call): CacheEntry | null {
  const entryList = call.findEntryList();
  if (entryList === null) return null;
  for (let entry = entryList.entries; entry !== null; entry = entry.next) {
    const isSpent = entry.isSpent();
    if (!isSpent && entry.isRemains) continue;
    const lent = !isSpent && entry.trace.holdsIn(call.transaction) ? borrow(call, entry) : null;
    if (lent !== null) {
      if (entry !== entryList.entries) entryList.push(entryList.drop(entry), Infinity);
      return lent;
    }
    if (!isSpent && !entry.trace.isObsolete) continue;
    const keepsValues = !isSpent && entry.inputs !== null;
    if (mayTakeOver(call, entry)) {
      entryList.drop(entry, keepsValues ? entry.remains() : null);
      call.former = entry;
    } else if (!keepsValues) entryList.drop(entry);
  }
  return null;
}

/** Not while another call works on the entry list, since its check may have got to this entry. */
function mayTakeOver({ memoizer, entryList }: Call, entry: CacheEntry): boolean {
  return (
    entry.isSimple && !entry.isRemains && (entryList as EntryList).holders === 0 && memoizer.settings.store === null
  );
}

/** `entry` with the call's own objects in the places of its first caller's, or null if that cannot be done. */
export function borrow(call: Call, entry: CacheEntry): CacheEntry | null {
  const lent = entry.lendTo(call.args);
  if (lent === null) call.wasRefused = true;
  return lent;
}

export function mayCheck({ memoizer, entryList }: Call): boolean {
  return memoizer.settings.byValue && entryList !== null && entryList.entries !== null;
}

/** A call to make again, or in the end the entry that is valid by value, or null. */
export type CheckStep = Call | CacheEntry | null;

/** The search of an entry list for an entry that is valid by value. Most have one step, too few to pay for a generator. */
export class Check implements Task {
  /** The entry that it has got to, and the child of that. */
  private entry: CacheEntry | null = null;
  private index = 0;
  /** Open while the children of `entry` are made again. */
  private recording: Recording | null = null;
  private readonly wasRetrying: boolean;

  constructor(private readonly call: Call) {
    this.wasRetrying = call.transaction.retrying;
  }

  start(): CheckStep {
    return this.tryFrom((this.call.entryList as EntryList).entries, null, undefined);
  }

  /** Goes on with the result of the call that it gave, or with its error. */
  resume(reply: unknown, threw: boolean): CheckStep {
    const entry = this.entry as CacheEntry;
    const child = (entry.inputs as Inputs).children[this.index];
    let isSame = false;
    let isComparable = !threw && (this.recording as Recording).isQuiet();
    try {
      isSame = isComparable && isSameResult(child, reply, this.call.memoizer.settings.equals);
    } catch {
      isComparable = false;
    }
    if (isSame) this.index++;
    const step = isSame ? this.nextChild() : this.giveUp(!isComparable);
    return step !== undefined ? step : this.tryFrom(entry.next, isComparable && !isSame ? child : null, reply);
  }

  /** `changed`, if given, is a child that has just given `result`, which is not the one that it had. */
  private tryFrom(first: CacheEntry | null, changed: Child | null, result: unknown): CheckStep {
    const { call, index } = this;
    const { equals, writeBan } = call.memoizer.settings;
    for (let entry = first; entry !== null; entry = entry.next) {
      if ((changed !== null && isRuledOut(entry, index, changed, result, equals)) || !seesSameValues(call, entry))
        continue;
      call.startGathering();
      this.entry = entry;
      this.index = 0;
      this.recording = new Recording(call.transaction, writeBan, call);
      const step = this.nextChild();
      if (step !== undefined) return step;
    }
    return null;
  }

  /** `undefined` if it gives the entry up. */
  private nextChild(): CheckStep | undefined {
    const { call, index } = this;
    const entry = this.entry as CacheEntry;
    const { children } = entry.inputs as Inputs;
    if (index === children.length) return borrow(call, renew(call, this.recording as Recording, entry));
    try {
      // Everything before a child was equal, so a run of the function would make this very call.
      return repeat(children[index]) ?? this.giveUp(false);
    } catch {
      return this.giveUp(true);
    }
  }

  private giveUp(isForGood: boolean): undefined {
    const { transaction, entryList } = this.call;
    // The function will meet a throw or a retry itself, and may handle it.
    transaction.retrying = this.wasRetrying;
    // Nothing of a throw is cached, so checking again at each level above would take exponential time.
    if (isForGood) (entryList as EntryList).drop(this.entry as CacheEntry);
    (this.recording as Recording).discard();
  }
}

/** A whole `Check`, for a function whose entries have no children. */
export function checkAtOnce(call: Call): CacheEntry | null {
  return mayCheck(call) ? (new Check(call).start() as CacheEntry | null) : null;
}

/** An entry without children that has come from another caller, as this one may use it, or null. */
export function accept(call: Call, entry: CacheEntry): CacheEntry | null {
  if (entry.trace.holdsIn(call.transaction)) return borrow(call, entry);
  if (!seesSameValues(call, entry)) return null;
  const trace = traceAfter(new Recording(call.transaction), entry, null);
  return borrow(call, new CacheEntry(trace, entry.result, entry.provenance, entry.inputs, entry.reuseTerms));
}

function seesSameValues(call: Call, entry: CacheEntry): boolean {
  const { transaction } = call;
  const { equals } = call.memoizer.settings;
  if (entry.trace.wrote && transaction.writeBan !== null) return false;
  const isSame = entry.inputs?.observed.matchIn(transaction, isAsSeen, equals);
  return isSame === true && entry.trace.isLiveIn(transaction) && borrow(call, entry) !== null;
}

/** Whether `entry` has the same call in the same place, and not with that result either. */
function isRuledOut(entry: CacheEntry, index: number, child: Child, result: unknown, equals: Equals | null): boolean {
  const { inputs } = entry;
  const own = inputs !== null && index < inputs.children.length ? inputs.children[index] : null;
  if (own?.callee !== child.callee || own.receiver !== child.receiver) return false;
  return equalLists(own.key, child.key) && !isSameResult(own, result, equals);
}

/** Puts in the place of `entry` one with the versions of `recording`, in which its children have been made again. */
function renew(call: Call, recording: Recording, entry: CacheEntry): CacheEntry {
  const entryList = call.entryList as EntryList;
  const { expires, remotes } = entry.provenance;
  for (const other of (entry.inputs as Inputs).others) call.use(other);
  if (expires !== null) call.provenance.expireBy(expires);
  for (const remote of remotes) call.provenance.listenTo(remote);
  const trace = traceAfter(recording, entry, entry.isSimple ? call.former : null);
  const renewed = call.entryWith(trace, entry.result, call.finalProvenance(), entry.inputs, entry.reuseTerms);
  // The children may have pushed the whole entry list out.
  if (entryList.entries !== null) {
    entryList.drop(entry);
    call.table.add(entryList, renewed);
  }
  return renewed;
}

function isSameResult({ result, shallowCopy }: Child, now: unknown, equals: Equals | null): boolean {
  if (shallowCopy?.holds() === false) return false;
  // Frozen results that have been hashed differ at the first look, however deep the difference lies.
  if (equals === null && shallowCopy === null && isObject(now) && now !== result) hasher.hash([result, now]);
  return (equals ?? equal)(result, now);
}

/** Ends `recording`, and returns the trace of `entry` with the versions that its transaction sees. */
function traceAfter(recording: Recording, { trace, inputs }: CacheEntry, former: CacheEntry | null): Trace {
  (inputs as Inputs).observed.readIn(recording.transaction);
  const seen = recording.keep(former?.trace ?? null);
  if (trace.isQuiet() && seen.isQuiet()) return seen;
  return new Trace(seen.reads, seen.uncommittedReads, trace.effects, trace.wrote, trace.reasons, trace.made);
}
