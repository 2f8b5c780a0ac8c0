import type { CommitRequest } from '../../core/store.js';
import { HeapFullError } from '../../errors.js';
import { threadId } from '../../platform.js';
import type { Threads } from '../threads/threads.js';
import { Block, CELL_WORDS, Chunk, Header, type Memory, Rec } from './layout.js';

/** How a shared heap is used, by all threads together. */
export interface HeapStats {
  /** The `maxBytes` that it was made with, rounded down to whole chunks. */
  readonly maxBytes: number;
  /** `liveBytes` and `retainedBytes` together. */
  readonly usedBytes: number;
  /** The newest values of everything that has not been freed or collected. */
  readonly liveBytes: number;
  /** Old versions, and the records of the commits that replaced them, kept for running transactions. */
  readonly retainedBytes: number;
  /** How much memory it has ever touched, which is what it costs the process. */
  readonly touchedBytes: number;
  /** Transactions that wrote to it. */
  readonly commits: number;
  /** Attempts thrown away because a box that they read had changed. */
  readonly conflicts: number;
  /** Attempts that ended in `retry()`. */
  readonly retries: number;
  /** Collections that have run to their end. */
  readonly collections: number;
  /** The `liveBytes` that collections have freed. */
  readonly collectedBytes: number;
  /** Attached threads. */
  readonly threads: number;
}

/** The most live words. The rest is for their overhead, old versions, records, and the threads' chunks. */
export function liveLimit({ words }: Memory): number {
  return Math.floor(words.length * 0.85);
}

/**
 * Whether the commit after `last` may leave these totals. One that does not grow the data may use more of the heap, so that
 * a full one can be changed and emptied. What is left must hold the record of a commit that frees everything. The cells add
 * to that room, since they count as live words but take no blocks.
 */
export function isWithinLimits(memory: Memory, last: number, live: number, overhead: number): boolean {
  const { words, doubles } = memory;
  const liveBefore = doubles[(last + Rec.LiveWords) >> 1];
  if (live > liveBefore) return live <= liveLimit(memory) && live + overhead <= 0.95 * words.length;
  return live + overhead <= 0.97 * words.length;
}

/**
 * A patch makes the live data grow even if it removes an entry, so a heap that is filling up takes none. A replica stops
 * sooner: the same data must weigh about the same in all of them, however it got there.
 */
export function hasRoomForPatches({ capacity, doubles, isReplica }: Memory, last: number): boolean {
  return (isReplica ? 16 : 2) * doubles[(last + Rec.LiveWords) >> 1] < capacity;
}

/**
 * An entry for a reference takes some 70 bytes more than its place in a leaf, and keeps them. So only a heap that is nearly
 * empty gives any. A replica gives none: what has been stored must fit again.
 */
export function hasRoomForEntries(memory: Memory): boolean {
  return !memory.isReplica && 32 * liveShare(memory) < 1;
}

/** The part of the heap that is live data. The caller holds a pin. */
export function liveShare(memory: Memory): number {
  return memory.doubles[(memory.last() + Rec.LiveWords) >> 1] / memory.capacity;
}

/** Small commits leave more behind in records than in old versions. */
const SMALLEST_RECORD = Rec.Pairs + 2;

interface Usage {
  readonly latest: number;
  readonly live: number;
  readonly overhead: number;
  readonly retained: number;
  /** The slot and version of the oldest snapshot. */
  readonly slot: number;
  readonly oldest: number;
}

/** In words. The caller holds a pin. */
function measure(memory: Memory, threads: Threads): Usage {
  const { doubles } = memory;
  const { record, version, slot } = threads.oldestPin();
  const last = memory.last();
  const latest = memory.versionOf(last);
  const retained = retiredBetween(memory, record, last) + (latest - version) * SMALLEST_RECORD;
  return {
    latest,
    live: doubles[(last + Rec.LiveWords) >> 1],
    overhead: memory.words[last + Rec.Overhead],
    // The other thread may have let its record go since.
    retained: retained > 0 && retained < 2 * memory.words.length ? retained : 0,
    slot,
    oldest: version,
  };
}

function retiredBetween({ doubles }: Memory, record: number, last: number): number {
  return doubles[(last + Rec.RetiredWords) >> 1] - doubles[(record + Rec.RetiredWords) >> 1];
}

/** Whether the old versions kept by the caller's pin on `record` take over a quarter of the room that live data leaves. */
export function isBurden(memory: Memory, record: number): boolean {
  const last = memory.last();
  const commits = memory.versionOf(last) - memory.versionOf(record);
  const room = memory.words.length - memory.doubles[(last + Rec.LiveWords) >> 1];
  return retiredBetween(memory, record, last) + commits * SMALLEST_RECORD > room / 4;
}

export function heapStats(memory: Memory, threads: Threads): HeapStats {
  const { header, headerCounters, headerDoubles } = memory;
  const counter = (word: Header): number => Number(Atomics.load(headerCounters, word >> 1));
  const count = threads.census();
  const collectorCommits = counter(Header.CollectorCommits);
  const snapshot = threads.pins.pin();
  const { latest, live, retained } = measure(memory, threads);
  threads.pins.unpin(snapshot);
  const touched =
    Atomics.load(header, Header.BlockChunksUsed) * Chunk.BlockWords +
    Atomics.load(header, Header.CellChunksUsed) * Chunk.Cells * CELL_WORDS;
  return {
    maxBytes: 4 * memory.capacity,
    usedBytes: 4 * (live + retained),
    liveBytes: 4 * live,
    retainedBytes: 4 * retained,
    touchedBytes: 4 * touched,
    commits: latest - headerDoubles[Header.FirstVersion >> 1] - 1 - collectorCommits,
    conflicts: counter(Header.Conflicts),
    retries: counter(Header.Retries),
    collections: counter(Header.Collections),
    collectedBytes: 4 * counter(Header.CollectedWords),
    threads: count,
  };
}

/** The error for a commit that cannot get `needed` more words, and would add at least `growth` to the live ones. */
export function heapFull(
  memory: Memory,
  threads: Threads,
  request: CommitRequest,
  needed: number,
  growth: number,
): HeapFullError {
  const { latest, live, overhead, retained, slot, oldest } = measure(memory, threads);
  const tenant = slot < 0 ? 0 : threads.tenantOf(slot);
  // Counted before the census, because what that takes back from dead threads is room for another attempt.
  const isAlone = threads.count() === 1;
  threads.census();
  const fits = live + growth <= liveLimit(memory);
  const start = `The shared heap is full, and the transaction wrote nothing. Of its ${bytes(memory.words.length)}`;

  if (!fits || tenant === 0 || retained < needed) {
    const shortfall = fits ? noRoom(overhead) : `does not fit: it needs at least ${bytes(growth)} more`;
    const message =
      `${start}, live data takes ${bytes(live)} and may take ${bytes(liveLimit(memory))}; this commit ${shortfall}. ` +
      'Drop references to data or give it to heap.free(), or make the heap with a larger maxBytes.';
    // If the data fits, the lack of room is due to other threads' commits under way, or to a snapshot just ended.
    return new HeapFullError(message, undefined, fits && (!isAlone || retained > 0));
  }
  const holder = tenant - 1;
  const message =
    `${start}, ${bytes(retained)} are old versions, kept for an old snapshot: a transaction on ` +
    `${holder === 0 ? 'the main thread' : `thread ${holder}`} began ${latest - oldest} commits ago. Live data takes ` +
    `${bytes(live)}. End that transaction sooner (give it a timeout), or make the heap with a larger maxBytes.`;
  // A blocked thread cannot end its own asynchronous transactions.
  const heldByOwn = holder === threadId && threads.pins.isHeldByOthers(request.snapshot);
  return new HeapFullError(message, holder, request.isAsync || !heldByOwn);
}

function noRoom(overhead: number): string {
  return (
    'does not fit in the rest. It needs room for what it writes beside what it replaces or frees, and ' +
    `${bytes(Block.Payload)} for each hole that a value is cut to fit (cutting the live data has cost ${bytes(overhead)})`
  );
}

function bytes(words: number): string {
  return `${(4 * words).toLocaleString('en-US')} bytes`;
}
