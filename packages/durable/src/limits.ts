// How much data a durable heap and one commit may have.
import { HeapFullError } from '@atom-stm/stm';

/** The share of `maxBytes` that commits which add data may fill. */
export const DATA_SHARE = 0.75;

/** The longest value that a column may have in either database, less a margin. */
const LARGEST_COMMIT_BYTES = 900 * 2 ** 20;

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
