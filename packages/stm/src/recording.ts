// The recording interface: all that a package beside this one may use beyond the public API.
// It can record what a call reads and does, check that trace in another transaction, and replay it there.

import { type Box, VersionedBox } from './box.js';
import { whenFull } from './core/commit.js';
import type { HeapStore } from './heap/heap-store.js';
import { SharedHeap } from './heap/shared-heap.js';
import { sharedBoxOf } from './objects/construction.js';
import { FREE_PARTS } from './objects/free.js';

export { prototypeHere } from './codec/realms.js';
export type { Bound, Leaf } from './collections/iteration/leaves.js';
export type { Stretches } from './collections/iteration/stretches.js';
export type { SortBound, SortKey } from './collections/sorted/sort-keys.js';
export { active, ambient, current, isCommuting, runActive, runOutside } from './core/context.js';
export { type Deadline, timeLeft } from './core/limits/deadline.js';
export { needStack } from './core/limits/stack.js';
export { checkOutcome, isAsyncFunction, isThenable, nest } from './core/nesting.js';
export { RETRY } from './core/refusals.js';
export { type Reason, reasonsIn } from './core/tracing.js';
export type { Transaction } from './core/transaction.js';
export type { VBox } from './core/vbox.js';
export { isBuiltIn } from './data/contents.js';
export * from './data/immutables.js';
export { describeError } from './errors.js';
export { type MethodDecorator, methodDecorator } from './objects/methods.js';
export * from './options.js';
export { Buffer, IS_NODE, inspect, warn } from './platform.js';
export * from './portable-traces.js';
export { type AsyncTransaction, awaitsNeedNode } from './run/async/async-transaction.js';
export { type Forked, join, parentEnded, runFork, settle } from './run/async/fork.js';
export { vouchForEffect } from './run/async/origin.js';
export { listenTo, SIGNAL, stopListeningTo } from './run/async/signals.js';
export { checkSynchronous, query, transact } from './run/atomic.js';
export { currentAsync, transactLate } from './run/atomic-async.js';
export { shareCreations } from './run/creations.js';
export { LiveQuery } from './run/live-query.js';
export { stretchesOf } from './tables/row-stretches.js';
export { Recording, traceSoFar } from './traces/call-recording.js';
export { allProbes, allReads, boxesOf, probesOf } from './traces/nested-reads.js';
export { Observations, type Source } from './traces/observations.js';
export { ReadSet } from './traces/read-set.js';
export { Trace } from './traces/trace.js';

/** How a thread tells others that it is at work, and hears that they are. */
export function presenceIn(heap: SharedHeap): Pick<HeapStore, 'owner' | 'isPresent' | 'showPresence'> {
  return SharedHeap.storeOf(heap);
}

export function durabilityOf(heap: SharedHeap): Pick<HeapStore, 'isDurable' | 'isWritable'> {
  return SharedHeap.storeOf(heap);
}

export function isClosed(heap: SharedHeap): boolean {
  return SharedHeap.storeOf(heap).isClosed;
}

/** The part of `heap` that is live data. Only for a transaction that has used it. */
export function liveShareOf(heap: SharedHeap): number {
  return SharedHeap.storeOf(heap).liveShare;
}

/** Like `heap.root(name)`, but gives `undefined` if there is none. */
export function findRoot<T>(heap: SharedHeap, name: string): T | undefined {
  return (SharedHeap.findRoot(heap, name) as Box<T> | undefined)?.get();
}

/** Names the function that frees what a full heap can do without, and returns whether there was any. */
export function whenHeapIsFull(free: (heap: SharedHeap) => boolean): void {
  whenFull((store) => !store.isClosed && free(SharedHeap.ofStore(store)));
}

/** A 32-bit number for a shared box, object or collection, the same in every thread and process. */
export function serialOf(value: object): number | undefined {
  const box = sharedBoxOf(value);
  return box?.store?.numberOf(box);
}

/** Whether `value` is a box, a collection or a shared object, all of whose changes are tracked. */
export function isTransactional(value: object): boolean {
  return value instanceof VersionedBox || FREE_PARTS in value || sharedBoxOf(value) !== undefined;
}

/** The value that this thread has of a shared box, if no commit has replaced it. It takes no snapshot. */
export function cachedValueOf<T>(box: Box<T>): T | undefined {
  const { store, cell, stamp, value } = box as VersionedBox<T>;
  return store !== null && !store.isClosed && Atomics.load(store.stamps, cell) === stamp ? (value as T) : undefined;
}
