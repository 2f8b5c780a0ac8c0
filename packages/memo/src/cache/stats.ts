import type { Reason } from '@atom-stm/stm/recording';

/** Why a call was not cached, or could not use what was. */
export type UncachedReason =
  | Reason
  | 'threw'
  | 'retried'
  | 'wrote'
  | 'returned an iterator'
  | 'had its arguments changed'
  | 'had a getter in its arguments'
  | 'was a callback over a long array'
  | 'was not searched for'
  | 'held what cannot be inspected'
  | 'needed its own objects';

/** What a memoized function has done in this thread, over all its receivers. */
export interface MemoStats {
  /** Calls answered without running the function, those that waited for another caller's run included. */
  readonly hits: number;
  /** Calls that ran the function: the sum of the three causes. */
  readonly misses: number;
  /** Misses on arguments that the cache did not know. */
  readonly missesNew: number;
  /** Misses on arguments whose entries were all out of date or expired. */
  readonly missesStale: number;
  /** Misses on arguments that `max` had pushed out. One pushed out long ago may count as new. */
  readonly missesEvicted: number;
  /** Misses that left no entry. */
  readonly uncacheable: number;
  /** How often each reason has applied. */
  readonly reasons: Readonly<Partial<Record<UncachedReason, number>>>;
  /** Entries of a `shared` cache that only this thread can use. */
  readonly unshared: number;
  /** Argument lists in the cache. */
  readonly size: number;
  /** The mean number of boxes that an entry read, with those of the calls within it. */
  readonly readSetSize: number;
}

export class Counters {
  hits = 0;
  missesNew = 0;
  missesStale = 0;
  missesEvicted = 0;
  uncacheable = 0;
  unshared = 0;
  size = 0;
  private readonly reasons: Partial<Record<UncachedReason, number>> = {};
  private entries = 0;
  private boxesRead = 0;

  noteEntry(readSetSize: number): void {
    this.entries++;
    this.boxesRead += readSetSize;
  }

  noteUncacheable(reason: UncachedReason): void {
    this.uncacheable++;
    this.noteReason(reason);
  }

  noteReason(reason: UncachedReason): void {
    this.reasons[reason] = (this.reasons[reason] ?? 0) + 1;
  }

  report(): MemoStats {
    const { hits, missesNew, missesStale, missesEvicted, uncacheable, unshared, size } = this;
    const misses = missesNew + missesStale + missesEvicted;
    const readSetSize = this.entries === 0 ? 0 : this.boxesRead / this.entries;
    const reasons = { ...this.reasons };
    return { hits, misses, missesNew, missesStale, missesEvicted, uncacheable, reasons, unshared, size, readSetSize };
  }
}
