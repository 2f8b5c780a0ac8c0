// All that the package of durable heaps may use beyond the public API. With it, that package turns an attempt into a
// record, and applies records to a replica. Nothing here tells how a heap or a collection is laid out.

// biome-ignore-all assist/source/organizeImports: the names are grouped by purpose.

// Boxes, and values in their stored form.
export { VersionedBox } from './box.js';
export { copyOnRead } from './codec/admit.js';
export { bytesOf } from './codec/binary.js';
export { type Fields, setOwn } from './codec/records.js';
export { CopyOnRead, FREED } from './core/stored.js';
export { BoxKind, type VBox } from './core/vbox.js';
export { sharedBoxOf } from './objects/construction.js';
export { NO_CELL, sizeOf, valueTypeNamed, valueTypeOf } from './replication/values.js';

// The contents of collections, by key.
export { encodeParts } from './collections/sorted/compound-keys.js';
export { fromTreeKey, typeOfTreeKey } from './collections/sorted/sort-keys.js';
export type { Step } from './journal/step.js';
export { applyEdit, type Edit, emptyRootOf, forEachEntry, isSorted, sortedKeyTypeOf } from './replication/trees.js';
export type { Tree } from './building/tree-builder.js';

// What an attempt has read and changed, and who waits for its commit.
export type { Caller, Lease, Sent } from './core/store.js';
export type { Transaction } from './core/transaction.js';
export { type AttemptListener, createdAmong, protectLocalReads, reportAttempt } from './replication/attempts.js';

// A replica: making one, filling it in bulk, and the two ways to be attached to it.
export { attachToReplicasBy, formatReplica } from './heap/attachments.js';
export { TreeBuilder } from './building/tree-builder.js';
export type { HeapBuilder } from './heap/builder.js';
export type { Reservation } from './heap/commits/committer.js';
export { CommittingStore } from './replication/committing-store.js';
export { ReadingStore } from './replication/reading-store.js';

// The thread's own services.
export { runOutside } from './core/context.js';
export { describeError } from './errors.js';
export { collectGarbage } from './platform.js';
export { listenTo, stopListeningTo } from './run/async/signals.js';
