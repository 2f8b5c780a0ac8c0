// Making a heap's buffer, and this thread's one attachment to each heap.

import { attachedStores, type Store } from '../core/store.js';
import { AttachError } from '../errors.js';
import { show } from '../options.js';
import { randomFillSync, types } from '../platform.js';
import { planCollection } from './collector/pacing.js';
import { HeapStore } from './heap-store.js';
import { markBorn, markDead } from './memory/blocks.js';
import { type Allocate, Block, Chunk, FORMAT, Header, MAGIC, Memory, Rec } from './memory/layout.js';
import { addMemoryPressure, costOf } from './memory/memory-pressure.js';
import type { Threads } from './threads/threads.js';

interface Attachment {
  readonly id: string;
  readonly store: WeakRef<HeapStore>;
  readonly memory: Memory;
  readonly threads: Threads;
  /** How much of the heap's cost has been added to the memory pressure. */
  reportedBytes: number;
}

/** How many of the heaps that this thread has left are kept in `reportedBefore`. */
const REMEMBERED = 64;

const attachments = new Map<string, Attachment>();
/**
 * The `reportedBytes` of heaps that were left. Otherwise a worker that attaches to one large heap per task would have V8
 * collect each time.
 */
const reportedBefore = new Map<string, number>();
const collected = new FinalizationRegistry<Attachment>(detach);

type ReplicaMaker = (memory: Memory, handle: unknown) => HeapStore;

let makeReplica: ReplicaMaker;

/** Sets the function that makes a thread's store for the replica of a durable heap. */
export function attachToReplicasBy(maker: ReplicaMaker): void {
  makeReplica = maker;
}

/** The memory of an empty heap, whose clock and serials start where asked. */
export function formatMemory(maxBytes: number, firstVersion = 1, firstSerial = 1): Memory {
  return format(new Memory(chunksIn(maxBytes)), firstVersion, firstSerial);
}

function format(memory: Memory, firstVersion = 1, firstSerial = 1): Memory {
  const { header, words } = memory;
  header.set(randomFillSync(new Int32Array(2)), Header.Id);
  header[Header.Magic] = MAGIC;
  header[Header.Format] = FORMAT;
  header[Header.BlockChunks] = memory.blockChunks.owners.length;
  header[Header.NextSerial] = firstSerial;
  planCollection(memory, 0, 0);
  memory.headerDoubles[Header.FirstVersion >> 1] = firstVersion;

  // Chunk 0 of each pool counts as used, since 0 means none. The first record opens chunk 1.
  const record = Chunk.BlockWords;
  header[Header.CellChunksUsed] = 1;
  header[Header.BlockChunksUsed] = 2;
  header[Header.Last] = record;
  words[record + Block.Size] = Rec.Pairs;
  markBorn(memory, record, firstVersion);
  markDead(memory, record, firstVersion + 1);
  memory.blockChunks.garbage[1] = Chunk.BlockWords;
  memory.blockChunks.ripeAt[1] = 0;
  return memory;
}

/** The memory of an empty replica, which has `roomBytes` and counts as a heap of `maxBytes`. */
export function formatReplica(maxBytes: number, roomBytes: number, allocate: Allocate): SharedArrayBuffer {
  const { header, buffer } = format(new Memory(chunksIn(roomBytes), allocate));
  header[Header.ReplicaChunks] = chunksIn(maxBytes);
  return buffer;
}

function chunksIn(bytes: number): number {
  return Math.floor(bytes / (4 * Chunk.BlockWords));
}

/** This thread's store for the heap in `buffer`. Throws if `buffer` is no heap of this build. */
export function attachStore(buffer: unknown, handle: unknown): HeapStore {
  const isLargeEnough = types.isSharedArrayBuffer(buffer) && buffer.byteLength >= 4 * Header.Words;
  const header = isLargeEnough ? new Int32Array(buffer, 0, Header.Words) : null;
  if (header?.[Header.Magic] !== MAGIC) {
    throw new AttachError(
      `${show(handle)} is not the handle of a shared heap. Pass heap.handle, through workerData or postMessage().`,
    );
  }
  if (header[Header.Format] !== FORMAT) {
    throw new AttachError(
      `This handle comes from an incompatible build of atom-stm (heap format ${header[Header.Format]}, not ${FORMAT}). ` +
        'Load the same version in every thread.',
    );
  }

  const id = idOf(header);
  const known = attachments.get(id);
  const attached = known?.store.deref();
  if (attached !== undefined) return attached;
  if (known !== undefined) detach(known);

  // Any other attached heap may no longer be in use, and only a collection by V8 can tell.
  for (const other of attachments.values()) reportGrowth(other);

  const memory = new Memory(header[Header.BlockChunks], buffer as SharedArrayBuffer);
  const store = memory.isReplica ? makeReplica(memory, handle) : new HeapStore(memory);
  const reportedBytes = reportedBefore.get(id) ?? 0;
  const attachment: Attachment = { id, store: new WeakRef(store), memory, threads: store.threads, reportedBytes };
  reportedBefore.delete(id);
  attachments.set(id, attachment);
  attachedStores.add(attachment.store as WeakRef<Store>);
  collected.register(store, attachment, attachment);
  // This thread's liveness file may have the number that a dead thread's had. Only this thread can tell, so it looks now.
  store.threads.census();
  return store;
}

/** Ends an attachment now. The next `attachStore` for its heap makes a new one. */
export function closeStore(store: HeapStore): void {
  const attachment = store.isClosed ? undefined : attachments.get(idOf(store.memory.header));
  if (attachment?.store.deref() === store) {
    reportGrowth(attachment);
    unregister(attachment);
  }
  store.close();
}

/** Ends the attachment of a store that has been collected. */
function detach(attachment: Attachment): void {
  attachment.threads.leave();
  unregister(attachment);
}

function unregister(attachment: Attachment): void {
  collected.unregister(attachment);
  attachments.delete(attachment.id);
  attachedStores.delete(attachment.store);
  reportedBefore.set(attachment.id, attachment.reportedBytes);
  const [oldest] = reportedBefore.keys();
  if (reportedBefore.size > REMEMBERED) reportedBefore.delete(oldest);
}

function reportGrowth(attachment: Attachment): void {
  const bytes = costOf(attachment.memory);
  addMemoryPressure(bytes - attachment.reportedBytes);
  attachment.reportedBytes = bytes;
}

function idOf(header: Int32Array): string {
  return `${header[Header.Id]}:${header[Header.Id + 1]}`;
}
