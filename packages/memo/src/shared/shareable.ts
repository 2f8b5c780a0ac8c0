import {
  type AtomicOptions,
  DurabilityError,
  FreedError,
  HeapFullError,
  type SharedHeap,
  StoreError,
  TimeoutError,
  UnshareableError,
} from '@atom-stm/stm';
import { heapStatusOf, runOutside, transact } from '@atom-stm/stm/recording';

/** A cache only saves work, so a call does not wait long for a database to store an entry or a claim. */
const DURABLE_OPTIONS = { timeout: 1000 };
const REFUSALS = [UnshareableError, HeapFullError, FreedError, DurabilityError, StoreError, TimeoutError];

/** Whether the running transaction is a cache's own. If that finds the heap full, no cache is emptied for it. */
export let isCaching = false;

export function independently<T>(body: () => T, options?: AtomicOptions): T {
  return runOutside(() => transact(body, options));
}

/** Runs `body` as an independent transaction. `undefined` if `heap` refuses its data: a cache must not fail a call. */
export function ifShareable<T>(heap: SharedHeap, body: () => T): T | undefined {
  const { isDurable, isWritable } = heapStatusOf(heap);
  if (isDurable && !isWritable) return undefined;
  const wasCaching = isCaching;
  isCaching = true;
  try {
    return independently(body, isDurable ? DURABLE_OPTIONS : undefined);
  } catch (error) {
    if (REFUSALS.some((Refusal) => error instanceof Refusal)) return undefined;
    throw error;
  } finally {
    isCaching = wasCaching;
  }
}
