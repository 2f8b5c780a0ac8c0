// All that a memoized function knows of the cache that threads share.
import type { Transaction } from '@atom-stm/stm/recording';
import type { CacheEntry } from './entry.js';
import type { Deletions, Provenance, RemoteDeletions } from './provenance.js';

export interface SharedLevel {
  readonly deletions: Deletions;
  readonly log: RemoteDeletions & { catchUp(): void };
  /** The way to the shared entries of an open call. `key` begins with its receiver. */
  claimFor(key: readonly unknown[], seeker: Seeker, accept: (entry: CacheEntry) => CacheEntry | null): SharedClaim;
  /** Each of `keys` begins with its receiver. `hashes` are those of their entry lists. */
  delete(keys: readonly (readonly unknown[])[], hashes: ReadonlySet<number>): boolean;
  clear(): void;
}

/** A call that looks for a shared entry. */
export interface Seeker {
  readonly transaction: Transaction;
  readonly provenance: Provenance;
  /** Gives it a new provenance. */
  startGathering(): void;
  /** The claim of the nearest call around it that has one. */
  outerClaim(): SharedClaim | null;
}

/** One call's bid to compute an entry for all threads. */
export interface SharedClaim {
  /** A valid entry, for which it waits while another thread computes. Null if this call must compute. */
  obtain(transaction: Transaction): Joining;
  publish(entry: CacheEntry): void;
  release(): void;
}

export interface Wait {
  block?(): void;
  settle(): Promise<unknown>;
}

/** A search for another caller's entry. It yields its waits, for the driver to block on or to await. */
export type Joining = Generator<Wait, CacheEntry | null, unknown>;
