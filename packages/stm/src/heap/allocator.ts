// Nothing is ever handed back to an allocator. A commit marks what it replaces with its version, and allocators
// find that memory by sweeping, so there is no free list that a dying thread could leave half changed.
import { deathOf, markDead } from './blocks.js';
import { freedAt } from './cells.js';
import { Block, Header, type Memory, Page } from './layout.js';
import { PagePool } from './pages.js';

/** Gives the horizon: a version that no snapshot is older than, or ever will be. */
export type Horizon = () => number;

/** Unless memory is short, a value is not cut into parts smaller than this. */
const SMALLEST_PART = 64;

export class BlockAllocator {
  private readonly pages: PagePool;
  /** The hole being filled is from `cursor` to `limit`. */
  private cursor = 0;
  private limit = 0;
  private horizon = 0;
  private usedPage = false;

  constructor(
    private readonly memory: Memory,
    owner: number,
    private readonly findHorizon: Horizon,
  ) {
    this.pages = new PagePool(memory.blockPages, memory.header, Header.BlockPagesUsed, Page.BlockWords, owner);
  }

  /** A chain with room for `length` words after a first block header of `headerSize` words, or 0 if there is none. */
  allocate(headerSize: number, length: number): number {
    const size = (headerSize + length + 1) & ~1;
    return this.limit - this.cursor >= size ? this.carve(size) : this.allocateAcrossHoles(headerSize, size);
  }

  endCommit(): void {
    this.usedPage = false;
    this.pages.endCommit();
  }

  private allocateAcrossHoles(headerSize: number, size: number): number {
    let first = 0;
    let previous = 0;
    for (let needed = size; ; ) {
      const room = this.limit - this.cursor;
      const smallest = this.pages.desperate ? Math.max(Block.MinSize, first === 0 ? headerSize : 0) : SMALLEST_PART;
      if (room < needed && room < smallest) {
        if (this.findHole()) continue;
        markDead(this.memory, first, 0);
        return 0;
      }
      const block = this.carve(Math.min(room, needed));
      if (first === 0) first = block;
      else this.memory.words[previous + Block.More] = block;
      if (room >= needed) return first;
      previous = block;
      needed = Math.max(Block.MinSize, needed - room + Block.Payload);
    }
  }

  private carve(wanted: number): number {
    const { words } = this.memory;
    const block = this.cursor;
    const rest = this.limit - block - wanted;
    const size = rest < Block.MinSize ? wanted + rest : wanted;
    // The rest gets its header before the block shrinks, so the page can be walked whenever this thread stops.
    if (rest >= Block.MinSize) this.markFree(block + size, rest);
    words[block + Block.Size] = size;
    words[block + Block.More] = 0;
    words[block + Block.DiedHigh] = Block.Alive;
    words[block + Block.DiedLow] = Block.Alive;
    this.cursor += size;
    this.usedPage = true;
    return block;
  }

  /**
   * Sweeps on to the next run of reusable blocks, and merges it into one.
   * Any call here may overflow the stack, so `cursor` and `limit` are right before each.
   */
  private findHole(): boolean {
    const { words } = this.memory;
    const { pages } = this;
    for (;;) {
      const end = pages.page === 0 ? 0 : (pages.page + 1) * Page.BlockWords;
      let at = this.limit;
      for (; at < end && !this.isReusable(at); at += words[at + Block.Size]) {
        const death = deathOf(this.memory, at);
        if (death !== Infinity) pages.noteGarbage(words[at + Block.Size], death);
      }
      if (at < end) {
        const start = at;
        do at += words[at + Block.Size] || end - at;
        while (at < end && this.isReusable(at));
        this.markFree(start, at - start);
        this.cursor = start;
        this.limit = at;
        return true;
      }
      this.cursor = this.limit = end;
      this.horizon = this.findHorizon();
      const advanced = pages.advance(this.usedPage, this.horizon);
      this.usedPage = false;
      this.cursor = this.limit = pages.page * Page.BlockWords;
      if (!advanced) return false;
    }
  }

  private isReusable(block: number): boolean {
    return this.memory.versionOf(block) === 0 || deathOf(this.memory, block) <= this.horizon;
  }

  private markFree(block: number, size: number): void {
    this.memory.doubles[(block + Block.Born) >> 1] = 0;
    this.memory.words[block + Block.Size] = size;
  }
}

export class CellAllocator {
  private readonly pages: PagePool;
  private cursor = 0;
  private limit = 0;
  private horizon = 0;
  private usedPage = false;

  constructor(
    private readonly memory: Memory,
    owner: number,
    private readonly findHorizon: Horizon,
  ) {
    this.pages = new PagePool(memory.cellPages, memory.header, Header.CellPagesUsed, Page.Cells, owner);
  }

  /** A cell with no head for the thing with this `serial`, or 0 if there is none. */
  allocate(serial: number): number {
    const { heads, serials } = this.memory;
    do {
      while (this.cursor < this.limit) {
        const cell = this.cursor++;
        if (!this.isReusable(cell)) continue;
        Atomics.store(serials, cell, serial);
        Atomics.store(heads, cell, 0);
        this.usedPage = true;
        return cell;
      }
    } while (this.nextPage());
    return 0;
  }

  endCommit(): void {
    this.usedPage = false;
    this.pages.endCommit();
  }

  private isReusable(cell: number): boolean {
    const head = Atomics.load(this.memory.heads, cell);
    if (head >= 0) return head === 0;
    const version = freedAt(this.memory, cell);
    if (version > this.horizon) this.pages.noteGarbage(1, version);
    return version <= this.horizon;
  }

  private nextPage(): boolean {
    this.horizon = this.findHorizon();
    const advanced = this.pages.advance(this.usedPage, this.horizon);
    this.usedPage = false;
    this.cursor = this.pages.page * Page.Cells;
    this.limit = advanced ? this.cursor + Page.Cells : 0;
    return advanced;
  }
}

/** Leaves a hint that `cell` can be reused from `version` on. */
export function noteFreeCell({ cellPages }: Memory, cell: number, version: number): void {
  const page = (cell / Page.Cells) | 0;
  cellPages.garbage[page]++;
  if (cellPages.ripeAt[page] < version) cellPages.ripeAt[page] = version;
}
