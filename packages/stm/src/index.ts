import './copies.js';

export { type Box, type BoxOptions, box } from './box.js';
export type { CollectionOptions, MapOptions } from './collections/creation.js';
export { TxArray } from './collections/tx-array.js';
export { TxMap } from './collections/tx-map.js';
export { TxQueue, type TxQueueOptions } from './collections/tx-queue.js';
export { TxSet } from './collections/tx-set.js';
export { type RangeOptions, TxSortedMap } from './collections/tx-sorted-map.js';
export {
  AttachError,
  ConstraintError,
  DurabilityError,
  FreedError,
  HeapFullError,
  HookError,
  MaxAttemptsError,
  OptionError,
  ReadOnlyError,
  StmError,
  StoreError,
  TimeoutError,
  TransactionEndedError,
  UnshareableError,
  UsageError,
} from './errors.js';
export { freezeValues } from './freezing.js';
export type { HeapShare, HeapUsage } from './heap/memory/breakdown.js';
export type { HeapStats } from './heap/memory/usage.js';
export { type HeapHandle, SharedHeap, type SharedHeapOptions } from './heap/shared-heap.js';
export { Boxed } from './objects/boxed.js';
export type { BoxedOptions } from './objects/boxed-options.js';
export { decorate } from './objects/decorate.js';
export { Atomic, Shared } from './objects/decorators.js';
export type { AtomicAsyncOptions } from './run/async/interruption.js';
export { atomic, orElse } from './run/atomic.js';
export { atomicAsync, orElseAsync } from './run/atomic-async.js';
export type { AtomicOptions } from './run/attempts.js';
export { bindTransaction, outside } from './run/context.js';
export { type ConflictEvent, type TransactionStats, transactionStats } from './run/diagnostics.js';
export { retry, retryFor } from './run/retry.js';
export { afterCommit, afterRollback, beforeCommit } from './run/side-effects.js';
export { untracked } from './run/untracked.js';
export type { TxTableOptions } from './tables/definitions.js';
export { Invariant } from './tables/invariant.js';
export type { ListOptions } from './tables/listing.js';
export { TxTable } from './tables/tx-table.js';
export { type Plain, toJS } from './to-js.js';
