// Nothing is ever handed back to an allocator. A commit marks what it replaces with its version, and allocators
// find that memory by sweeping, so there is no free list that a dying thread could leave half changed.

import { freedAt } from '../reads/cells.js';
import { deathOf, markDead, sizeFor } from './blocks.js';
import { ChunkPool } from './chunks.js';
import { Block, Body, Chunk, Header, type Memory, Rec } from './layout.js';

/** Gives the horizon: a version that no snapshot is older than, or ever will be. */
export type Horizon = () => number;

/** Each part of a value costs a block header, so none is smaller than this while a search for larger holes pays. */
const SMALLEST_PART = 64;

/** Once fresh chunks have run out, allocating this many words pays for searching one chunk for larger holes. */
const WORDS_PER_SEARCH = 64;

/** The first words of chunk 0 are a reserve of blocks for records alone, so that a commit can always free. */
const RESERVE_WORDS = 256;
const RESERVE_BLOCK = 32;

export function isInReserve(block: number): boolean {
  return block < RESERVE_WORDS;
}

export class BlockAllocator {
  private readonly chunks: ChunkPool;
  /** What is left of the hole being filled is from `cursor` to `top`. The sweep goes on at `limit`. */
  private cursor = 0;
  private top = 0;
  private limit = 0;
  private horizon = 0;
  private usedChunk = false;
  /** Words allocated and not yet spent on searching. */
  private credit = 0;
  private smallestPart = SMALLEST_PART;

  constructor(
    private readonly memory: Memory,
    owner: number,
    private readonly findHorizon: Horizon,
  ) {
    this.chunks = new ChunkPool(memory.blockChunks, memory.header, Header.BlockChunksUsed, Chunk.BlockWords, owner);
  }

  /** A body with room for a value of `length` words, or 0 if there is none. */
  allocateBody(length: number): number {
    return this.allocate(sizeFor(Body.Value, length), false);
  }

  /** A record with room for `length` words of (cell, body) pairs, or 0 if there is none. */
  allocateRecord(length: number): number {
    return this.allocate(sizeFor(Rec.Pairs, length), true);
  }

  endCommit(): void {
    this.usedChunk = false;
    // Chunk 0 is never kept between commits.
    if (this.chunks.chunk === 0) this.top = this.cursor = this.limit = Chunk.BlockWords;
    this.chunks.endCommit();
  }

  private allocate(size: number, isRecord: boolean): number {
    this.credit += size;
    return this.top - this.cursor >= size ? this.carve(size, isRecord) : this.allocateAcrossHoles(size, isRecord);
  }

  private allocateAcrossHoles(size: number, isRecord: boolean): number {
    const { words } = this.memory;
    let first = 0;
    let previous = 0;
    for (let needed = size; ; ) {
      const block = this.takePart(needed, isRecord, first === 0);
      if (block === 0) {
        markDead(this.memory, first, 0);
        return 0;
      }
      if (first === 0) first = block;
      else words[previous + Block.More] = block;
      if (words[block + Block.Size] >= needed) return first;
      previous = block;
      needed = Math.max(Block.MinSize, needed - words[block + Block.Size] + Block.Payload);
    }
  }

  /** A block of `needed` words or, if the hole is smaller, of fewer. 0 if no hole is left. */
  private takePart(needed: number, isRecord: boolean, isFirst: boolean): number {
    // A record's header cannot be cut, and every hole may be too small for it.
    const header = isRecord && isFirst ? Rec.Pairs : 0;
    let mayUseReserve = header > 0;
    do {
      const room = this.top - this.cursor;
      if (room >= needed) return this.carve(needed, isRecord);
      if (room >= this.smallestPart && room >= header) return this.carve(room, isRecord);
      if (mayUseReserve && this.smallestPart <= header) {
        mayUseReserve = false;
        const block = this.takeFromReserve();
        if (block !== 0) return block;
      }
    } while (this.findHole());
    return 0;
  }

  /** Records come from the top of a hole. They die young, and between bodies each would leave a small hole of its own. */
  private carve(wanted: number, fromTop: boolean): number {
    const { cursor, top } = this;
    const rest = top - cursor - wanted < Block.MinSize ? 0 : top - cursor - wanted;
    const size = top - cursor - rest;
    const block = fromTop ? cursor + rest : cursor;
    // The upper part gets its header before the lower shrinks, so the chunk can be walked whenever this thread stops.
    if (rest > 0) this.split(cursor, fromTop ? rest : size, top);
    const { words } = this.memory;
    words[block + Block.More] = 0;
    words[block + Block.DiedHigh] = Block.Alive;
    words[block + Block.DiedLow] = Block.Alive;
    if (fromTop) this.top = block;
    else this.cursor += size;
    this.usedChunk = true;
    return block;
  }

  private split(start: number, size: number, end: number): void {
    this.markFree(start + size, end - start - size);
    this.memory.words[start + Block.Size] = size;
  }

  private takeFromReserve(): number {
    if (!this.chunks.holdFirstChunk()) return 0;
    const { words } = this.memory;
    this.horizon = this.findHorizon();
    for (let block = RESERVE_BLOCK; block < RESERVE_WORDS; block += RESERVE_BLOCK) {
      if (!this.isReusable(block)) continue;
      this.markFree(block, RESERVE_BLOCK);
      words[block + Block.More] = 0;
      // The block need not be marked alive: no sweep comes here, and a commit has only one record.
      return block;
    }
    return 0;
  }

  /**
   * Sweeps on to the next run of reusable blocks, and merges it into one.
   * Any call here may overflow the stack, so `cursor`, `top` and `limit` are right before each.
   */
  private findHole(): boolean {
    const { words } = this.memory;
    const { chunks } = this;
    for (;;) {
      const end = (chunks.chunk + 1) * Chunk.BlockWords;
      let at = this.limit;
      for (; at < end && !this.isReusable(at); at += words[at + Block.Size]) {
        const death = deathOf(this.memory, at);
        if (death !== Infinity) chunks.noteGarbage(words[at + Block.Size], death);
      }
      if (at < end) {
        const start = at;
        do at += words[at + Block.Size] || end - at;
        while (at < end && this.isReusable(at));
        this.markFree(start, at - start);
        this.cursor = start;
        this.top = this.limit = at;
        return true;
      }
      this.top = this.cursor = this.limit = end;
      this.horizon = this.findHorizon();
      this.payForChunk();
      const advanced = chunks.advance(this.usedChunk, this.horizon);
      this.usedChunk = chunks.isRevisit;
      this.top = this.cursor = this.limit = chunks.chunk > 0 ? chunks.chunk * Chunk.BlockWords : RESERVE_WORDS;
      if (!advanced) return false;
    }
  }

  /** Smaller holes are used as the credit for searching runs out, and larger ones as it comes back. */
  private payForChunk(): void {
    const { chunks } = this;
    this.credit = Math.min(this.credit, WORDS_PER_SEARCH * this.memory.blockChunks.owners.length);
    if (!chunks.isTight) return;
    if (this.credit >= WORDS_PER_SEARCH) {
      this.credit -= WORDS_PER_SEARCH;
      this.smallestPart = Math.min(SMALLEST_PART, this.smallestPart + 2);
    } else {
      this.smallestPart = Math.max(Block.MinSize, this.smallestPart - 2);
    }
    // Only a whole lap in which any hole would do shows that there is no room.
    if (this.smallestPart > Block.MinSize) chunks.startLap();
  }

  /** In a chunk that the commit has allocated in before, an unborn block is its own. */
  private isReusable(block: number): boolean {
    return (
      deathOf(this.memory, block) <= this.horizon || (!this.chunks.isRevisit && this.memory.versionOf(block) === 0)
    );
  }

  /** The birth is cleared first, since a thread that stops here may leave the death half written. */
  private markFree(block: number, size: number): void {
    const { words, doubles } = this.memory;
    doubles[(block + Block.Born) >> 1] = 0;
    words[block + Block.DiedHigh] = 0;
    words[block + Block.DiedLow] = 0;
    words[block + Block.Size] = size;
  }
}

export class CellAllocator {
  private readonly chunks: ChunkPool;
  private cursor = 0;
  private limit = 0;
  private horizon = 0;
  private usedChunk = false;

  constructor(
    private readonly memory: Memory,
    owner: number,
    private readonly findHorizon: Horizon,
  ) {
    this.chunks = new ChunkPool(memory.cellChunks, memory.header, Header.CellChunksUsed, Chunk.Cells, owner);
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
        this.usedChunk = true;
        return cell;
      }
    } while (this.nextChunk());
    return 0;
  }

  endCommit(): void {
    this.usedChunk = false;
    this.chunks.endCommit();
  }

  private isReusable(cell: number): boolean {
    const head = Atomics.load(this.memory.heads, cell);
    if (head >= 0) return head === 0;
    const version = freedAt(this.memory, cell);
    if (version > this.horizon) this.chunks.noteGarbage(1, version);
    return version <= this.horizon;
  }

  private nextChunk(): boolean {
    this.horizon = this.findHorizon();
    const advanced = this.chunks.advance(this.usedChunk, this.horizon);
    this.usedChunk = this.chunks.isRevisit;
    this.cursor = this.chunks.chunk * Chunk.Cells;
    // Cell 0 means none. In a chunk that this commit has used, its own cells have no head yet, and would seem free.
    this.limit = this.chunks.chunk > 0 && !this.chunks.isRevisit ? this.cursor + Chunk.Cells : this.cursor;
    return advanced;
  }
}

/** Leaves a hint that `cell` can be reused from `version` on. */
export function noteFreeCell({ cellChunks }: Memory, cell: number, version: number): void {
  const chunk = (cell / Chunk.Cells) | 0;
  cellChunks.garbage[chunk]++;
  if (cellChunks.ripeAt[chunk] < version) cellChunks.ripeAt[chunk] = version;
}
