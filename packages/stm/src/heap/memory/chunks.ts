import type { ChunkTable } from './layout.js';

/** About how many entries of the chunk table are read for each chunk that is taken. */
const ENTRIES_PER_CHUNK = 32;

const NO_CHUNK = -1;

/**
 * One thread's way to the chunks of a region. Only a chunk's owner allocates in it, so nothing else needs atomics.
 * A thread keeps every chunk that it has allocated from until its commit is over. Whatever is uncommitted in a
 * chunk without an owner is therefore garbage, also if the last owner died.
 * Chunk 0 is taken only once fresh chunks have run out, and never kept between commits: any thread may need its reserve.
 */
export class ChunkPool {
  /** The chunk being allocated from. */
  chunk: number = NO_CHUNK;
  /** Whether the commit had already allocated in `chunk` when it came to it. */
  isRevisit = false;
  /** Whether fresh chunks have run out. */
  isTight = false;
  private readonly held: number[] = [];
  private cursor = 1;
  private foundThisLap = 0;
  /** How many fresh chunks may be taken before the next search. */
  private freshCredit = 0;
  /** The last chunk that was tried in spite of its hints, and how many have been since `startLap`. */
  private blindCursor = 0;
  private searchedBlindly = 0;

  constructor(
    private readonly table: ChunkTable,
    private readonly header: Int32Array,
    /** The header word that counts the chunks ever used. */
    private readonly usedCount: number,
    private readonly chunkSize: number,
    private readonly owner: number,
  ) {}

  /** Moves on to another chunk. `used` says whether the commit has something in this one. False if none is left. */
  advance(used: boolean, horizon: number): boolean {
    const { chunk } = this;
    // If the search overflows the stack, the next commit must not go on in a chunk that was given up.
    this.chunk = NO_CHUNK;
    if (chunk !== NO_CHUNK) {
      if (used || chunk === 0) this.held.push(chunk);
      else this.release(chunk);
    }
    this.isRevisit = false;
    this.chunk = this.takePromising(horizon) || this.takeAny();
    if (this.chunk === NO_CHUNK) return false;
    this.table.garbage[this.chunk] = 0;
    this.table.ripeAt[this.chunk] = 0;
    return true;
  }

  /** Leaves a hint of garbage that will be reusable once the horizon has reached `ripeAt`. */
  noteGarbage(amount: number, ripeAt: number): void {
    this.table.garbage[this.chunk] += amount;
    if (this.table.ripeAt[this.chunk] < ripeAt) this.table.ripeAt[this.chunk] = ripeAt;
  }

  /** Takes chunk 0 until the commit is over. False if another thread has it. */
  holdFirstChunk(): boolean {
    this.held.push(0);
    return this.claim(0) || Atomics.load(this.table.owners, 0) === this.owner;
  }

  /** Makes `advance` try every chunk once more before it gives up. */
  startLap(): void {
    this.searchedBlindly = 0;
  }

  endCommit(): void {
    if (this.chunk === 0) {
      this.held.push(0);
      this.chunk = NO_CHUNK;
    }
    while (this.held.length > 0) {
      const chunk = this.held.pop() as number;
      if (chunk !== this.chunk) this.release(chunk);
    }
    this.isRevisit = false;
    this.startLap();
  }

  /** A chunk whose hints promise garbage, or a fresh one. Once fresh ones have run out, the search is short and may give 0. */
  private takePromising(horizon: number): number {
    const { garbage, ripeAt } = this.table;
    const worthSweeping = this.chunkSize >> 2;
    for (let entries = ENTRIES_PER_CHUNK; ; ) {
      if (this.freshCredit > 0) {
        this.freshCredit--;
        return this.takeFresh();
      }
      const used = Atomics.load(this.header, this.usedCount);
      this.isTight = used === garbage.length;
      while (this.cursor < used) {
        if (this.isTight && entries-- === 0) return 0;
        const chunk = this.cursor++;
        if (garbage[chunk] >= worthSweeping && ripeAt[chunk] <= horizon && this.claim(chunk)) {
          this.foundThisLap++;
          return chunk;
        }
      }
      // After a lap that found little, fresh chunks are taken, so that the next lap does not follow at once for as little.
      const fair = Math.floor(used / ENTRIES_PER_CHUNK);
      if (this.foundThisLap <= fair && !this.isTight) this.freshCredit = fair + 1;
      this.foundThisLap = 0;
      this.cursor = 1;
    }
  }

  private takeFresh(): number {
    for (;;) {
      const chunk = Atomics.load(this.header, this.usedCount);
      if (chunk === this.table.owners.length) {
        this.freshCredit = 0;
        this.isTight = true;
        return 0;
      }
      // Claim first: a chunk that was counted and never claimed would carry no hint that it is empty.
      const claimed = this.claim(chunk);
      Atomics.compareExchange(this.header, this.usedCount, chunk, chunk + 1);
      if (claimed) return chunk;
    }
  }

  /**
   * The next chunk in turn. Live data leaves part of the heap free, so a lap pays for itself wherever that part is.
   * Runs only once `takeFresh` has counted every chunk, so a reaper looks at any chunk that it claims.
   */
  private takeAny(): number {
    const { owners } = this.table;
    while (this.searchedBlindly++ < owners.length) {
      this.blindCursor = (this.blindCursor + 1) % owners.length;
      const previousOwner = Atomics.compareExchange(owners, this.blindCursor, 0, this.owner);
      this.isRevisit = previousOwner === this.owner;
      if (previousOwner === 0 || this.isRevisit) return this.blindCursor;
    }
    return NO_CHUNK;
  }

  private claim(chunk: number): boolean {
    return Atomics.compareExchange(this.table.owners, chunk, 0, this.owner) === 0;
  }

  /** A chunk may be in `held` twice, and have another owner by the second time. */
  private release(chunk: number): void {
    Atomics.compareExchange(this.table.owners, chunk, this.owner, 0);
  }
}

/** Gives up the chunks of a thread that will not allocate again. Any number of threads may do this at once. */
export function releaseChunksOf(owner: number, { owners, garbage }: ChunkTable, used: number, chunkSize: number): void {
  for (let chunk = Math.min(used, owners.length - 1); chunk >= 0; chunk--) {
    if (Atomics.load(owners, chunk) !== owner) continue;
    garbage[chunk] = chunkSize;
    Atomics.compareExchange(owners, chunk, owner, 0);
  }
}
