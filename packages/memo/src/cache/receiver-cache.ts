import type { Settings } from '../options.js';
import { type CacheEntry, type EntryList, EntryListState } from './entry.js';
import { EntryListIndex } from './entry-list-index.js';
import { Expiry } from './expiry.js';
import type { Counters } from './stats.js';

/** The entry lists of one receiver, `max` at most. */
export class ReceiverCache {
  readonly index: EntryListIndex;
  /** A separate object, so that the size can be read after the cache has been collected. */
  readonly count: { size: number } = { size: 0 };
  /** Without a bound, no order of eviction is kept. So a user's store alone keeps its entry lists alive. */
  private readonly isBounded: boolean;
  private readonly isLru: boolean;
  private oldest: EntryList | null = null;
  private newest: EntryList | null = null;
  /** The fingerprints of evicted entry lists, for `missesEvicted`. A later one may overwrite an earlier. */
  private evicted: Int32Array | null = null;
  /** Whether any call has missed here. */
  isUsed = false;
  private expiry: Expiry | null = null;

  constructor(
    private readonly settings: Settings,
    private readonly counters: Counters,
    salt: number,
    /** Is over once the function has been cleared. */
    private readonly generation: { readonly isOver: boolean },
  ) {
    this.index = new EntryListIndex(settings.store, settings.equals, salt);
    this.isBounded = settings.max !== Infinity;
    this.isLru = this.isBounded && settings.isLru;
  }

  /** Keeps the entry list of `key` findable until `release`, with or without entries. `found` is what `index.find` gave. */
  hold(key: readonly unknown[], found: EntryList | null): EntryList {
    const entryList = found ?? this.index.create(key);
    entryList.holders++;
    this.isUsed = true;
    return entryList;
  }

  release(entryList: EntryList): void {
    if (--entryList.holders === 0 && entryList.entries === null) this.remove(entryList);
  }

  countHit(entryList: EntryList): void {
    this.counters.hits++;
    if (this.isLru) this.promote(entryList);
  }

  countMiss(entryList: EntryList): void {
    const { counters, evicted } = this;
    if (entryList.state === EntryListState.Kept) counters.missesStale++;
    else if (evicted?.[slotOf(entryList, evicted)] === fingerprintOf(entryList)) counters.missesEvicted++;
    else counters.missesNew++;
  }

  add(entryList: EntryList, entry: CacheEntry): void {
    if (entryList.state === EntryListState.Gone || this.generation.isOver) return;
    entryList.push(entry, this.settings.maxEntries);
    this.keep(entryList);
    if (this.settings.store !== null) entry.provenance.retireAfter(entry);
    const { expires } = entry.provenance;
    if (expires === null) return;
    this.expiry ??= new Expiry(this.settings.store !== null, (emptied) => this.vacate(emptied));
    this.expiry.watch(entryList, expires);
  }

  /** Returns whether the entry list had entries. */
  remove(entryList: EntryList): boolean {
    const { state } = entryList;
    if (state !== EntryListState.Gone) this.empty(entryList, EntryListState.Gone);
    return state === EntryListState.Kept;
  }

  private keep(entryList: EntryList): void {
    if (entryList.state === EntryListState.Kept) {
      if (this.isLru) this.promote(entryList);
      return;
    }
    this.index.move(entryList, EntryListState.Kept);
    this.resize(1);
    if (!this.isBounded) return;
    this.append(entryList);
    if (this.count.size > this.settings.max) this.evict(this.oldest as EntryList);
  }

  /** Drops the entries of a list. The calls that are working on the list can still add theirs. */
  private vacate(entryList: EntryList): void {
    if (entryList.state === EntryListState.Kept && !this.generation.isOver)
      this.empty(entryList, entryList.holders === 0 ? EntryListState.Gone : EntryListState.Pending);
  }

  private evict(entryList: EntryList): void {
    for (let entry = entryList.entries; entry !== null; entry = entry.next) entry.provenance.retire();
    this.vacate(entryList);
    this.evicted ??= new Int32Array(2 ** Math.min(16, Math.ceil(Math.log2(this.settings.max)) + 6));
    this.evicted[slotOf(entryList, this.evicted)] = fingerprintOf(entryList);
  }

  private empty(entryList: EntryList, state: EntryListState): void {
    if (entryList.state === EntryListState.Kept) {
      if (this.isBounded) this.detach(entryList);
      this.resize(-1);
    }
    entryList.entries = null;
    this.index.move(entryList, state);
  }

  private resize(change: number): void {
    this.count.size += change;
    if (!this.generation.isOver) this.counters.size += change;
  }

  /** `detach` and `append` in one, with as few writes as possible, since every hit comes here. */
  private promote(entryList: EntryList): void {
    const { older, newer } = entryList;
    if (newer === null) return;
    if (older === null) this.oldest = newer;
    else older.newer = newer;
    newer.older = older;
    entryList.newer = null;
    this.append(entryList);
  }

  private detach(entryList: EntryList): void {
    const { older, newer } = entryList;
    if (older === null) this.oldest = newer;
    else older.newer = newer;
    if (newer === null) this.newest = older;
    else newer.older = older;
    entryList.older = entryList.newer = null;
  }

  private append(entryList: EntryList): void {
    entryList.older = this.newest;
    if (this.newest === null) this.oldest = entryList;
    else this.newest.newer = entryList;
    this.newest = entryList;
  }
}

/** A hash of the entry list's key that is never 0. */
function fingerprintOf({ hash }: EntryList): number {
  return (hash << 1) | 1;
}

function slotOf(entryList: EntryList, fingerprints: Int32Array): number {
  return (fingerprintOf(entryList) >> 1) & (fingerprints.length - 1);
}

/** A weak reference keeps its object until the thread yields, so only a few receivers can be listed. */
const MAX_LISTED = 64;

interface CollectedCache {
  readonly count: ReceiverCache['count'];
  readonly counters: Counters;
  readonly generation: { readonly isOver: boolean };
}

/** One for all functions. On Node 20, if a registry is collected while it has work to do, all others stop for good. */
const collected = new FinalizationRegistry<CollectedCache>(({ count, counters, generation }) => {
  if (!generation.isOver) counters.size -= count.size;
});

/** The caches of one function until it is cleared: one for each receiver, which is collected with that receiver. */
export class ReceiverCaches {
  /** The cache of the calls without a receiver. */
  readonly plain: ReceiverCache;
  /** Whether some receivers are not among `receivers()`. */
  hasUnlisted = false;
  private byReceiver: WeakMap<object, ReceiverCache> | null = null;
  private listed: WeakRef<object>[] = [];
  private made = 0;
  private readonly generation = { isOver: false };

  constructor(
    private readonly settings: Settings,
    private readonly counters: Counters,
    private readonly onUnlisted: () => void,
  ) {
    this.plain = new ReceiverCache(settings, counters, 0, this.generation);
  }

  of(receiver: unknown): ReceiverCache {
    if (receiver === undefined || Object(receiver) !== receiver) return this.plain;
    return this.known(receiver as object) ?? this.add(receiver as object);
  }

  known(receiver: object): ReceiverCache | undefined {
    return this.byReceiver?.get(receiver);
  }

  receivers(): object[] {
    return this.listed.flatMap((reference) => reference.deref() ?? []);
  }

  /** After this, a call that is still running caches nothing here. */
  retire(): void {
    this.generation.isOver = true;
    this.counters.size = 0;
  }

  private add(receiver: object): ReceiverCache {
    this.byReceiver ??= new WeakMap();
    if (isModule(receiver)) {
      this.byReceiver.set(receiver, this.plain);
      return this.plain;
    }
    const cache = new ReceiverCache(this.settings, this.counters, ++this.made, this.generation);
    collected.register(cache, { count: cache.count, counters: this.counters, generation: this.generation });
    this.byReceiver.set(receiver, cache);
    this.list(receiver);
    return cache;
  }

  private list(receiver: object): void {
    if (this.hasUnlisted) return;
    if (this.listed.length === MAX_LISTED) this.listed = this.listed.filter((reference) => reference.deref());
    this.hasUnlisted = this.listed.length === MAX_LISTED;
    if (this.hasUnlisted) this.onUnlisted();
    else this.listed.push(new WeakRef(receiver));
  }
}

/** In `module.f()` the module is only a way to name `f`, so it does not count as a receiver. */
function isModule(receiver: object): boolean {
  return Object.getOwnPropertyDescriptor(receiver, Symbol.toStringTag)?.value === 'Module';
}
