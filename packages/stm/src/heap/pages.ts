import type { PageTable } from './layout.js';

/** About how many entries of the page table are read for each page that is taken. */
const ENTRIES_PER_PAGE = 32;

const NO_PAGE = -1;

/**
 * One thread's way to the pages of a region. Only a page's owner allocates in it, so nothing else needs atomics.
 * A thread keeps every page that it has allocated from until its commit is over. Whatever is uncommitted in a
 * page without an owner is therefore garbage, also if the last owner died.
 * Page 0 is taken only once fresh pages have run out, and never kept between commits: any thread may need its reserve.
 */
export class PagePool {
  /** The page being allocated from. */
  page: number = NO_PAGE;
  /** Whether the commit had already allocated in `page` when it came to it. */
  isRevisit = false;
  /** Whether fresh pages have run out. */
  isTight = false;
  private readonly held: number[] = [];
  private cursor = 1;
  private foundThisLap = 0;
  /** How many unused pages it may take before it searches again. */
  private freshCredit = 0;
  /** The last page that was tried in spite of its hints, and how many have been since `startLap`. */
  private blindCursor = 0;
  private searchedBlindly = 0;

  constructor(
    private readonly table: PageTable,
    private readonly header: Int32Array,
    /** The header word that counts the pages ever used. */
    private readonly usedCount: number,
    private readonly pageSize: number,
    private readonly owner: number,
  ) {}

  /** Moves on to another page. `used` says whether the commit has something in this one. False if none is left. */
  advance(used: boolean, horizon: number): boolean {
    const { page } = this;
    // If the search overflows the stack, the next commit must not go on in a page that was given up.
    this.page = NO_PAGE;
    if (page !== NO_PAGE) {
      if (used || page === 0) this.held.push(page);
      else this.release(page);
    }
    this.isRevisit = false;
    this.page = this.takePromising(horizon) || this.takeAny();
    if (this.page === NO_PAGE) return false;
    this.table.garbage[this.page] = 0;
    this.table.ripeAt[this.page] = 0;
    return true;
  }

  /** Leaves a hint of garbage that will be reusable once the horizon has reached `ripeAt`. */
  noteGarbage(amount: number, ripeAt: number): void {
    this.table.garbage[this.page] += amount;
    if (this.table.ripeAt[this.page] < ripeAt) this.table.ripeAt[this.page] = ripeAt;
  }

  /** Takes page 0 until the commit is over. False if another thread has it. */
  holdFirstPage(): boolean {
    this.held.push(0);
    return this.claim(0) || Atomics.load(this.table.owners, 0) === this.owner;
  }

  /** Makes `advance` try every page once more before it gives up. */
  startLap(): void {
    this.searchedBlindly = 0;
  }

  endCommit(): void {
    if (this.page === 0) {
      this.held.push(0);
      this.page = NO_PAGE;
    }
    while (this.held.length > 0) {
      const page = this.held.pop() as number;
      if (page !== this.page) this.release(page);
    }
    this.isRevisit = false;
    this.startLap();
  }

  /** A page that its hints speak for, or a fresh one. Once those have run out, the search is short and may give 0. */
  private takePromising(horizon: number): number {
    const { garbage, ripeAt } = this.table;
    const worthSweeping = this.pageSize >> 2;
    for (let entries = ENTRIES_PER_PAGE; ; ) {
      if (this.freshCredit > 0) {
        this.freshCredit--;
        return this.takeFresh();
      }
      const used = Atomics.load(this.header, this.usedCount);
      this.isTight = used === garbage.length;
      while (this.cursor < used) {
        if (this.isTight && entries-- === 0) return 0;
        const page = this.cursor++;
        if (garbage[page] >= worthSweeping && ripeAt[page] <= horizon && this.claim(page)) {
          this.foundThisLap++;
          return page;
        }
      }
      // Growing after a poor lap keeps the next one from being as long for as little.
      const fair = Math.floor(used / ENTRIES_PER_PAGE);
      if (this.foundThisLap <= fair && !this.isTight) this.freshCredit = fair + 1;
      this.foundThisLap = 0;
      this.cursor = 1;
    }
  }

  private takeFresh(): number {
    for (;;) {
      const page = Atomics.load(this.header, this.usedCount);
      if (page === this.table.owners.length) {
        this.freshCredit = 0;
        this.isTight = true;
        return 0;
      }
      // Claim first: a page that was counted and never claimed would carry no hint that it is empty.
      const claimed = this.claim(page);
      Atomics.compareExchange(this.header, this.usedCount, page, page + 1);
      if (claimed) return page;
    }
  }

  /**
   * The next page in turn. Live data leaves part of the heap free, so a lap pays for itself wherever that part is.
   * Runs only once `takeFresh` has counted every page, so a reaper looks at any page that it claims.
   */
  private takeAny(): number {
    const { owners } = this.table;
    while (this.searchedBlindly++ < owners.length) {
      this.blindCursor = (this.blindCursor + 1) % owners.length;
      const previousOwner = Atomics.compareExchange(owners, this.blindCursor, 0, this.owner);
      this.isRevisit = previousOwner === this.owner;
      if (previousOwner === 0 || this.isRevisit) return this.blindCursor;
    }
    return NO_PAGE;
  }

  private claim(page: number): boolean {
    return Atomics.compareExchange(this.table.owners, page, 0, this.owner) === 0;
  }

  /** A page may be in `held` twice, and have another owner by the second time. */
  private release(page: number): void {
    Atomics.compareExchange(this.table.owners, page, this.owner, 0);
  }
}

/** Gives up the pages of a thread that will not allocate again. Any number of threads may do this at once. */
export function releasePagesOf(owner: number, { owners, garbage }: PageTable, used: number, pageSize: number): void {
  for (let page = Math.min(used, owners.length - 1); page >= 0; page--) {
    if (Atomics.load(owners, page) !== owner) continue;
    garbage[page] = pageSize;
    Atomics.compareExchange(owners, page, owner, 0);
  }
}
