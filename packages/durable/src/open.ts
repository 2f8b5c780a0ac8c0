import { atomicAsync, outside, ReadOnlyError, SharedHeap } from 'atom-stm';
import type { ReplicaStore } from './client/replica-store.js';
import { MIGRATIONS_ROOT } from './format/codes.js';
import { type Settings, SharedStatus } from './protocol.js';
import { settingsOf } from './settings.js';
import type { HeapStatus } from './status.js';
import { exitOf, type OpeningControls, startSequencer } from './thread.js';

/** The options of `openHeap`. */
export interface DurableHeapOptions {
  /** Tells the heap from others in the same database; `'default'` by default. */
  readonly name?: string;
  /** The size of the heap, from 1 MiB to 4 GiB; 1 GiB by default. Commits may add data up to three quarters of it. */
  readonly maxBytes?: number;
  /** How many milliseconds `sync()`, and a commit with no `timeout` of its own, wait for the database; 10,000 by default. */
  readonly timeout?: number;
  /** Follows the heap and stores nothing, so it needs only the right to read. It never makes a heap. */
  readonly readOnly?: boolean;
  /** `false` makes a missing file or heap a `StoreError`, in place of an empty heap. */
  readonly create?: boolean;
  /** Each runs once for the heap, in order, as a transaction. Only ever add to the end of the list. */
  readonly migrations?: readonly ((heap: DurableHeap) => unknown)[];
  /** Calls the opening off, which then rejects with the signal's reason. It has no effect on a heap that is open. */
  readonly signal?: AbortSignal;
  /** Hears what share of the heap has been loaded, in rising steps from 0 to 1. If it throws, so does the opening. */
  readonly onProgress?: (share: number) => void;
}

/** `AsyncDisposable`, in a form that also compiles for a program whose `lib` has no `Symbol.asyncDispose`. */
type AsyncClosable = {
  [Key in SymbolConstructor extends { readonly asyncDispose: infer Dispose extends symbol }
    ? Dispose
    : never]: () => Promise<void>;
};

/** A `SharedHeap` whose commits are kept in a database, and seen by every process that has it open. */
export interface DurableHeap extends SharedHeap, AsyncClosable {
  /** Returns how it stands with the database, with no I/O, for a health check. */
  status(): HeapStatus;
  /** Collects, takes a checkpoint and trims the whole log. Once closed, a SQLite file then has no trace of deleted data. */
  compact(): Promise<void>;
  /** Lets this thread's transactions finish and detaches it, also through `await using`. The last thread closes the database. */
  close(): Promise<void>;
}

/** Opens the heap in a SQLite file or at a `postgres://` URL, making it if there is none, and loads all of it. */
export async function openHeap(location: string | URL, options?: DurableHeapOptions): Promise<DurableHeap> {
  const settings = settingsOf(location, options);
  const migrations = [...(options?.migrations ?? [])];
  return outside(async () => {
    const heap = await openWith(settings, options ?? {});
    try {
      await migrate(heap, migrations, options ?? {});
      return heap;
    } catch (error) {
      await heap.close();
      throw error;
    }
  });
}

export async function openWith(settings: Settings, controls: OpeningControls): Promise<DurableHeap> {
  const [handle, worker] = await startSequencer(settings, controls);
  const sharedStatus = new Float64Array(handle.replica.sharedStatus);
  const heap = SharedHeap.attach(handle);
  const store = SharedHeap.storeOf(heap) as ReplicaStore;
  const close = async (): Promise<void> => {
    SharedHeap.prototype.close.call(heap);
    await store.closed;
    // libsql keeps a file open until its thread ends.
    if (settings.location.kind === 'sqlite' && sharedStatus[SharedStatus.IsClosed] === 1) await exitOf(worker);
  };
  const status = (): HeapStatus => store.status();
  const compact = (): Promise<void> => outside(() => store.compact());
  const methods = { status, compact, close, [Symbol.asyncDispose ?? 'close']: close };
  for (const key of Reflect.ownKeys(methods))
    Object.defineProperty(heap, key, { value: Reflect.get(methods, key), configurable: true, writable: true });
  return heap as DurableHeap;
}

/** Runs those of `migrations` that `heap` has not had, each in a transaction that also counts it. */
async function migrate<Heap extends SharedHeap>(
  heap: Heap,
  migrations: readonly ((heap: Heap) => unknown)[],
  { signal, readOnly }: { readonly signal?: AbortSignal; readonly readOnly?: boolean },
): Promise<void> {
  const count = (): number => SharedHeap.findRoot<number>(heap, MIGRATIONS_ROOT)?.get() ?? 0;
  const runNext = async (): Promise<void> => {
    // Another process may have been quicker.
    const done = count();
    if (done >= migrations.length) return;
    await migrations[done](heap);
    heap.root(MIGRATIONS_ROOT, () => 0);
    SharedHeap.findRoot<number>(heap, MIGRATIONS_ROOT)?.set(done + 1);
  };
  while (count() < migrations.length) {
    if (readOnly) throw notMigrated(count(), migrations.length);
    await atomicAsync(runNext, { signal });
  }
}

function notMigrated(had: number, known: number): ReadOnlyError {
  return new ReadOnlyError(
    `The heap has had ${had} of these ${known} migrations, and readOnly forbids the rest. Open it for writing first.`,
  );
}
