// V8 does not count a SharedArrayBuffer towards its next collection, so heaps that nobody uses could pile up without
// one ever being due. It does count an ArrayBuffer, and one that is never touched costs no memory.
import { Chunk, Header, type Memory } from './layout.js';

/** V8 starts a collection when array buffers have grown by 64 MiB. A smaller one may die young, and count for nothing. */
const BATCH_BYTES = 2 ** 26 + 2 ** 20;
/** What even an empty heap costs: a chunk or two of each region, their chunk tables, and this thread's objects. */
const BASE_BYTES = 2 ** 16;

let pendingBytes = 0;

/** Roughly what the heap costs the process. */
export function costOf({ header }: Memory): number {
  return BASE_BYTES + 4 * Chunk.BlockWords * Atomics.load(header, Header.BlockChunksUsed);
}

/** Brings the next collection as much nearer as an allocation of `bytes` would. */
export function addMemoryPressure(bytes: number): void {
  pendingBytes += bytes;
  if (pendingBytes < BATCH_BYTES) return;
  pendingBytes = 0;
  try {
    new ArrayBuffer(BATCH_BYTES);
  } catch {
    // V8 collects before it gives up on an allocation, so the aim is met.
  }
}
