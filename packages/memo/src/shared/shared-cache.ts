import { ReadOnlyError, type SharedHeap, StoreError } from '@atom-stm/stm';
import { heapStatusOf, SharedReadSets } from '@atom-stm/stm/recording';
import type { CacheEntry } from '../cache/entry.js';
import { type Deletions, now } from '../cache/provenance.js';
import type { Seeker, SharedLevel } from '../cache/shared-level.js';
import type { Counters } from '../cache/stats.js';
import { Sweeper } from '../cache/sweeper.js';
import { copyList } from '../content/copy.js';
import { equalLists } from '../content/equal.js';
import { hasher } from '../content/hash.js';
import { DEFAULT_MAX_WAIT_MS, type Settings } from '../options.js';
import { Claim, type SharedEntryList } from './claims.js';
import { DeletionLog } from './deletion-log.js';
import { markOf } from './marks.js';
import { entryOf, isStoredWhole, type Row, rowOf } from './rows.js';
import { ifShareable, independently } from './shareable.js';
import { type Contents, contentsOf, empty } from './shared-root.js';

/** In a heap with more live data than the first share, a new row evicts some. Beyond the second, it is not added either. */
const CROWDED = 0.7;
const FULL = 0.75;
const EVICTED_FOR_ROOM = 4;
const READ_ONLY = { readOnly: true };

/** The entries that all threads see, behind each thread's own tables. */
export class SharedCache implements SharedLevel {
  readonly log: DeletionLog;
  readonly deletions: Deletions;
  private readonly heap: SharedHeap;
  private readonly name: string;
  private readonly contents: Contents;
  private readonly readSets: SharedReadSets;
  /** When the rows that this thread has added expire, by their hashes. */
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

  /** Null if none is asked for, or if this process may not write and no other has made it. */
  static of(settings: Settings, counters: Counters): SharedCache | null {
    if (settings.shared === undefined) return null;
    try {
      return new SharedCache(settings, counters, settings.shared);
    } catch (error) {
      if (error instanceof ReadOnlyError || error instanceof StoreError) return null;
      throw error;
    }
  }

  claimFor(key: readonly unknown[], call: Seeker, accept: (entry: CacheEntry) => CacheEntry | null): Claim {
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
    const marks = [...hashes].map((hash) => [this.deletions.id, hash] as const);
    const remove = (key: readonly unknown[]): boolean =>
      this.removeRows(hasher.hash(key, false), (row) => equalLists(row.key, key));
    return this.log.append(marks, () => keys.filter(remove).length > 0) === true;
  }

  clear(): void {
    this.log.append([[this.deletions.id, null]], () => empty(this.readSets, this.contents));
  }

  private find(
    call: Seeker,
    hash: number,
    key: readonly unknown[],
    accept: (entry: CacheEntry) => CacheEntry | null,
  ): CacheEntry | null {
    const { log, settings } = this;
    const { equals } = settings;
    const isCandidate = (row: Row): boolean =>
      equalLists(row.key, key) &&
      (equals === null || key.every((part, index) => index === 0 || equals(row.key[index], part))) &&
      !hasExpired(row) &&
      !log.hasNamed(row.marks, row.since);
    // Before the search, so that a deletion after it is a note that the new provenance has yet to see.
    log.catchUp();
    const candidates = independently(() => {
      const rows = this.contents.rowsByHash.get(hash) ?? [];
      return rows.filter(isCandidate).map((row) => [row, this.readSets.load(row.reads)] as const);
    }, READ_ONLY);
    for (const [row, reads] of candidates) {
      call.startGathering();
      const { provenance } = call;
      provenance.expireBy(row.expires);
      log.adopt(provenance, row.marks);
      const entry = accept(entryOf(row, reads, provenance, settings));
      if (entry !== null) return entry;
    }
    return null;
  }

  private publish(call: Seeker, hash: number, key: readonly unknown[], entry: CacheEntry, since: number): boolean {
    const row = entry.provenance.isDeleted() ? null : rowOf(key, entry, call.transaction, since);
    if (row === null) return false;
    const add = (candidate: typeof row): boolean | undefined =>
      ifShareable(this.heap, () => this.add(hash, candidate, entry));
    // The values that were read may be what cannot be shared, and versions will do.
    const isAdded = add(row) ?? (row.seen !== null && add({ ...row, seen: null }));
    if (isAdded && row.expires !== null) this.watch(hash, row.expires);
    return isAdded === true;
  }

  private add(hash: number, row: Omit<Row, 'reads'>, { trace, provenance }: CacheEntry): boolean {
    const { rowsByHash, order } = this.contents;
    const { sharedRoot } = this.log;
    const { byValue, maxEntries, max } = this.settings;
    // What was deleted while the call ran must stay deleted.
    if (this.log.hasNamed([markOf(provenance), ...row.marks], row.since) || !this.readSets.canAdd(trace)) return false;
    const share = this.contents.givesWay ? heapStatusOf(this.heap).liveShare : 0;
    for (let left = share > CROWDED ? EVICTED_FOR_ROOM : 0; left > 0 && order.size > 0; left--) this.evict();
    if (share > FULL) return false;

    const added = { ...row, reads: this.readSets.add(trace) };
    for (const [id] of row.marks) sharedRoot.usedFunctions.add(id);
    if (!rowsByHash.has(hash)) order.put(hash);
    // Old versions never come back, but old values may.
    this.removeRows(hash, (other, index) => index + 1 >= maxEntries || (!byValue && equalLists(other.key, row.key)));
    rowsByHash.set(hash, [added, ...(rowsByHash.get(hash) ?? [])]);
    while (order.size > max) this.evict();
    return true;
  }

  /** Returns whether there were any. An empty list stays, as the counterpart of its place in the order. */
  private removeRows(hash: number, isToGo: (row: Row, index: number) => boolean): boolean {
    const { rowsByHash } = this.contents;
    const rows = rowsByHash.get(hash) ?? [];
    const going = rows.filter(isToGo);
    if (going.length === 0) return false;
    for (const { reads } of going) this.readSets.release(reads);
    const staying = rows.filter((row) => !going.includes(row));
    rowsByHash.set(hash, staying);
    return true;
  }

  private evict(): void {
    const hash = this.contents.order.take();
    this.removeRows(hash, () => true);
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
        this.removeRows(hash, hasExpired);
        while (order.size > 0 && rowsByHash.get(order.peek() as number)?.length === 0) this.evict();
      });
    }
    return next;
  }
}

function hasExpired({ expires }: Row): boolean {
  return expires !== null && now() >= expires;
}
