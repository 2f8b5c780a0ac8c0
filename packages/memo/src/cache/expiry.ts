import type { EntryList } from './entry-list.js';
import { Sweeper } from './sweeper.js';

/** The entry lists of one table that have an entry with a lifetime. */
export class Expiry {
  private entryLists: (EntryList | WeakRef<EntryList>)[] = [];
  private readonly watched = new WeakSet<EntryList>();
  /** The length at which it drops the entry lists that have gone in other ways. */
  private limit = 64;
  private readonly sweeper = new Sweeper(() => this.sweep());

  constructor(
    /** Whether a user's store alone may keep an entry list alive. */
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
