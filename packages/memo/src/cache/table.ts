import type { Settings } from '../options.js';
import type { Entry } from './entry.js';
import { Expiry } from './expiry.js';
import { type Line, LineState } from './line.js';
import { LineIndex } from './line-index.js';
import type { Counters } from './stats.js';

/** The first level of a cache: the argument lists of one receiver, `max` at most. */
export class Table {
  readonly index: LineIndex;
  /** An object of its own, so that it can be read after the table has been collected. */
  readonly count: { size: number } = { size: 0 };
  /** Without a bound there is no order to keep, and a user's store alone keeps lines alive. */
  private readonly isBounded: boolean;
  private readonly isLru: boolean;
  private oldest: Line | null = null;
  private newest: Line | null = null;
  /** The hashes of lists that were evicted, each in a place that a later one may take. */
  private evicted: Int32Array | null = null;
  /** Whether any call has missed in it. */
  isUsed = false;
  private expiry: Expiry | null = null;

  constructor(
    private readonly settings: Settings,
    private readonly counters: Counters,
    salt: number,
    /** Over once the cache is cleared. */
    private readonly life: { readonly isOver: boolean },
  ) {
    this.index = new LineIndex(settings.store, settings.equals, salt);
    this.isBounded = settings.max !== Infinity;
    this.isLru = this.isBounded && settings.isLru;
  }

  /** Keeps the line of `key` findable until `release`, with or without entries. `found` is what `index.find` gave. */
  hold(key: readonly unknown[], found: Line | null): Line {
    const line = found ?? this.index.create(key);
    line.holders++;
    this.isUsed = true;
    return line;
  }

  release(line: Line): void {
    if (--line.holders === 0 && line.entries === null) this.remove(line);
  }

  countHit(line: Line): void {
    this.counters.hits++;
    if (this.isLru) this.promote(line);
  }

  countMiss(line: Line): void {
    const { counters, evicted } = this;
    if (line.state === LineState.Kept) counters.missesStale++;
    else if (evicted?.[slotOf(line, evicted)] === markOf(line)) counters.missesEvicted++;
    else counters.missesNew++;
  }

  add(line: Line, entry: Entry): void {
    if (line.state === LineState.Gone || this.life.isOver) return;
    line.push(entry, this.settings.maxEntries);
    this.keep(line);
    if (this.settings.store !== null) entry.provenance.retireAfter(entry);
    const { expires } = entry.provenance;
    if (expires === null) return;
    this.expiry ??= new Expiry(this.settings.store !== null, (emptied) => this.vacate(emptied));
    this.expiry.watch(line, expires);
  }

  /** Returns whether the line had entries. */
  remove(line: Line): boolean {
    const { state } = line;
    if (state !== LineState.Gone) this.empty(line, LineState.Gone);
    return state === LineState.Kept;
  }

  private keep(line: Line): void {
    if (line.state === LineState.Kept) {
      if (this.isLru) this.promote(line);
      return;
    }
    this.index.move(line, LineState.Kept);
    this.resize(1);
    if (!this.isBounded) return;
    this.append(line);
    if (this.count.size > this.settings.max) this.evict(this.oldest as Line);
  }

  /** Removes it from the cache, though not from the calls that are working on it. */
  private vacate(line: Line): void {
    if (line.state === LineState.Kept && !this.life.isOver)
      this.empty(line, line.holders === 0 ? LineState.Gone : LineState.Pending);
  }

  private evict(line: Line): void {
    for (let entry = line.entries; entry !== null; entry = entry.next) entry.provenance.retire();
    this.vacate(line);
    this.evicted ??= new Int32Array(2 ** Math.min(16, Math.ceil(Math.log2(this.settings.max)) + 6));
    this.evicted[slotOf(line, this.evicted)] = markOf(line);
  }

  private empty(line: Line, state: LineState): void {
    if (line.state === LineState.Kept) {
      if (this.isBounded) this.detach(line);
      this.resize(-1);
    }
    line.entries = null;
    this.index.move(line, state);
  }

  private resize(change: number): void {
    this.count.size += change;
    if (!this.life.isOver) this.counters.size += change;
  }

  /** `detach` and `append` in one, with no store to spare: every hit comes here. */
  private promote(line: Line): void {
    const { older, newer } = line;
    if (newer === null) return;
    if (older === null) this.oldest = newer;
    else older.newer = newer;
    newer.older = older;
    line.newer = null;
    this.append(line);
  }

  private detach(line: Line): void {
    const { older, newer } = line;
    if (older === null) this.oldest = newer;
    else older.newer = newer;
    if (newer === null) this.newest = older;
    else newer.older = older;
    line.older = line.newer = null;
  }

  private append(line: Line): void {
    line.older = this.newest;
    if (this.newest === null) this.oldest = line;
    else this.newest.newer = line;
    this.newest = line;
  }
}

/** A hash of the line's arguments that is never 0. */
function markOf({ hash }: Line): number {
  return (hash << 1) | 1;
}

function slotOf(line: Line, marks: Int32Array): number {
  return (markOf(line) >> 1) & (marks.length - 1);
}
