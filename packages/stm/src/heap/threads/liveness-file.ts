// How a thread can tell that another has stopped: synchronously, and whether or not that one's parent is listening.
// Taking a live thread for dead would corrupt the heap, so every doubt counts as alive.
import {
  executable,
  existsSync,
  fstatSync,
  isMainThread,
  openSync,
  readFileSync,
  readlinkSync,
} from '../../platform.js';

/** A file that goes away with its thread. */
export interface LivenessFile {
  /** A descriptor that the thread keeps open, or an `Unopened`. */
  readonly descriptor: number;
  /** The inode number behind the descriptor, cut to 32 bits, or the number of the task. */
  readonly file: number;
  /** When the task started, in clock ticks cut to 32 bits, or `UNKNOWN`. */
  readonly start: number;
}

const enum Unopened {
  Nothing = -1,
  /** The thread's folder under `TASKS`. */
  Task = -2,
}

const TASKS = '/proc/self/task';
/** Linux sets this flag before the thread can be joined, and removes its folder a moment after. */
const PF_EXITING = 4;
const UNKNOWN = 0;
const NO_LIVENESS_FILE: LivenessFile = { descriptor: Unopened.Nothing, file: 0, start: UNKNOWN };

let own: LivenessFile | undefined;

/** This thread's liveness file. The main thread needs none. Only `heap.watch` learns of the end of a worker without one. */
export function ownLivenessFile(): LivenessFile {
  if (isMainThread) return NO_LIVENESS_FILE;
  // A failure is not remembered: the process may only have been out of descriptors.
  own ??= attempt(taskLivenessFile) ?? attempt(descriptorLivenessFile);
  return own ?? NO_LIVENESS_FILE;
}

/** Whether the other thread that had this liveness file has certainly stopped. */
export function isGone({ descriptor, file, start }: LivenessFile): boolean {
  if (descriptor === Unopened.Nothing) return false;
  return descriptor === Unopened.Task ? hasTaskEnded(file, start) : isClosed(descriptor, file);
}

/** The thread's folder in /proc, if any. No stray `close` can fake its end, and no option of a worker hides it. */
function taskLivenessFile(): LivenessFile | undefined {
  const task = Number(readlinkSync('/proc/thread-self').split('/').at(-1));
  const start = attempt(() => statusOf(task).start) ?? UNKNOWN;
  return task > 0 && !hasTaskEnded(task, start) ? { descriptor: Unopened.Task, file: task, start } : undefined;
}

function hasTaskEnded(task: number, start: number): boolean {
  try {
    const status = statusOf(task);
    // The kernel gives the number of a task out again, and a later thread of this process may have got it.
    const isAnother = status.start !== start && status.start !== UNKNOWN && start !== UNKNOWN;
    return isAnother || (status.flags & PF_EXITING) !== 0;
  } catch (error) {
    return (codeOf(error) === 'ENOENT' || codeOf(error) === 'ESRCH') && attempt(() => existsSync(TASKS)) === true;
  }
}

/** A field that is missing comes out as 0. */
function statusOf(task: number): { readonly flags: number; readonly start: number } {
  const line = readFileSync(`${TASKS}/${task}/stat`, 'utf8');
  // Fields are counted from the end of the name, which may itself hold spaces and brackets.
  const fields = line.slice(line.lastIndexOf(')') + 2).split(' ');
  return { flags: Number(fields[6]) | 0, start: Number(fields[19]) | 0 };
}

/** Node closes the files that a worker opened once it has stopped, unless `trackUnmanagedFds` is off. */
function descriptorLivenessFile(): LivenessFile {
  const descriptor = openSync(executable(), 'r');
  return { descriptor, file: inodeOf(descriptor), start: UNKNOWN };
}

function isClosed(descriptor: number, inode: number): boolean {
  try {
    // The number may have been given out again: to this thread's liveness file, or for another file.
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
  } catch (error) {
    // A stack overflow says nothing about the system, and must not leave the thread with a worse liveness file.
    if ((error as Error).name === 'RangeError') throw error;
    return undefined;
  }
}

function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException).code;
}
