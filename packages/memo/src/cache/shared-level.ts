// All that a memoized function knows of the cache that threads share.
import type { Transaction } from '@atom-stm/stm/recording';
import type { CacheEntry } from './entry.js';
import type { Deletions, Provenance, RemoteDeletions } from './provenance.js';

export interface SharedLevel {
  readonly deletions: Deletions;
  readonly log: RemoteDeletions & { catchUp(): void };
  /** Gives an open call its access to the shared entries. `key` begins with the receiver. */
  claimFor(
    key: readonly unknown[],
    seeker: SearchingCall,
    accept: (entry: CacheEntry) => CacheEntry | null,
  ): SharedClaim;
  /** Each of `keys` begins with its receiver. `hashes` are those of their entry lists. */
  delete(keys: readonly (readonly unknown[])[], hashes: ReadonlySet<number>): boolean;
  clear(): void;
}

/** A call that looks for a shared entry. */
export interface SearchingCall {
  readonly transaction: Transaction;
  readonly provenance: Provenance;
  /** Gives the call a new, empty provenance. */
  resetProvenance(): void;
  /** The claim of the nearest enclosing call that has one. */
  outerClaim(): SharedClaim | null;
}

/** One call's bid to compute an entry for all threads. */
export interface SharedClaim {
  /** Gives a valid entry, and waits for it if another thread is computing it. Null if this call must compute. */
  obtain(transaction: Transaction): EntrySearch;
  publish(entry: CacheEntry): void;
  release(): void;
}

export interface Wait {
  block?(): void;
  settle(): Promise<unknown>;
}

/** A search for another caller's entry. It yields its waits, for the driver to block on or to await. */
export type EntrySearch = Generator<Wait, CacheEntry | null, unknown>;
