import type { Trace } from '@atom-stm/stm/recording';
import type { CacheEntry, Child } from './entry.js';
import type { Provenance } from './provenance.js';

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
