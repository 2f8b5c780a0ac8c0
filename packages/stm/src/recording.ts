// What packages/memo needs of the engine beyond the public API: to record what a call reads and does, to check that trace in
// another transaction, and to replay it there. Helpers that have nothing to do with recording are in support.ts.

import type { Box, VersionedBox } from './box.js';
import { whenFull } from './core/commit.js';
import type { HeapStore } from './heap/heap-store.js';
import { SharedHeap } from './heap/shared-heap.js';

// Which transaction the running code is in.

export { active, ambient, current, isCommuting, runActive, runOutside } from './core/context.js';
export type { Transaction } from './core/transaction.js';
export type { AsyncTransaction } from './run/async/async-transaction.js';
export { vouchForEffect } from './run/async/origin.js';

// Running a call: as a transaction, as a nested level, as a fork, or again after each change.

export { runCallFork } from './call-fork.js';
export { timeLeft } from './core/limits/deadline.js';
export { checkOutcome, nest } from './core/nesting.js';
export { type Forked, join, parentEnded, settle } from './run/async/fork.js';
export { listLocalReads, transact } from './run/atomic.js';
export { currentAsync, transactLate } from './run/atomic-async.js';
export { LiveQuery } from './run/live-query.js';

// Recording a call. Its trace is checked by versions, and its observations by values.

export type { Reason } from './core/tracing.js';
export { shareCreations } from './run/creations.js';
export { Recording } from './traces/call-recording.js';
export { Observations, type Source } from './traces/observations.js';
export { Trace } from './traces/trace.js';

// Reading a collection a stretch at a time.

export type { Bound } from './collections/iteration/leaves.js';
export type { Stretches } from './collections/iteration/stretches.js';
export { stretchesOf } from './tables/row-stretches.js';

// Keeping traces in a heap, for other threads.

export { fromPortable, type PortableTrace, type ReadGraph, SharedReadSets, toPortable } from './portable-traces.js';

/**
 * What a shared cache asks of its heap: whether it takes more entries, and which threads are still at work on one.
 * `liveShare`, the part of the heap that is live data, is only for a transaction that has used the heap.
 */
export function heapStatusOf(
  heap: SharedHeap,
): Pick<HeapStore, 'isClosed' | 'isDurable' | 'isWritable' | 'liveShare' | 'owner' | 'isPresent' | 'showPresence'> {
  return SharedHeap.storeOf(heap);
}

/** Like `heap.root(name)`, but gives `undefined` if there is none. */
export function findRoot<T>(heap: SharedHeap, name: string): T | undefined {
  return (SharedHeap.findRoot(heap, name) as Box<T> | undefined)?.get();
}

/** When a commit finds a heap full, `free` drops what the heap can do without, and returns whether there was any. */
export function whenHeapIsFull(free: (heap: SharedHeap) => boolean): void {
  whenFull((store) => !store.isClosed && free(SharedHeap.ofStore(store)));
}

/** This thread's decoded value of a shared box, unless a commit has replaced that value. Takes no snapshot. */
export function cachedValueOf<T>(box: Box<T>): T | undefined {
  const { store, cell, stamp, value } = box as VersionedBox<T>;
  return store !== null && !store.isClosed && Atomics.load(store.stamps, cell) === stamp ? (value as T) : undefined;
}
