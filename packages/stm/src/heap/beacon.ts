// How a thread can tell that another has stopped: synchronously, and whether or not that one's parent is listening.
// Taking a live thread for dead would corrupt the heap, so every doubt counts as alive.
import { existsSync, fstatSync, openSync, readFileSync, readlinkSync } from 'node:fs';
import { basename } from 'node:path';
import { isMainThread } from 'node:worker_threads';

/** A file that goes away with its thread. */
export interface Beacon {
  /** A descriptor that the thread keeps open, or an `Unopened`. */
  readonly descriptor: number;
  /** The inode number behind the descriptor, cut to 32 bits, or the number of the task. */
  readonly file: number;
}

const enum Unopened {
  Nothing = -1,
  /** The thread's folder under `TASKS`. */
  Task = -2,
}

const TASKS = '/proc/self/task';
/** Linux sets this flag before the thread can be joined, and removes its folder a moment after. */
const PF_EXITING = 4;
const NO_BEACON: Beacon = { descriptor: Unopened.Nothing, file: 0 };

let own: Beacon | undefined;

/** This thread's beacon. The main thread needs none. Only `heap.watch` learns of the end of a worker without one. */
export function ownBeacon(): Beacon {
  own ??= isMainThread ? NO_BEACON : (attempt(taskBeacon) ?? attempt(descriptorBeacon) ?? NO_BEACON);
  return own;
}

/** Whether the other thread that had this beacon has certainly stopped. */
export function hasGoneOut({ descriptor, file }: Beacon): boolean {
  if (descriptor === Unopened.Nothing) return false;
  return descriptor === Unopened.Task ? hasTaskEnded(file) : isClosed(descriptor, file);
}

/** The kernel's own word, where it can be had: no stray `close` can fake it, and no option of a worker hides it. */
function taskBeacon(): Beacon | undefined {
  const task = Number(basename(readlinkSync('/proc/thread-self')));
  return task > 0 && !hasTaskEnded(task) ? { descriptor: Unopened.Task, file: task } : undefined;
}

function hasTaskEnded(task: number): boolean {
  try {
    const status = readFileSync(`${TASKS}/${task}/stat`, 'utf8');
    // The flags are the seventh field after the name, which may itself hold spaces and brackets.
    const flags = status.slice(status.lastIndexOf(')') + 2).split(' ')[6];
    return (Number(flags) & PF_EXITING) !== 0;
  } catch (error) {
    return (codeOf(error) === 'ENOENT' || codeOf(error) === 'ESRCH') && attempt(() => existsSync(TASKS)) === true;
  }
}

/** Node closes the files that a worker opened once it has stopped, unless `trackUnmanagedFds` is off. */
function descriptorBeacon(): Beacon {
  const descriptor = openSync(process.execPath, 'r');
  return { descriptor, file: inodeOf(descriptor) };
}

function isClosed(descriptor: number, inode: number): boolean {
  try {
    // The number may have been given out again: to this thread's beacon, or for another file.
    return descriptor === own?.descriptor || inodeOf(descriptor) !== inode;
  } catch (error) {
    return codeOf(error) === 'EBADF';
  }
}

function inodeOf(descriptor: number): number {
  return Number(BigInt.asIntN(32, fstatSync(descriptor, { bigint: true }).ino));
}

/** The file may not exist on this system, or the permission model may forbid it. */
function attempt<T>(access: () => T): T | undefined {
  try {
    return access();
  } catch {
    return undefined;
  }
}

function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException).code;
}
