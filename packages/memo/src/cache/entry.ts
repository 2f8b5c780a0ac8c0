import { type Observations, Trace } from '@atom-stm/stm/recording';
import type { ShallowCopy } from '../ownership/changes-in-place.js';
import type { ReuseTerms } from '../ownership/reuse-terms.js';
import { epoch, type Provenance } from './provenance.js';

/** A memoized call that another one made, and what it returned then. */
export interface Child {
  /** The `Memoizer` of its function. */
  readonly callee: object;
  readonly receiver: unknown;
  readonly args: readonly unknown[];
  readonly key: readonly unknown[];
  readonly result: unknown;
  /** Shows whether `result` has been changed in place, as an object that a box holds may be. */
  readonly shallowCopy: ShallowCopy | null;
  readonly provenance: Provenance;
}

/** What the value policy compares: what a call read itself, and what the calls within it returned, in order. */
export interface Inputs {
  readonly observed: Observations;
  readonly children: readonly Child[];
  /** The other memoized calls that it used, which a check does not make again. */
  readonly others: readonly Provenance[];
}

export type Ending = 'returned' | 'threw' | 'retried';

/** The trace of an entry that has only its values left. */
const OUTDATED = Trace.outdated();

/** A call's trace and result, for one state of the boxes. */
export class CacheEntry {
  /** The next older entry for the same arguments. */
  next: CacheEntry | null = null;
  /** Whether the read set and the provenance alone decide a hit, and a hit has nothing to replay. */
  readonly isSimple: boolean;
  /** Whether the entry is simple and has read nothing, so that it is valid in every state. */
  readonly isConstant: boolean;
  /** The deletion epoch in which a simple entry needs no look at its provenance. `constantAt` is the same for a constant one. */
  trustedAt = -1;
  constantAt = -1;

  constructor(
    readonly trace: Trace,
    /** The result or, if the run threw, the error. */
    public result: unknown,
    readonly provenance: Provenance,
    public inputs: Inputs | null,
    readonly reuseTerms: ReuseTerms | null,
    /** An entry of a run that threw or retried is not cached. Only the callers that have waited for that run get it. */
    readonly ending: Ending = 'returned',
  ) {
    this.isSimple = trace.hasOnlyRead() && trace.uncommittedReads.length === 0 && reuseTerms === null;
    this.isConstant = this.isSimple && trace.reads.size === 0;
  }

  isInvalidForGood(): boolean {
    if (this.inputs === null && this.trace.isObsolete) return true;
    if (this.trustedAt === epoch) return false;
    const { provenance } = this;
    if (provenance.hasExpired() || provenance.isDeleted()) return true;
    if (this.isSimple && provenance.expires === null && provenance.remotes.length === 0) this.trustedAt = epoch;
    if (this.isConstant) this.constantAt = this.trustedAt;
    return false;
  }

  /** Whether the entry has come from `withOnlyValues`. */
  get hasOnlyValues(): boolean {
    return this.trace === OUTDATED;
  }

  /** What the value policy still needs of a simple entry whose versions are overwritten, in case the same values come back. */
  withOnlyValues(): CacheEntry {
    const entry = new CacheEntry(OUTDATED, this.result, this.provenance, this.inputs, null);
    entry.trustedAt = this.trustedAt;
    return entry;
  }

  /** The entry as a caller with `args` may have it. Null if it holds objects that only other callers may have. */
  forCaller(args: readonly unknown[]): CacheEntry | null {
    if (this.reuseTerms === null) return this;
    const values = this.reuseTerms.valuesFor(args);
    if (values === null) return null;
    const { provenance, inputs, reuseTerms, ending } = this;
    const trace = this.trace.withLocalValues(values.slice(1));
    const result = ending === 'returned' ? values[0] : this.result;
    return new CacheEntry(trace, result, provenance, inputs, reuseTerms, ending);
  }
}

export const enum EntryListState {
  /** The list has no entry, and does not count against `max`, but calls are working on it. */
  Pending,
  Kept,
  /** The list has been removed. A call that is still running for it is not cached. */
  Gone,
}

/** The key of an entry list, if that is not one value which a `Map` can tell apart. */
export interface Signature {
  readonly list: readonly unknown[];
  /** The `Trait`s that hashing found in `list`. */
  readonly traits: number;
  /** What `list` is a copy of. Kept only for a user's equality, which may go by identity. */
  readonly originals: readonly unknown[] | null;
}

/** A nested call that the last run made. The next run will make it too, if the trace `before` it and `provenance` still hold. */
export interface DeepCall {
  readonly child: Child;
  readonly before: Trace;
  readonly provenance: Provenance;
}

/** The entries for one argument list, the most recently used first. */
export class EntryList {
  entries: CacheEntry | null = null;
  state: EntryListState = EntryListState.Pending;
  /** The next entry list with the same id. */
  collision: EntryList | null = null;
  /** The neighbours in the order of eviction. */
  older: EntryList | null = null;
  newer: EntryList | null = null;
  /** How many open calls are working on the list. */
  holders = 0;
  /** The latest `Call` that is checking its entries or running for it. */
  runner: object | null = null;
  declare deepCall?: DeepCall;

  constructor(
    /** Identifies its index, since several may use one store. */
    readonly owner: object,
    /** The key in the store: the one argument, or the hash of `signature`. */
    readonly id: unknown,
    readonly signature: Signature | null,
    /** The hash under which a deletion of these arguments is noted. */
    readonly hash: number,
  ) {}

  /** Returns the time at which the first of the other entries expires. */
  dropExpired(): number {
    let first = Infinity;
    for (let entry = this.entries; entry !== null; entry = entry.next) {
      if (entry.provenance.hasExpired()) this.drop(entry);
      else first = Math.min(first, entry.provenance.expires ?? Infinity);
    }
    return first;
  }

  /** Puts `entry` first, and keeps `limit` entries at most. */
  push(entry: CacheEntry, limit: number): void {
    entry.next = this.entries;
    this.entries = entry;
    let kept = 1;
    for (let last = entry; last.next !== null; ) {
      if (kept === limit || (last.next.inputs === null && last.next.trace.isObsolete)) {
        last.next = last.next.next;
      } else {
        last = last.next;
        kept++;
      }
    }
  }

  /** Takes `entry` out, and puts `substitute` in its place. */
  drop(entry: CacheEntry, substitute: CacheEntry | null = null): CacheEntry {
    if (substitute !== null) substitute.next = entry.next;
    const next = substitute ?? entry.next;
    if (this.entries === entry) this.entries = next;
    else for (let newer = this.entries; newer !== null; newer = newer.next) if (newer.next === entry) newer.next = next;
    return entry;
  }
}
