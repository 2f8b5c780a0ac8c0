// Node closes the files that a worker opened when the worker stops, however it stops and whether or not its parent
// is listening. So an open descriptor shows any other thread, synchronously, that its owner is still there.
import { fstatSync, openSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';

/** An open descriptor of Node's own executable, and that file's inode number cut to 32 bits. */
export interface Beacon {
  readonly descriptor: number;
  readonly file: number;
}

const NO_BEACON: Beacon = { descriptor: -1, file: 0 };

let own: Beacon | undefined;

/** This thread's beacon. The main thread needs none, and a thread that may not read files has none. */
export function ownBeacon(): Beacon {
  if (own !== undefined) return own;
  own = NO_BEACON;
  try {
    if (!isMainThread) {
      const descriptor = openSync(process.execPath, 'r');
      own = { descriptor, file: fileOf(descriptor) };
    }
  } catch {
    // Without a beacon, only `heap.watch` learns of this thread's end.
  }
  return own;
}

/** Whether the other thread that had this beacon has certainly stopped. */
export function hasGoneOut({ descriptor, file }: Beacon): boolean {
  if (descriptor === NO_BEACON.descriptor) return false;
  try {
    // The number may have been given out again: to this thread's beacon, or for another file.
    return descriptor === own?.descriptor || fileOf(descriptor) !== file;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EBADF';
  }
}

function fileOf(descriptor: number): number {
  return Number(BigInt.asIntN(32, fstatSync(descriptor, { bigint: true }).ino));
}
