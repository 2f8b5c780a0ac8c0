// How much a durable heap takes, and how data is measured apart from the way in which a replica lays it out.
import { HeapFullError } from '@atom-stm/stm';
import { CopyOnRead, type Fields, sharedBoxOf } from '@atom-stm/stm/replication';

/** The share of `maxBytes` that commits which add data may fill. */
export const DATA_SHARE = 0.75;

/** With a margin, the longest value of a column in either database. */
const LARGEST_COMMIT_BYTES = 900 * 2 ** 20;

export const PART_BYTES = 4;
/** A text counts in steps of so many characters, so that one word in place of another adds nothing. */
const TEXT_STEP = 16;

/** The data in a stored value, in bytes. It takes at least as many in a heap. All numbers count the same. */
export function sizeOf(stored: unknown): number {
  if (typeof stored === 'string') return PART_BYTES + stored.length - (stored.length % TEXT_STEP);
  if (typeof stored === 'bigint') return sizeOf(stored.toString(16));
  if (typeof stored !== 'object' || stored === null) return PART_BYTES;
  if (Array.isArray(stored)) return sizeOfAll(stored);
  if (sharedBoxOf(stored) !== undefined) return PART_BYTES;
  if (stored instanceof CopyOnRead) return sizeOf(stored.value);
  if (ArrayBuffer.isView(stored) || stored instanceof ArrayBuffer) return PART_BYTES + stored.byteLength;
  return sizeOfAll(Symbol.iterator in stored ? [...(stored as Iterable<unknown>)] : Object.values(stored as Fields));
}

function sizeOfAll(parts: readonly unknown[]): number {
  let size = PART_BYTES;
  for (let index = 0; index < parts.length; index++) {
    const part = parts[index];
    size += typeof part === 'number' ? PART_BYTES : sizeOf(part);
  }
  return size;
}

/** Throws if the records of one commit cannot be stored, given their bytes so far. */
export function checkCommitSize(bytes: number): void {
  if (bytes <= LARGEST_COMMIT_BYTES) return;
  const message =
    `The transaction wrote nothing: its changes come to more than ${showBytes(LARGEST_COMMIT_BYTES)}, the most that ` +
    'one commit to a durable heap may have. Split it.';
  throw new HeapFullError(message, undefined, false);
}

/** `capacity` and `live` are in words. `needed` ends a sentence about the commit. */
export function noRoomForData(capacity: number, live: number, needed: string): HeapFullError {
  const message =
    `The durable heap is full, and the transaction wrote nothing. Live data takes ${showBytes(4 * live)} and may take ` +
    `${showBytes(4 * DATA_SHARE * capacity)}, and this commit needs ${needed}. Drop references to data, or open the ` +
    'heap with a larger maxBytes.';
  return new HeapFullError(message, undefined, false);
}

export function showBytes(bytes: number): string {
  return `${Math.floor(bytes).toLocaleString('en-US')} bytes`;
}
