// Starting the sequencer's thread, with no more rights than the program has.
import { on } from 'node:events';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { HeapFullError, StoreError } from 'atom-stm';
import type { DurableHandle, OpeningMessage, Settings, Trouble } from './protocol.js';

interface Permission {
  has(scope: string, reference?: string): boolean;
}

const PERMISSION_FLAG = /^--(?:(?:experimental[-_])?permission|allow[-_])/;
const FLAG_WITH_PATH = /^--allow[-_]fs[-_]\w+$/;

/** How the caller of `openHeap` follows the opening, or calls it off. */
export interface OpeningControls {
  readonly signal?: AbortSignal;
  readonly onProgress?: (share: number) => void;
}

/** Resolves once the sequencer has loaded the heap. After a rejection, the sequencer's thread ends. */
export async function startSequencer(settings: Settings, controls: OpeningControls): Promise<[DurableHandle, Worker]> {
  checkPermissions(settings);
  controls.signal?.throwIfAborted();
  const worker = startWorker(settings);
  try {
    return [await handleFrom(worker, controls), worker];
  } catch (error) {
    // The thread is asked to end, and not terminated: a driver's native code may not survive being stopped.
    Atomics.store(settings.calledOff, 0, 1);
    throw error;
  } finally {
    worker.on('error', (error) => process.emitWarning(lostSequencer(error)));
    worker.unref();
  }
}

export async function exitOf(worker: Worker): Promise<void> {
  if (worker.threadId === -1) return;
  worker.ref();
  await new Promise((resolve) => worker.once('exit', resolve));
}

function startWorker(workerData: Settings): Worker {
  // The program's other flags may load code into each worker, and Node warns that its SQLite is experimental.
  const execArgv = ['--no-warnings', ...process.execArgv.filter(concernsPermissions)];
  try {
    return new Worker(join(__dirname, 'sequencer.cjs'), { workerData, execArgv });
  } catch (error) {
    throw lostSequencer(error as NodeJS.ErrnoException);
  }
}

async function handleFrom(worker: Worker, { signal, onProgress }: OpeningControls): Promise<DurableHandle> {
  const messages = on(worker, 'message', { signal });
  try {
    for (;;) {
      const { value } = await messages.next().catch((error) => {
        throw signal?.aborted ? signal.reason : lostSequencer(error);
      });
      // Under `node --watch`, and with some preloaded tools, a worker sends other messages too.
      const news: OpeningMessage | undefined = value[0]?.atomStmOpening;
      if (news === undefined) continue;
      if ('trouble' in news) {
        await worker.terminate();
        throw errorOf(news.trouble);
      }
      onProgress?.('share' in news ? news.share : 1);
      signal?.throwIfAborted();
      if ('handle' in news) return news.handle;
    }
  } finally {
    messages.return?.();
  }
}

/** Repeats that of protocol.ts, since importing a value from there would bundle a second runtime into durable.cjs. */
function errorOf({ name, message, reason = 'unreachable' }: Trouble): Error {
  if (name === 'HeapFullError') return new HeapFullError(message, undefined, false);
  return new StoreError(message, reason as StoreError['reason']);
}

function concernsPermissions(flag: string, index: number, flags: readonly string[]): boolean {
  return PERMISSION_FLAG.test(flag) || FLAG_WITH_PATH.test(flags[index - 1] ?? '');
}

/** SQLite opens its files itself, where Node does not look. */
function checkPermissions(settings: Settings): void {
  const { location } = settings;
  const { permission } = process as { permission?: Permission };
  if (permission === undefined) return;
  const lacking = permission.has('worker') ? [] : ['--allow-worker'];
  const files = location.kind === 'sqlite' ? ['', '-wal', '-shm', '-journal'].map((end) => location.address + end) : [];
  for (const access of settings.access === 'read' ? ['read'] : ['read', 'write']) {
    if (!files.every((file) => permission.has(`fs.${access}`, file)))
      lacking.push(`--allow-fs-${access}=${location.address}*`);
  }
  if (lacking.length === 0) return;
  const message = `Node's permission model does not let openHeap() do its work. Start Node with ${lacking.join(' ')}.`;
  throw new StoreError(message, 'unreachable');
}

function lostSequencer({ code, message }: NodeJS.ErrnoException): StoreError {
  const remedy =
    code === 'MODULE_NOT_FOUND'
      ? 'Have your bundler leave atom-stm in node_modules'
      : 'If it ran out of memory, raise --max-old-space-size. Then restart the process';
  return new StoreError(`The thread that talks to the database has failed: ${message}. ${remedy}.`, 'unreachable');
}
