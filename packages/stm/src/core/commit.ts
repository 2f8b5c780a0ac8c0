// Committing an attempt. The cases are functions of their own, so that V8 inlines the one that a program uses.

import { HeapFullError, UsageError } from '../errors.js';
import { performance } from '../platform.js';
import type { CollectionLog } from './collection-log.js';
import { runActive } from './context.js';
import { priorityMsFor, timeLeft } from './limits/deadline.js';
import type { Sent, Store } from './store.js';
import { Commute } from './stored.js';
import { applyChanges, Transaction } from './transaction.js';
import { findConflict } from './validation.js';
import { describeBox, type VBox } from './vbox.js';
import { inFlight, waitForReadersOf } from './versions/in-flight.js';
import { fillReserve } from './versions/interleaving.js';
import { localBoxes } from './versions/local.js';
import { giveUpReserves, reviewReserves } from './versions/snapshots.js';
import { WriteSet } from './write-set.js';

/** Whether no other transaction can have written what this one has read, as in synchronous code on local boxes. */
export function isAlone({ store, snapshots }: Transaction): boolean {
  return store === null && snapshots === null;
}

export function commitAlone(transaction: Transaction): null {
  if (!settleWrites(transaction)) return null;
  fillReserve();
  writeLocalBoxes(transaction);
  return null;
}

/** Publishes the writes of any transaction. Returns the box that prevents it, or null on success. */
export function commit(transaction: Transaction): VBox | null {
  if (!settleWrites(transaction)) {
    transaction.store?.noteReader(transaction.snapshot);
    return null;
  }
  const conflict = commitValidating(transaction);
  const { collections } = transaction;
  return conflict !== null && collections?.needsRedoing ? commitRedoing(transaction, collections) : conflict;
}

/** Starts the commit of an asynchronous attempt that writes to a durable store. Null for any other. */
export function send(transaction: Transaction, signal: AbortSignal | undefined): Promise<Sent> | null {
  const { store, writes } = transaction;
  if (store?.send === undefined) return null;
  if (transaction.tracing.recorder !== null) transaction.tracing.dismissRecordings(null);
  let local: VBox | undefined;
  let writesStore = false;
  for (let slot = 0; slot < writes.count; slot++) {
    if (writes.boxes[slot].store === null) local ??= writes.boxes[slot];
    else writesStore = true;
  }
  if (!writesStore) return null;
  if (local !== undefined) throw writesBoth(local);
  return new Promise((end) => store.send?.(transaction, [{ deadline: transaction.deadline, signal, end }]));
}

/** Ends what `send` has started, as `commit` would have. */
export function conclude(transaction: Transaction, sent: Sent): VBox | null {
  const store = transaction.store as Required<Store>;
  try {
    return store.conclude(transaction, sent);
  } catch (error) {
    throw afterMakingRoom(store, error);
  }
}

function writesBoth(local: VBox): UsageError {
  return new UsageError(
    `This atomicAsync() writes to a durable heap and to ${describeBox(local)} of this thread. It cannot do both at once, ` +
      'and wrote nothing. Make the local change in afterCommit(), keep that data in the heap too, or use atomic(), which blocks.',
  );
}

/**
 * Gets the writes ready, and returns whether there are any. Whatever can fail is done here: once the store has committed,
 * the local writes must follow.
 */
function settleWrites(transaction: Transaction): boolean {
  if (transaction.tracing.recorder !== null) transaction.tracing.dismissRecordings(null);
  if (inFlight.size > 0) waitForReadersOf(transaction.writes.boxes.slice(0, transaction.writes.count));
  if (transaction.hasCommutes) applyLocalCommutes(transaction.writes);
  return transaction.writes.count > 0;
}

function commitValidating(transaction: Transaction): VBox | null {
  const { writes, store } = transaction;
  let localWrites = 0;
  for (let slot = 0; slot < writes.count; slot++) if (writes.boxes[slot].store === null) localWrites++;
  const writesStore = localWrites < writes.count;

  const mayBeStale = transaction.localSnapshot !== localBoxes.clock || (store !== null && !writesStore);
  // Even a synchronous attempt may be stale, after waiting for a durable commit that read the local boxes it writes.
  if (mayBeStale && (transaction.snapshots !== null || store?.isDurable)) {
    const conflict = findConflict(transaction, store === null ? 0 : store.latest());
    if (conflict !== null) return conflict;
  }
  transaction.snapshots?.stayLocal();
  if (localWrites > 0) fillReserve();
  if (writesStore) {
    const conflict = commitToStore(transaction, store as Store);
    if (conflict !== null) return conflict;
  } else {
    store?.noteReader(transaction.snapshot);
  }
  if (localWrites > 0) writeLocalBoxes(transaction);
  return null;
}

/** Has the collections make their changes again on the newest state, for as long as nothing else is in the way. */
function commitRedoing(transaction: Transaction, collections: CollectionLog): VBox | null {
  const { store, writes } = transaction;
  try {
    for (let round = 0, start = performance.now(); ; round++) {
      const conflict = collections.redo();
      if (conflict !== null) return conflict;
      applyLocalCommutes(writes);
      const outcome = commitValidating(transaction);
      if (outcome === null || !collections.needsRedoing) return outcome;
      timeLeft(transaction.deadline);
      // Without the lease, short commits to neighbouring keys could overtake this one for ever.
      const now = performance.now();
      if (round > 0) store?.lease.tryTake(collections, priorityMsFor(now - start), null);
      start = now;
    }
  } finally {
    store?.lease.release(collections);
  }
}

function commitToStore(transaction: Transaction, store: Store): VBox | null {
  reviewReserves();
  try {
    return store.commit(transaction, findConflict);
  } catch (error) {
    if (error instanceof HeapFullError && giveUpReserves(store)) return commitToStore(transaction, store);
    throw afterMakingRoom(store, error);
  }
}

/**
 * If the heap is full and room can be made, turns the error into one that leads to another attempt. This attempt cannot use
 * the room, since its snapshot keeps what is freed.
 */
function afterMakingRoom(store: Store, error: unknown): unknown {
  const hasRoom = error instanceof HeapFullError && error.heldByThread === undefined && makeRoom(store);
  return hasRoom ? new HeapFullError(error.message, undefined, true) : error;
}

let makeRoom = (_store: Store): boolean => false;

/** Sets the function that frees what a full store can do without. That function returns whether it freed anything. */
export function whenFull(free: (store: Store) => boolean): void {
  makeRoom = free;
}

function applyLocalCommutes({ boxes, values, count }: WriteSet): void {
  for (let slot = 0; slot < count; slot++) {
    const box = boxes[slot];
    const value = values[slot];
    if (box.store === null && value instanceof Commute) values[slot] = applyChanges(box, value.since(null), box.value);
  }
}

function writeLocalBoxes({ writes, collections, snapshots }: Transaction): void {
  const { boxes, values, count } = writes;
  collections?.beforeLocalCommit();
  snapshots?.stopReading();
  localBoxes.clock++;
  for (let slot = 0; slot < count; slot++) if (boxes[slot].store === null) localBoxes.write(boxes[slot], values[slot]);
}

const scratch = /* @__PURE__ */ new Transaction(/* @__PURE__ */ new WriteSet(null), false);

/** Runs `body`, which uses only local boxes that nobody else has seen, and makes what it writes their first values. */
export function changeUnseen(body: () => void): void {
  const { writes } = scratch;
  scratch.begin(false, true, null, null);
  try {
    runActive(scratch, body);
    applyLocalCommutes(writes);
    scratch.collections?.beforeLocalCommit();
    for (let slot = 0; slot < writes.count; slot++) writes.boxes[slot].value = writes.values[slot];
  } finally {
    scratch.end();
  }
}
