import type { EntryList } from './entry-list.js';
import { Sweeper } from './sweeper.js';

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
