import type { Trace } from '@atom-stm/stm/recording';
import type { CacheEntry, Child } from './entry.js';
import type { Provenance } from './provenance.js';

export const enum EntryListState {
  /** Calls are working on it, and it has no entry to count against `max`. */
  Pending,
  Kept,
  /** Removed. What is still running for it is not cached. */
  Gone,
}

/** What an entry list's arguments are when they are more than one value that a `Map` can tell apart. */
export interface Signature {
  readonly list: readonly unknown[];
  /** What hashing found in it. */
  readonly traits: number;
  /** What `list` is a copy of, kept for a user's equality, which may go by identity. */
  readonly originals: readonly unknown[] | null;
}

/** A call that the last run made. The next will too, if what was read `before` holds, and `provenance` does. */
export interface WayDown {
  readonly child: Child;
  readonly before: Trace;
  readonly provenance: Provenance;
}

/** The entries for one argument list, the most recently used first. */
export class EntryList {
  entries: CacheEntry | null = null;
  state: EntryListState = EntryListState.Pending;
  /** Another entry list under the same id. */
  collision: EntryList | null = null;
  /** Its neighbours in the order of eviction. */
  older: EntryList | null = null;
  newer: EntryList | null = null;
  /** How many calls are working on it. */
  holders = 0;
  /** The latest `Call` that checks or runs it. */
  runner: object | null = null;
  declare wayDown?: WayDown;

  constructor(
    /** Its table's token, since tables may have one store in common. */
    readonly owner: object,
    /** Its key in the store: its one argument, or the hash of its `signature`. */
    readonly id: unknown,
    readonly signature: Signature | null,
    /** What a deletion of it is noted under. */
    readonly hash: number,
  ) {}

  /** Returns when the first of the entries that are left expires. */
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
