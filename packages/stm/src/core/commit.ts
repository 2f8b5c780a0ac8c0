// Committing an attempt. The cases are functions of their own, so that V8 inlines the one that a program uses.
import { HeapFullError } from '../errors.js';
import { localBoxes } from './local.js';
import { fillReserve, giveUpReserves, reviewReserves } from './snapshots.js';
import type { Store } from './store.js';
import { Commute } from './stored.js';
import type { Transaction } from './transaction.js';
import { applyChanges } from './values.js';
import type { VBox } from './vbox.js';
import type { WriteSet } from './write-set.js';

/** Publishes the writes of `transaction`. Returns the box that prevents it, or null on success. */
export function commit(transaction: Transaction): VBox | null {
  if (transaction.recorder !== null) transaction.dismissRecordings(null);
  const { writes, store } = transaction;
  if (writes.count === 0) {
    store?.noteReader(transaction.snapshot);
    return null;
  }
  // Whatever can fail comes first: once the store has committed, the local writes must follow.
  if (transaction.hasCommutes) applyLocalCommutes(writes);
  // Nothing else can have written a local box while synchronous code ran.
  if (store !== null || transaction.snapshots !== null) return commitValidating(transaction);
  fillReserve();
  writeLocalBoxes(writes);
  return null;
}

function commitValidating(transaction: Transaction): VBox | null {
  const { writes, store } = transaction;
  let localWrites = 0;
  for (let slot = 0; slot < writes.count; slot++) if (writes.boxes[slot].store === null) localWrites++;
  const writesStore = localWrites < writes.count;

  const mayBeStale = transaction.localSnapshot !== localBoxes.clock || (store !== null && !writesStore);
  if (transaction.snapshots !== null && mayBeStale) {
    const conflict = transaction.findConflict(store === null ? 0 : store.latest());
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
  if (localWrites > 0) writeLocalBoxes(writes);
  return null;
}

function commitToStore(transaction: Transaction, store: Store): VBox | null {
  reviewReserves();
  try {
    return store.commit(transaction);
  } catch (error) {
    if (error instanceof HeapFullError && giveUpReserves(store)) return store.commit(transaction);
    throw error;
  }
}

function applyLocalCommutes({ boxes, values, count }: WriteSet): void {
  for (let slot = 0; slot < count; slot++) {
    const box = boxes[slot];
    const value = values[slot];
    if (box.store === null && value instanceof Commute) values[slot] = applyChanges(box, value.since(null), box.value);
  }
}

function writeLocalBoxes({ boxes, values, count }: WriteSet): void {
  localBoxes.clock++;
  for (let slot = 0; slot < count; slot++) if (boxes[slot].store === null) localBoxes.write(boxes[slot], values[slot]);
}
