// The database of `--store`. Its location may hold a password, and so stays out of the settings, which are printed.
import { randomUUID } from 'node:crypto';
import { type SharedHeap, StmError } from 'atom-stm';
import type { DurableHeap } from 'atom-stm/durable';
import { BenchmarkError } from '../errors.js';
import { discardDesign, HEAP_BYTES } from '../model/design.js';

export type Database = 'SQLite' | 'PostgreSQL';

/** Where the processes of one run find their heap. */
export interface Store {
  readonly location: string;
  readonly heapName: string;
}

export function databaseAt(location: string): Database {
  return /^postgres(ql)?:\/\//i.test(location) ? 'PostgreSQL' : 'SQLite';
}

/** Names a heap that no other run or program has, so that nothing in the database is read or overwritten. */
export function newStore(location: string): Store {
  return { location, heapName: `stmbench7-${randomUUID()}` };
}

export async function openStore({ location, heapName }: Store): Promise<DurableHeap> {
  const { openHeap } = await import('atom-stm/durable');
  return explaining('open', () => openHeap(location, { name: heapName, maxBytes: HEAP_BYTES }));
}

/** Waits until this process sees what all the others have committed. */
export function catchUp(heap: SharedHeap): Promise<void> {
  return explaining('read', () => heap.sync());
}

/** Runs a job on the store's heap, and then empties and closes that, also if the job fails. */
export async function withStore<T>(store: Store, job: (heap: SharedHeap) => Promise<T>): Promise<T> {
  const heap = await openStore(store);
  try {
    return await job(heap);
  } finally {
    // A failure here must hide neither the job's result nor its error.
    await discardDesign(heap).catch(({ message }: Error) =>
      console.error(`warning: the heap ${store.heapName} could not be emptied: ${message}`),
    );
    await heap.close();
  }
}

async function explaining<T>(verb: string, action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    throw error instanceof StmError ? new BenchmarkError(`cannot ${verb} the --store: ${error.message}`) : error;
  }
}
