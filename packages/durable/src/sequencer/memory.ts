// The memory of a replica, which is larger than its `maxBytes`. Memory that is never touched costs only addresses.
import { formatReplica } from '@atom-stm/stm/replication';

/** An address is a 31-bit number of words. */
const MOST_BYTES = 2 ** 33 - 2 ** 16;
const MOST_SPARE_BYTES = 2 ** 28;
const WASM_PAGE_BYTES = 2 ** 16;

/** The share of a replica's memory that data may fill. The replica can then hold the data twice, as it must to catch up. */
export const ROOM_SHARE = 0.4;

export function memoryFor(maxBytes: number): SharedArrayBuffer {
  const roomBytes = Math.min(2 * maxBytes + Math.min(2 * maxBytes, MOST_SPARE_BYTES), MOST_BYTES);
  try {
    return formatReplica(maxBytes, roomBytes, reserve);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    return formatReplica(maxBytes, maxBytes, reserve);
  }
}

declare const WebAssembly: { Memory: new (limits: object) => { buffer: SharedArrayBuffer } };

/**
 * Linux counts an ordinary buffer in full, and refuses to make one, or to fork, if that is more than the machine has.
 * Linux does not count the memory of WebAssembly, which can have up to 4 GiB.
 */
export function reserve(bytes: number): SharedArrayBuffer {
  const pages = Math.ceil(bytes / WASM_PAGE_BYTES);
  try {
    return new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true }).buffer;
  } catch {
    return new SharedArrayBuffer(bytes);
  }
}
