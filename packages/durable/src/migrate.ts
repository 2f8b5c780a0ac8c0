import { atomicAsync, ReadOnlyError, SharedHeap } from 'atom-stm';
import { MIGRATIONS_ROOT } from './format/codes.js';

/** Runs those of `migrations` that `heap` has not had, each in a transaction that also counts it. */
export async function migrate<Heap extends SharedHeap>(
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
