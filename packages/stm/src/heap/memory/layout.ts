/*
 * Every offset in a shared heap. One SharedArrayBuffer holds these regions; a word is 32 bits.
 *
 *   header | threads | table of shapes | chunk tables | cell columns | cell bitmaps | blocks
 *
 * A cell is a box's fixed place. It leads to the box's bodies, newest first. Commit records form a list in commit order.
 *
 *   stamps[c]   heads[c] ──> body ──Previous──> body ──> ...        Header.Last
 *   serials[c]  freedAt[c]    ^                                         │
 *                             └────── (cell, body) ... ──┐              v
 *                                          record <──Previous── record ──Next──> record (published, not written back)
 *
 * Bodies and records are chains of blocks, so any hole can hold part of any value:
 *
 *   block   Size More Born(2) Died(2) | payload ...
 *   body    block header | Previous Weight | encoded value ...
 *   record  block header | Next Previous Count Overhead PreviousDies(2) LiveWords(2) RetiredWords(2) | (cell, body) ...
 *
 * An address is the index of a block's first word. Addresses are even, and 0 is none.
 */

import { ShapeTable, Table } from '../../codec/shape-table.js';

/** Raise this with any change to the layout, the codec or the protocol. */
export const FORMAT = 8;
export const MAGIC = 0x41544f4d;

/** Words that threads write often have a cache line (16 words) to themselves. */
export const enum Header {
  Magic = 0,
  Format = 1,
  /** Two random words that tell heaps apart. */
  Id = 2,
  BlockChunks = 4,
  /** The cell and serial of the box that lists the roots. */
  RootsCell = 5,
  RootsSerial = 6,
  /** For the replica of a durable heap, the chunks in its `maxBytes`, which are fewer than it has. Otherwise 0. */
  ReplicaChunks = 7,
  /** A double: the version of the first record. */
  FirstVersion = 8,
  /** How many thread slots have ever been used. */
  SlotsUsed = 10,
  /** How many words of `Sleepers` have ever been used. */
  SleeperWords = 11,
  /** When the lease runs out, or 0. */
  Lease = 12,
  /** How many threads have subscriptions, or had when they died. */
  ObservingThreads = 13,
  /** How many collections have begun. */
  Collection = 14,
  /** The live words at which the next collection is due. */
  CollectAt = 15,
  /** The newest record that is written back. Its version is the clock. */
  Last = 16,
  NextSerial = 32,
  /** How many chunks of each pool have ever been used. */
  BlockChunksUsed = 48,
  CellChunksUsed = 49,
  /** 64-bit counters. */
  Conflicts = 64,
  Retries = 66,
  Collections = 68,
  CollectedWords = 70,
  CollectorCommits = 72,
  /** One bit per thread slot. */
  Sleepers = 80,
  /** The cells that the lease covers. */
  LeaseFilter = 112,
  /** Changes when a commit writes a cell that some thread observes. */
  ObserversBell = 144,
  /** Until when a thread that is collecting expects the others not to. */
  CollectorLease = 160,
  /** The live words that the last collection left. */
  LiveAfterCollection = 161,
  /** Changes when `suspects` has. */
  SuspectsBell = 162,
  /** The last ring of that bell which somebody waits for an answer to. */
  UrgentRing = 163,
  /** A double: the version at which the collection that found the suspects began. */
  SuspectedAt = 164,
  /** The cell and serial of the box that lists the indexed fields. A replica has none. */
  IndexedCell = 166,
  IndexedSerial = 167,
  /** A double: the time before which no thread begins a collection that growth does not call for. */
  RestsUntil = 168,
  Words = 176,
}

/** One per attached thread. */
export const enum Slot {
  /** The record of its oldest snapshot, `Pin.None` or `Pin.Taking`. */
  Pin = 0,
  /** Its `threadId` + 1, or 0 if the slot is free. */
  Tenant = 16,
  /** The tenant that `Pin` and the liveness file belong to, or 0 while they are being replaced. */
  Ready = 17,
  LivenessFile = 18,
  LivenessFileId = 19,
  /** Changes when a commit may concern its sleeping transactions. */
  Bell = 20,
  LivenessFileStart = 21,
  /** Counts the attachments that the slot has had, which tells two of the same thread apart. */
  Tenancy = 22,
  /** The last ring of `Header.SuspectsBell` that it has answered. */
  Answered = 23,
  /** The ticket of the thread's transaction that has waited longest. */
  WaitingSince = 28,
  /** From when a commit that wakes the thread may give it the lease, or 0 for at once. Then how long that lease lasts. */
  LeaseFrom = 29,
  LeaseMs = 30,
  /** The lease that the thread was given, or 0 once it has given that back. */
  GivenLease = 31,
  /** The cells that the thread's sleeping transactions wait for. */
  Filter = 32,
  Words = 64,
}

export const enum Pin {
  None = 0,
  Taking = -1,
}

/** A filter is a set of cells with false positives: one bit for all the cells that are equal modulo its size. */
export const enum Filter {
  Words = 32,
}

export const enum Block {
  /** In words, header included. 0 in a new chunk: all the rest is free. */
  Size = 0,
  /** The next block of the same body or record. */
  More = 1,
  /** A double: the version that committed it. While it is 0, the block is free for whoever takes the chunk next. */
  Born = 2,
  /** The version from which nothing sees it, as `high * DiedBase + low`. */
  DiedHigh = 4,
  DiedLow = 5,
  Payload = 6,
  DiedBase = 1 << 30,
  /** Both `Died` words of a live block. So a reader can tell when it has got one word old and one new. */
  Alive = 0x7fffffff,
  MinSize = 10,
}

export const enum Body {
  Previous = 6,
  /** Its size, if it were one block. A patch's weight includes the bodies beneath it. */
  Weight = 7,
  Value = 8,
}

/** A record's version is its `Block.Born`. A pair whose body is 0 frees the cell. */
export const enum Rec {
  Next = 6,
  Previous = 7,
  Count = 8,
  /** The running total of the block headers that cutting has added to the live bodies. */
  Overhead = 9,
  /** Doubles: the version at which the previous record dies, and running totals of the heap's words. */
  PreviousDies = 10,
  LiveWords = 12,
  RetiredWords = 14,
  Pairs = 16,
}

export const enum Chunk {
  BlockWords = 2048,
  Cells = 128,
}

/** A cell has a stamp, a head (negated once it is freed), a serial, and the two words of the version that freed it. */
export const CELL_WORDS = 5;

/** The entries of the table of shapes have a sixteenth as many words as the blocks, up to this. */
const MOST_SHAPE_WORDS = 2 ** 16;

export const MIN_BYTES: number = 2 ** 17;
export const MAX_BYTES: number = 2 ** 32;
export const MAX_THREADS = 1024;
/** The threads in later slots share the last bitmap of holdings. */
export const MAX_HOLDERS = 128;

/** One entry per chunk. `garbage` and `ripeAt` are hints, which are written without synchronization. */
export interface ChunkTable {
  readonly owners: Int32Array;
  /** How many words or cells a sweep would find, once no snapshot is older than `ripeAt`. */
  readonly garbage: Int32Array;
  readonly ripeAt: Float64Array;
}

export type Allocate = (bytes: number) => SharedArrayBuffer;

/** Typed views of the regions. */
export class Memory {
  readonly buffer: SharedArrayBuffer;
  readonly header: Int32Array;
  readonly headerDoubles: Float64Array;
  readonly headerCounters: BigInt64Array;
  readonly slots: Int32Array;
  readonly shapes: ShapeTable;
  readonly blockChunks: ChunkTable;
  readonly cellChunks: ChunkTable;
  readonly stamps: Int32Array;
  readonly heads: Int32Array;
  readonly serials: Int32Array;
  readonly freedAt: Int32Array;
  /** For each cell, how many threads have a subscription to it, or had when they died. */
  readonly observers: Int32Array;
  /** For each cell, the `Header.Collection` when a thread last let go of it. */
  readonly releasedIn: Int32Array;
  /** A bit for each cell that the last collection did not reach from the roots. It only advises. */
  readonly suspects: Int32Array;
  /** For each thread, a bitmap as long as `suspects`: the cells that it has boxes for. */
  readonly holdings: Int32Array;
  readonly words: Int32Array;
  readonly doubles: Float64Array;
  readonly maxThreads: number;
  /** Only its sequencer may commit to a replica. */
  readonly isReplica: boolean;
  /** The words of its `maxBytes`. */
  readonly capacity: number;

  /** Lays the regions out over `buffer`, or over one that it makes with enough bytes. */
  constructor(blockChunks: number, buffer: SharedArrayBuffer | Allocate = (bytes) => new SharedArrayBuffer(bytes)) {
    const blockWords = blockChunks * Chunk.BlockWords;
    // Enough cells for a heap that is full of the smallest boxes.
    const cellChunks = Math.ceil(blockWords / (Block.MinSize + CELL_WORDS) / Chunk.Cells);
    const cells = cellChunks * Chunk.Cells;
    this.maxThreads = Math.min(MAX_THREADS, blockChunks >> 2);

    let words = 0;
    const reserve = (length: number): [number, number] => {
      const offset = words * 4;
      words += Math.ceil(length / 16) * 16;
      return [offset, length];
    };
    const reserveTable = (chunks: number): [number, number][] => [
      reserve(chunks),
      reserve(chunks),
      reserve(2 * chunks),
    ];
    const header = reserve(Header.Words);
    const slots = reserve(this.maxThreads * Slot.Words);
    const shapeWords = Math.min(blockWords / 16, MOST_SHAPE_WORDS);
    const shapes = [reserve((2 * shapeWords) / Table.Step), reserve(shapeWords)];
    const tables = [reserveTable(blockChunks), reserveTable(cellChunks)];
    const columns = [
      reserve(cells),
      reserve(cells),
      reserve(cells),
      reserve(2 * cells),
      reserve(cells),
      reserve(cells),
    ];
    const bitmaps = [reserve(cells / 32), reserve((cells / 32) * Math.min(this.maxThreads, MAX_HOLDERS))];
    const blocks = reserve(blockWords);

    this.buffer = typeof buffer === 'function' ? buffer(words * 4) : buffer;
    const ints = ([offset, length]: [number, number]): Int32Array => new Int32Array(this.buffer, offset, length);
    const doubles = ([offset, length]: [number, number]): Float64Array =>
      new Float64Array(this.buffer, offset, length / 2);
    this.header = ints(header);
    this.headerDoubles = doubles(header);
    this.headerCounters = new BigInt64Array(this.buffer, 0, Header.Words / 2);
    this.slots = ints(slots);
    this.shapes = new ShapeTable(ints(shapes[0]), ints(shapes[1]));
    [this.blockChunks, this.cellChunks] = tables.map(([owners, garbage, ripeAt]) => ({
      owners: ints(owners),
      garbage: ints(garbage),
      ripeAt: doubles(ripeAt),
    }));
    [this.stamps, this.heads, this.serials, this.freedAt, this.observers, this.releasedIn] = columns.map(ints);
    [this.suspects, this.holdings] = bitmaps.map(ints);
    this.words = ints(blocks);
    this.doubles = doubles(blocks);
    const replicaChunks = this.header[Header.ReplicaChunks];
    this.isReplica = replicaChunks !== 0;
    this.capacity = this.isReplica ? replicaChunks * Chunk.BlockWords : blockWords;
  }

  /** The version of a body or a record. */
  versionOf(block: number): number {
    const version = this.doubles[(block + Block.Born) >> 1];
    // Unoptimized code would box the double, and V8 would then keep the version of every box in a number of its own.
    return version < 2 ** 31 ? version | 0 : version;
  }

  /** No cell from here on has ever been used. */
  cellsEnd(): number {
    return Atomics.load(this.header, Header.CellChunksUsed) * Chunk.Cells;
  }

  last(): number {
    return Atomics.load(this.header, Header.Last);
  }
}
