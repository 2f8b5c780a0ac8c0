import { runOutside } from '@atom-stm/stm/recording';
import type { EntryList } from './entry.js';
import { now } from './provenance.js';

/** Removes the expired entries of one receiver's cache. */
export class Expiry {
  private entryLists: (EntryList | WeakRef<EntryList>)[] = [];
  private readonly watched = new WeakSet<EntryList>();
  /** The length at which `entryLists` is swept, to drop those that have been evicted or deleted. */
  private limit = 64;
  private readonly sweeper = new Sweeper(() => this.sweep());

  constructor(
    /** Set with a user's store, which alone may keep an entry list alive. */
    private readonly isWeak: boolean,
    private readonly onEmptied: (entryList: EntryList) => void,
  ) {}

  watch(entryList: EntryList, expires: number): void {
    if (!this.watched.has(entryList)) this.entryLists.push(this.isWeak ? new WeakRef(entryList) : entryList);
    this.watched.add(entryList);
    if (this.entryLists.length >= this.limit) this.sweeper.run();
    this.sweeper.expect(expires);
  }

  private sweep(): number {
    let next = Infinity;
    this.entryLists = this.entryLists.filter((held) => {
      const entryList = held instanceof WeakRef ? held.deref() : held;
      if (entryList === undefined) return false;
      const expires = entryList.dropExpired();
      if (entryList.entries === null) this.onEmptied(entryList);
      next = Math.min(next, expires);
      if (expires === Infinity) this.watched.delete(entryList);
      return expires < Infinity;
    });
    this.limit = 64 + 2 * this.entryLists.length;
    return next;
  }
}

const LONGEST_TIMER_MS = 2 ** 31 - 1;
/** Sweeps are at least this far apart, and fifty times as far as the last one took. */
const LEAST_GAP_MS = 10;

/** Calls `sweep` when entries expire. Its timer keeps neither the process nor the cache alive. */
export class Sweeper {
  private dueAt = Infinity;
  private notBefore = 0;
  private timer: NodeJS.Timeout | undefined;

  /** `sweep` returns when the first of the entries that are left expires. */
  constructor(private readonly sweep: () => number) {}

  /** Plans a sweep for a new entry. In a thread that never yields no timer fires, so an overdue sweep runs here. */
  expect(expires: number): void {
    if (now() >= this.dueAt) this.run();
    this.plan(expires);
  }

  run(): void {
    const start = now();
    this.dueAt = Infinity;
    const next = this.sweep();
    this.notBefore = start + LEAST_GAP_MS + 50 * (now() - start);
    this.plan(next);
  }

  private plan(expires: number): void {
    const dueAt = Math.max(expires, this.notBefore, now() + 1);
    if (dueAt >= this.dueAt) return;
    this.dueAt = dueAt;
    clearTimeout(this.timer);
    this.timer = startTimer(new WeakRef(this), Math.min(LONGEST_TIMER_MS, Math.ceil(dueAt - now())));
  }
}

function startTimer(sweeper: WeakRef<Sweeper>, ms: number): NodeJS.Timeout {
  const timer = runOutside(() => setTimeout(() => sweeper.deref()?.run(), ms));
  // A fake timer may be a number.
  timer.unref?.();
  return timer;
}
