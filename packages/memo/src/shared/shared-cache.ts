import { ReadOnlyError, type SharedHeap, StoreError } from '@atom-stm/stm';
import { heapStatusOf, SharedReadSets } from '@atom-stm/stm/recording';
import type { CacheEntry } from '../cache/entry.js';
import { Sweeper } from '../cache/expiry.js';
import { type Deletions, now } from '../cache/provenance.js';
import type { SearchingCall, SharedLevel } from '../cache/shared-level.js';
import type { Counters } from '../cache/stats.js';
import { copyList } from '../content/copy.js';
import { equalLists } from '../content/equal.js';
import { hasher } from '../content/hash.js';
import { DEFAULT_MAX_WAIT_MS, type Settings } from '../options.js';
import { Claim, type SharedEntryList } from './claims.js';
import { DeletionLog } from './deletion-log.js';
import { ifShareable, independently } from './shareable.js';
import { callIdOf, fromSharedEntry, isStoredWhole, type SharedEntry, toSharedEntry } from './shared-entry.js';
import { type Contents, contentsOf, empty } from './shared-root.js';

/** If live data take more of the heap than `CROWDED`, a new entry evicts some. Above `FULL`, it is not added either. */
const CROWDED = 0.7;
const FULL = 0.75;
const EVICTED_FOR_ROOM = 4;
const READ_ONLY = { readOnly: true };

/** The entries that all threads see, behind each thread's own cache. */
export class SharedCache implements SharedLevel {
  readonly log: DeletionLog;
  readonly deletions: Deletions;
  private readonly heap: SharedHeap;
  private readonly name: string;
  private readonly contents: Contents;
  private readonly readSets: SharedReadSets;
  /** When the entries that this thread has added expire, by their hashes. */
  private readonly expiring = new Map<number, number>();
  private readonly sweeper = new Sweeper(() => this.sweep());

  private constructor(
    private readonly settings: Settings,
    private readonly counters: Counters,
    { heap, name }: NonNullable<Settings['shared']>,
  ) {
    this.heap = heap;
    this.name = name;
    this.log = DeletionLog.of(heap);
    this.readSets = new SharedReadSets(this.log.sharedRoot);
    this.contents = contentsOf(heap, this.log.sharedRoot, name, !settings.sharesCreations);
    this.deletions = this.log.deletionsOf(hasher.hash(['shared', name]), settings.equals === null);
  }

  /** Null if the function is not shared, or if no process has made its cache and this one cannot write. */
  static of(settings: Settings, counters: Counters): SharedCache | null {
    if (settings.shared === undefined) return null;
    try {
      return new SharedCache(settings, counters, settings.shared);
    } catch (error) {
      if (error instanceof ReadOnlyError || error instanceof StoreError) return null;
      throw error;
    }
  }

  claimFor(key: readonly unknown[], call: SearchingCall, accept: (entry: CacheEntry) => CacheEntry | null): Claim {
    const isShareable = isStoredWhole(key);
    const copy = isShareable ? copyList(key) : null;
    const hash = isShareable ? hasher.hash(key, false) : 0;
    const since = this.log.seen;
    const entryList: SharedEntryList = {
      heap: this.heap,
      holders: this.log.sharedRoot.holders,
      key: copy,
      maxWait: this.settings.maxWait ?? DEFAULT_MAX_WAIT_MS,
      place: `${this.name}:${hash}`,
      find: () => (copy === null ? null : this.find(call, hash, copy, accept)),
      publish: (entry) => {
        if (copy === null || !this.publish(call, hash, copy, entry, since)) this.counters.unshared++;
      },
    };
    return new Claim(entryList, call.outerClaim() as Claim | null);
  }

  delete(keys: readonly (readonly unknown[])[], hashes: ReadonlySet<number>): boolean {
    const callIds = [...hashes].map((hash) => [this.deletions.id, hash] as const);
    const remove = (key: readonly unknown[]): boolean =>
      this.removeEntries(hasher.hash(key, false), (stored) => equalLists(stored.key, key));
    return this.log.append(callIds, () => keys.filter(remove).length > 0) === true;
  }

  clear(): void {
    this.log.append([[this.deletions.id, null]], () => empty(this.readSets, this.contents));
  }

  private find(
    call: SearchingCall,
    hash: number,
    key: readonly unknown[],
    accept: (entry: CacheEntry) => CacheEntry | null,
  ): CacheEntry | null {
    const { log, settings } = this;
    const { equals } = settings;
    const isCandidate = (stored: SharedEntry): boolean =>
      equalLists(stored.key, key) &&
      (equals === null || key.every((part, index) => index === 0 || equals(stored.key[index], part))) &&
      !hasExpired(stored) &&
      !log.hasNamed(stored.marks, stored.since);
    // This comes before the search, so that any later deletion is newer than the provenance that is made below.
    log.catchUp();
    const candidates = independently(() => {
      const entries = this.contents.rowsByHash.get(hash) ?? [];
      return entries.filter(isCandidate).map((stored) => [stored, this.readSets.load(stored.reads)] as const);
    }, READ_ONLY);
    for (const [stored, reads] of candidates) {
      call.resetProvenance();
      const { provenance } = call;
      provenance.expireBy(stored.expires);
      log.adopt(provenance, stored.marks);
      const entry = accept(fromSharedEntry(stored, reads, provenance, settings));
      if (entry !== null) return entry;
    }
    return null;
  }

  private publish(
    call: SearchingCall,
    hash: number,
    key: readonly unknown[],
    entry: CacheEntry,
    since: number,
  ): boolean {
    const stored = entry.provenance.isDeleted() ? null : toSharedEntry(key, entry, call.transaction, since);
    if (stored === null) return false;
    const add = (candidate: typeof stored): boolean | undefined =>
      ifShareable(this.heap, () => this.add(hash, candidate, entry));
    // If the heap refuses the entry, the observed values may be the cause. Without them, it can still be checked by versions.
    const isAdded = add(stored) ?? (stored.seen !== null && add({ ...stored, seen: null }));
    if (isAdded && stored.expires !== null) this.watch(hash, stored.expires);
    return isAdded === true;
  }

  private add(hash: number, stored: Omit<SharedEntry, 'reads'>, { trace, provenance }: CacheEntry): boolean {
    const { rowsByHash, order } = this.contents;
    const { sharedRoot } = this.log;
    const { byValue, maxEntries, max } = this.settings;
    // What was deleted while the call ran must stay deleted.
    if (this.log.hasNamed([callIdOf(provenance), ...stored.marks], stored.since) || !this.readSets.canAdd(trace))
      return false;
    const share = this.contents.givesWay ? heapStatusOf(this.heap).liveShare : 0;
    for (let left = share > CROWDED ? EVICTED_FOR_ROOM : 0; left > 0 && order.size > 0; left--) this.evict();
    if (share > FULL) return false;

    const added = { ...stored, reads: this.readSets.add(trace) };
    for (const [id] of stored.marks) sharedRoot.usedFunctions.add(id);
    if (!rowsByHash.has(hash)) order.put(hash);
    // Old versions never come back, but old values may.
    const isReplaced = (other: SharedEntry): boolean => !byValue && equalLists(other.key, stored.key);
    this.removeEntries(hash, (other, index) => index + 1 >= maxEntries || isReplaced(other));
    rowsByHash.set(hash, [added, ...(rowsByHash.get(hash) ?? [])]);
    while (order.size > max) this.evict();
    return true;
  }

  /** Returns whether any were removed. An empty list stays in the map, since its hash is still in `order`. */
  private removeEntries(hash: number, isRemoved: (stored: SharedEntry, index: number) => boolean): boolean {
    const { rowsByHash } = this.contents;
    const entries = rowsByHash.get(hash) ?? [];
    const going = entries.filter(isRemoved);
    if (going.length === 0) return false;
    for (const { reads } of going) this.readSets.release(reads);
    const staying = entries.filter((stored) => !going.includes(stored));
    rowsByHash.set(hash, staying);
    return true;
  }

  private evict(): void {
    const hash = this.contents.order.take();
    this.removeEntries(hash, () => true);
    this.contents.rowsByHash.delete(hash);
  }

  private watch(hash: number, expires: number): void {
    const { expiring } = this;
    expiring.delete(hash);
    expiring.set(hash, expires);
    if (expiring.size > this.settings.max) expiring.delete(expiring.keys().next().value as number);
    this.sweeper.expect(expires);
  }

  private sweep(): number {
    const { rowsByHash, order } = this.contents;
    const time = now();
    let next = Infinity;
    for (const [hash, expires] of this.expiring) {
      if (expires > time) {
        next = Math.min(next, expires);
        continue;
      }
      this.expiring.delete(hash);
      if (heapStatusOf(this.heap).isClosed) continue;
      ifShareable(this.heap, () => {
        this.removeEntries(hash, hasExpired);
        while (order.size > 0 && rowsByHash.get(order.peek() as number)?.length === 0) this.evict();
      });
    }
    return next;
  }
}

function hasExpired({ expires }: SharedEntry): boolean {
  return expires !== null && now() >= expires;
}
