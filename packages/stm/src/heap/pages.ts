import type { PageTable } from './layout.js';

/**
 * One thread's way to the pages of a region. Only a page's owner allocates in it, so nothing else needs atomics.
 * A thread keeps every page that it has allocated from until its commit is over. Whatever is uncommitted in a
 * page without an owner is therefore garbage, also if the last owner died.
 */
export class PagePool {
  /** The page being allocated from, or 0. */
  page = 0;
  private readonly held: number[] = [];
  private cursor = 1;
  private foundThisLap = 0;
  /** How many unused pages it may take before it searches again. */
  private freshCredit = 0;
  /** How many pages the present commit has searched in spite of their hints. */
  private searchedBlindly = 0;

  constructor(
    private readonly table: PageTable,
    private readonly header: Int32Array,
    /** The header word that counts the pages ever used. */
    private readonly usedCount: number,
    private readonly pageSize: number,
    private readonly owner: number,
  ) {}

  /** Whether the hints have run out, so that any hole will do. */
  get desperate(): boolean {
    return this.searchedBlindly > 0;
  }

  /** Moves on to another page. `used` says whether the commit has something in this one. False if none is left. */
  advance(used: boolean, horizon: number): boolean {
    const { page } = this;
    // If the search overflows the stack, the next commit must not go on in a page that was given up.
    this.page = 0;
    if (used) this.held.push(page);
    else if (page !== 0) this.release(page);
    this.page = (this.desperate ? 0 : this.takePromising(horizon)) || this.takeAny();
    if (this.page === 0) return false;
    this.table.garbage[this.page] = 0;
    this.table.ripeAt[this.page] = 0;
    return true;
  }

  /** Leaves a hint of garbage that will be reusable once the horizon has reached `ripeAt`. */
  noteGarbage(amount: number, ripeAt: number): void {
    this.table.garbage[this.page] += amount;
    if (this.table.ripeAt[this.page] < ripeAt) this.table.ripeAt[this.page] = ripeAt;
  }

  endCommit(): void {
    while (this.held.length > 0) this.release(this.held.pop() as number);
    this.searchedBlindly = 0;
  }

  private takePromising(horizon: number): number {
    const { garbage, ripeAt } = this.table;
    const worthSweeping = this.pageSize >> 2;
    for (;;) {
      if (this.freshCredit > 0) {
        this.freshCredit--;
        return this.takeFresh();
      }
      const used = Atomics.load(this.header, this.usedCount);
      while (this.cursor < used) {
        const page = this.cursor++;
        if (garbage[page] >= worthSweeping && ripeAt[page] <= horizon && this.claim(page)) {
          this.foundThisLap++;
          return page;
        }
      }
      // Growing after a poor lap keeps the search to about 32 table entries for each page that it yields.
      if (this.foundThisLap <= used >> 5) this.freshCredit = (used >> 5) + 1;
      this.foundThisLap = 0;
      this.cursor = 1;
    }
  }

  private takeFresh(): number {
    for (;;) {
      const page = Atomics.load(this.header, this.usedCount);
      if (page === this.table.owners.length) {
        this.freshCredit = 0;
        return 0;
      }
      // Claim first: a page that was counted and never claimed would carry no hint that it is empty.
      const claimed = this.claim(page);
      Atomics.compareExchange(this.header, this.usedCount, page, page + 1);
      if (claimed) return page;
    }
  }

  /** Runs only once `takeFresh` has counted every page, so a reaper looks at any page that it claims. */
  private takeAny(): number {
    const pages = this.table.owners.length;
    while (++this.searchedBlindly < pages) {
      if (this.cursor >= pages) this.cursor = 1;
      const page = this.cursor++;
      if (this.claim(page)) return page;
    }
    return 0;
  }

  private claim(page: number): boolean {
    return Atomics.compareExchange(this.table.owners, page, 0, this.owner) === 0;
  }

  private release(page: number): void {
    Atomics.store(this.table.owners, page, 0);
  }
}

/** Gives up the pages of a thread that will not allocate again. Any number of threads may do this at once. */
export function releasePagesOf(owner: number, { owners, garbage }: PageTable, used: number, pageSize: number): void {
  for (let page = Math.min(used, owners.length - 1); page > 0; page--) {
    if (Atomics.load(owners, page) !== owner) continue;
    garbage[page] = pageSize;
    Atomics.compareExchange(owners, page, owner, 0);
  }
}
