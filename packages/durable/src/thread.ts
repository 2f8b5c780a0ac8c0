// Starting the sequencer's thread, with no more rights than the program has.
import { on } from 'node:events';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { StoreError } from 'atom-stm';
import type { Opening, Settings } from './protocol.js';

interface Permission {
  has(scope: string, reference?: string): boolean;
}

const PERMISSION_FLAG = /^--(?:(?:experimental[-_])?permission|allow[-_])/;
const FLAG_WITH_PATH = /^--allow[-_]fs[-_]\w+$/;

export async function startSequencer(workerData: Settings): Promise<[Opening, Worker]> {
  checkPermissions(workerData);
  try {
    // The program's other flags may load code into each worker, and Node warns that its SQLite is experimental.
    const execArgv = ['--no-warnings', ...process.execArgv.filter(concernsPermissions)];
    const worker = new Worker(join(__dirname, 'sequencer.cjs'), { workerData, execArgv });
    const opening = await openingOf(worker);
    worker.on('error', (error) => process.emitWarning(lostSequencer(error)));
    worker.unref();
    return [opening, worker];
  } catch (error) {
    throw lostSequencer(error as NodeJS.ErrnoException);
  }
}

export async function exitOf(worker: Worker): Promise<void> {
  if (worker.threadId === -1) return;
  worker.ref();
  await new Promise((resolve) => worker.once('exit', resolve));
}

/** Under `node --watch`, and with some preloaded tools, a worker sends other messages too. */
async function openingOf(worker: Worker): Promise<Opening> {
  for await (const [message] of on(worker, 'message')) if (message?.atomStmOpening) return message.atomStmOpening;
  throw new Error('it has said nothing');
}

function concernsPermissions(flag: string, index: number, flags: readonly string[]): boolean {
  return PERMISSION_FLAG.test(flag) || FLAG_WITH_PATH.test(flags[index - 1] ?? '');
}

/** SQLite opens its files itself, where Node does not look. */
function checkPermissions({ location }: Settings): void {
  const { permission } = process as { permission?: Permission };
  if (permission === undefined) return;
  const lacking = permission.has('worker') ? [] : ['--allow-worker'];
  const files = location.kind === 'sqlite' ? ['', '-wal', '-shm', '-journal'].map((end) => location.address + end) : [];
  for (const access of ['read', 'write']) {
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
