// The recording interface: all that a package beside this one may use beyond the public API.
// It can record what a call reads and does, check that trace in another transaction, and replay it there.
import { SharedHeap } from './heap/shared-heap.js';
import { sharedBoxOf } from './objects/construction.js';

export { active, ambient, current, runOutside } from './core/context.js';
export { type Deadline, timeLeft } from './core/deadline.js';
export { checkOutcome, isAsyncFunction, nest } from './core/nesting.js';
export { type Equals, Observations } from './core/observations.js';
export {
  fromPortable,
  fromPortableStep,
  type PortableStep,
  type PortableTrace,
  toPortable,
  toPortableStep,
} from './core/portable.js';
export { Recording, traceSoFar } from './core/recording.js';
export { needStack } from './core/stack.js';
export { Trace } from './core/trace.js';
export type { Transaction } from './core/transaction.js';
export { checkDecorated, type MethodDecorator } from './objects/decorators.js';
export * from './options.js';
export type { AsyncTransaction } from './run/async-transaction.js';
export { transact } from './run/atomic.js';
export { currentAsync } from './run/atomic-async.js';
export { type Forked, join, parentEnded, runFork, settle } from './run/fork.js';
export { vouchForEffect } from './run/origin.js';

/** Whether the thread with this `threadId` is still attached to `heap`. */
export function isAttached(heap: SharedHeap, threadId: number): boolean {
  return SharedHeap.storeOf(heap).threads.isAttached(threadId);
}

export function isClosed(heap: SharedHeap): boolean {
  return SharedHeap.storeOf(heap).isClosed;
}

/** A 32-bit number for a shared box, object or collection, the same in every thread. */
export function serialOf(value: object): number | undefined {
  const box = sharedBoxOf(value);
  return box?.store == null ? undefined : box.serial;
}
