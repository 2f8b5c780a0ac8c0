// Whether an entry still holds. The steps go from the cheapest to the dearest, and the version policy has only the first:
//
//   1. Its boxes have the versions that it read. That is `Trace.holdsIn`, and mostly a look at one flag.
//   2. The boxes that it read itself have equal values.
//   3. The calls within it, made again in order, give equal results. It then takes the new versions.

import { Recording, Trace } from '@atom-stm/stm/recording';
import type { EntryList } from '../cache/entry.js';
import { CacheEntry, type Child, type Inputs } from '../cache/entry.js';
import { type Equals, equal, equalLists } from '../content/equal.js';
import { hasher } from '../content/hash.js';
import { isObject } from '../content/kinds.js';
import { isAsSeen } from '../ownership/changes-in-place.js';
import type { Call, Task } from './call.js';
import { repeat } from './repeat.js';

/** The entry whose boxes all have the versions that it read. On the way, drops those whose versions can never come back. */
export function lookUp(call: Call): CacheEntry | null {
  const entryList = call.findEntryList();
  if (entryList === null) return null;
  for (let entry = entryList.entries; entry !== null; entry = entry.next) {
    const isInvalid = entry.isInvalidForGood();
    if (!isInvalid && entry.hasOnlyValues) continue;
    const usable = !isInvalid && entry.trace.holdsIn(call.transaction) ? adaptTo(call, entry) : null;
    if (usable !== null) {
      if (entry !== entryList.entries) entryList.push(entryList.drop(entry), Infinity);
      return usable;
    }
    if (!isInvalid && !entry.trace.isObsolete) continue;
    const keepsValues = !isInvalid && entry.inputs !== null;
    if (mayTakeOver(call, entry)) {
      entryList.drop(entry, keepsValues ? entry.withOnlyValues() : null);
      call.staleEntry = entry;
    } else if (!keepsValues) entryList.drop(entry);
  }
  return null;
}

/** Whether the call may reuse the objects of a stale entry. Not while another call's check may be looking at that entry. */
function mayTakeOver({ memoizer, entryList }: Call, entry: CacheEntry): boolean {
  return (
    entry.isSimple && !entry.hasOnlyValues && (entryList as EntryList).holders === 0 && memoizer.settings.store === null
  );
}

/** `entry` with the call's own objects in place of the first caller's, or null if that cannot be done. */
export function adaptTo(call: Call, entry: CacheEntry): CacheEntry | null {
  const usable = entry.forCaller(call.args);
  if (usable === null) call.wasRefused = true;
  return usable;
}

export function mayCheck({ memoizer, entryList }: Call): boolean {
  return memoizer.settings.byValue && entryList !== null && entryList.entries !== null;
}

/** The next step of a check: a child to call again or, at the end, the entry that is valid by value, or null. */
export type CheckStep = Call | CacheEntry | null;

/** Searches an entry list for an entry that is valid by value. Most checks have one step, too few to pay for a generator. */
export class Check implements Task {
  /** The entry that is being checked, and the index of its next child. */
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

  /** Goes on with the result, or the error, of the child that the last step gave. */
  resume(reply: unknown, threw: boolean): CheckStep {
    const entry = this.entry as CacheEntry;
    const child = (entry.inputs as Inputs).children[this.index];
    let isSame = false;
    let isComparable = !threw && (this.recording as Recording).hasOnlyRead();
    try {
      isSame = isComparable && isSameResult(child, reply, this.call.memoizer.settings.equals);
    } catch {
      isComparable = false;
    }
    if (isSame) this.index++;
    const step = isSame ? this.nextChild() : this.giveUp(!isComparable);
    return step !== undefined ? step : this.tryFrom(entry.next, isComparable && !isSame ? child : null, reply);
  }

  /** `changed`, if given, is a child of the previous entry that has just given another `result` than it had. */
  private tryFrom(first: CacheEntry | null, changed: Child | null, result: unknown): CheckStep {
    const { call, index } = this;
    const { equals, writeBan } = call.memoizer.settings;
    for (let entry = first; entry !== null; entry = entry.next) {
      if ((changed !== null && isRuledOut(entry, index, changed, result, equals)) || !seesSameValues(call, entry))
        continue;
      call.resetProvenance();
      this.entry = entry;
      this.index = 0;
      this.recording = new Recording(call.transaction, writeBan, call);
      const step = this.nextChild();
      if (step !== undefined) return step;
    }
    return null;
  }

  /** Gives `undefined` if the entry turns out to be invalid. */
  private nextChild(): CheckStep | undefined {
    const { call, index } = this;
    const entry = this.entry as CacheEntry;
    const { children } = entry.inputs as Inputs;
    if (index === children.length) return adaptTo(call, renew(call, this.recording as Recording, entry));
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
    // A throw is not cached, so if the entry stayed, checking it again at each level above would take exponential time.
    if (isForGood) (entryList as EntryList).drop(this.entry as CacheEntry);
    (this.recording as Recording).discard();
  }
}

/** A whole `Check`, for a function whose entries have no children. */
export function checkAtOnce(call: Call): CacheEntry | null {
  return mayCheck(call) ? (new Check(call).start() as CacheEntry | null) : null;
}

/** Checks an entry without children that another caller has made. Returns it as this call may use it, or null. */
export function accept(call: Call, entry: CacheEntry): CacheEntry | null {
  if (entry.trace.holdsIn(call.transaction)) return adaptTo(call, entry);
  if (!seesSameValues(call, entry)) return null;
  const trace = traceAfter(new Recording(call.transaction), entry, null);
  return adaptTo(call, new CacheEntry(trace, entry.result, entry.provenance, entry.inputs, entry.reuseTerms));
}

function seesSameValues(call: Call, entry: CacheEntry): boolean {
  const { transaction } = call;
  const { equals } = call.memoizer.settings;
  if (entry.trace.wrote && transaction.writeBan !== null) return false;
  const isSame = entry.inputs?.observed.matchIn(transaction, isAsSeen, equals);
  return isSame === true && entry.trace.isLiveIn(transaction) && adaptTo(call, entry) !== null;
}

/** Whether `entry` has the same call as `child` at `index`, and expects another result than `result` too. */
function isRuledOut(entry: CacheEntry, index: number, child: Child, result: unknown, equals: Equals | null): boolean {
  const { inputs } = entry;
  const own = inputs !== null && index < inputs.children.length ? inputs.children[index] : null;
  if (own?.callee !== child.callee || own.receiver !== child.receiver) return false;
  return equalLists(own.key, child.key) && !isSameResult(own, result, equals);
}

/** Replaces `entry` by one with the versions of `recording`, in which its children have been called again. */
function renew(call: Call, recording: Recording, entry: CacheEntry): CacheEntry {
  const entryList = call.entryList as EntryList;
  const { expires, remotes } = entry.provenance;
  for (const other of (entry.inputs as Inputs).others) call.use(other);
  if (expires !== null) call.provenance.expireBy(expires);
  for (const remote of remotes) call.provenance.listenTo(remote);
  const trace = traceAfter(recording, entry, entry.isSimple ? call.staleEntry : null);
  const renewed = call.entryWith(trace, entry.result, call.finalProvenance(), entry.inputs, entry.reuseTerms);
  // The children may have pushed the whole entry list out.
  if (entryList.entries !== null) {
    entryList.drop(entry);
    call.cache.add(entryList, renewed);
  }
  return renewed;
}

function isSameResult({ result, shallowCopy }: Child, now: unknown, equals: Equals | null): boolean {
  if (shallowCopy?.holds() === false) return false;
  // Once frozen results have been hashed, `equal` tells them apart at once, however deep the difference lies.
  if (equals === null && shallowCopy === null && isObject(now) && now !== result) hasher.hash([result, now]);
  return (equals ?? equal)(result, now);
}

/** Ends `recording`, and returns the trace of `entry` with the versions that its transaction sees. */
function traceAfter(recording: Recording, { trace, inputs }: CacheEntry, staleEntry: CacheEntry | null): Trace {
  (inputs as Inputs).observed.readIn(recording.transaction);
  const seen = recording.keep(staleEntry?.trace ?? null);
  if (trace.hasOnlyRead() && seen.hasOnlyRead()) return seen;
  return new Trace(seen.reads, seen.uncommittedReads, trace.effects, trace.wrote, trace.reasons, trace.made);
}
