import { show } from '@atom-stm/stm/support';
import { hasher } from '../content/hash.js';
import type { Settings } from '../options.js';
import { announceDeletion } from '../shared/deletion-log.js';
import { SharedCache } from '../shared/shared-cache.js';
import { Deletions } from './provenance.js';
import type { ReceiverCache } from './receiver-cache.js';
import { ReceiverCaches } from './receiver-cache.js';
import type { SharedLevel } from './shared-level.js';
import { Counters, type MemoStats } from './stats.js';

/** The methods of every memoized function. */
export interface MemoControls<Args extends unknown[]> {
  /** Returns its hits, its misses by cause, and its size. */
  stats(): MemoStats;
  /** Forgets the entries for these arguments, of every receiver, and those that used them. Says whether it had any. */
  delete(...args: Args): boolean;
  /** Forgets every entry, and those that used them. */
  clear(): void;
}

export type UserFunction = (this: unknown, ...args: never) => unknown;

/** How the results of a function are computed, which decides the driver of its calls. */
export type Style = 'plain' | 'recursive' | 'async' | 'by hand';

/** In `array.map(memoized)`, hashing a longer array for each of its elements would cost more than a cache could save. */
const LONGEST_CALLBACK_ARRAY = 256;

/** The key of a call that is not to be cached. No other is equal to it. */
export class Unkeyed {}

/** All that belongs to one memoized function: its settings, its counters and its caches. */
export class Memoizer {
  readonly counters = new Counters();
  readonly shared: SharedLevel | null;
  readonly deletions: Deletions;
  caches: ReceiverCaches;
  /** `caches.plain`, which the fast path reaches here with one load less. */
  cache!: ReceiverCache;
  /** `deletions.clearedAt` when `caches` was made. */
  private clearedAt: number;
  private hasPrimitiveReceivers = false;

  constructor(
    readonly fn: UserFunction,
    readonly style: Style,
    readonly settings: Settings,
    /** How many parameters the user's function declares. */
    readonly arity: number,
  ) {
    this.shared = SharedCache.of(settings, this.counters);
    this.deletions = this.shared?.deletions ?? new Deletions(hasher.hash([settings.name]), settings.equals === null);
    this.clearedAt = this.deletions.clearedAt;
    this.caches = this.newCaches();
  }

  cacheOf(receiver: unknown): ReceiverCache {
    if (this.shared !== null) this.hearOfOtherThreads(this.shared);
    return this.caches.of(receiver);
  }

  /** The list that stands for a call in its receiver's cache. */
  keyOf(receiver: unknown, args: readonly unknown[]): readonly unknown[] {
    const { key } = this.settings;
    if (key === null && args.length === 3 && this.isCallbackOverLongArray(args)) return [new Unkeyed()];
    const list = key === null ? args : [key.apply(receiver, args as unknown[])];
    if (receiver == null || Object(receiver) === receiver) return list;
    // A primitive receiver cannot have a cache of its own, so it becomes a part of the key.
    this.hasPrimitiveReceivers = true;
    return [Memoizer, receiver, ...list];
  }

  describe(args: readonly unknown[]): string {
    return `${this.settings.name}(${args.map(show).join(', ')})`;
  }

  controls<Args extends unknown[]>(): MemoControls<Args> {
    return {
      stats: () => {
        const stats = this.counters.report();
        return { ...stats, size: this.settings.store?.size ?? stats.size };
      },
      delete: (...args) => this.delete(args),
      clear: () => this.clear(),
    };
  }

  private isCallbackOverLongArray([item, index, array]: readonly unknown[]): boolean {
    if (this.arity >= 3 || !Array.isArray(array) || array.length <= LONGEST_CALLBACK_ARRAY) return false;
    return typeof index === 'number' && Object.is(array[index], item);
  }

  private delete(args: readonly unknown[]): boolean {
    const { caches, settings, shared, counters } = this;
    // An unlisted receiver's entries learn of a deletion by the hash of the arguments. With `key` or `equals`, no such hash is known.
    const isOutOfReach = caches.hasUnlisted && (settings.key !== null || settings.equals !== null);
    if (isOutOfReach || this.hasPrimitiveReceivers || (shared !== null && settings.equals !== null)) {
      const hadEntries = counters.size > 0;
      this.clear();
      return hadEntries;
    }

    const receivers: unknown[] = caches.receivers();
    // A `key` may need its receiver.
    if (receivers.length === 0 || settings.key === null || caches.plain.isUsed) receivers.push(undefined);
    let hadEntries = caches.hasUnlisted && counters.size > 0;
    const hashes = new Set<number>();
    const keys: unknown[][] = [];
    for (const receiver of receivers) {
      const cache = caches.of(receiver);
      const key = this.keyOf(receiver, args);
      const entryList = cache.index.find(key);
      hashes.add(entryList?.hash ?? hasher.hash(key));
      if (entryList !== null && cache.remove(entryList)) hadEntries = true;
      keys.push([receiver, ...key]);
    }
    if (shared !== null) return shared.delete(keys, hashes) || hadEntries;
    for (const hash of hashes) this.noteDeletion(hash);
    return hadEntries;
  }

  private clear(): void {
    if (this.shared === null) this.noteDeletion(null);
    else this.shared.clear();
    this.replaceCaches();
  }

  private noteDeletion(hash: number | null): void {
    this.deletions.note(hash);
    announceDeletion(this.deletions.id, hash);
  }

  private hearOfOtherThreads(shared: SharedLevel): void {
    shared.log.catchUp();
    if (this.deletions.clearedAt !== this.clearedAt) this.replaceCaches();
  }

  private replaceCaches(): void {
    this.caches.retire();
    this.settings.store?.clear?.();
    this.clearedAt = this.deletions.clearedAt;
    this.caches = this.newCaches();
  }

  private newCaches(): ReceiverCaches {
    const caches = new ReceiverCaches(this.settings, this.counters, () => {
      this.deletions.needsNotes = true;
    });
    this.cache = caches.plain;
    return caches;
  }
}
