// Whether what an attempt has read still holds.
import type { NestedReadSet } from './tracing.js';
import type { Transaction } from './transaction.js';
import type { VBox } from './vbox.js';
import { hasChanged, newest } from './versions/viewpoint.js';

/** A read that has changed by version `latest`, or else a box that has changed under a collection's changes, or null. */
export function findConflict(transaction: Transaction, latest: number): VBox | null {
  return findChangedRead(transaction, latest) ?? transaction.collections?.findOutdatedChange(latest) ?? null;
}

/** A box that the attempt read and that has changed by version `latest`, or the root of a collection with a changed answer. */
export function findChangedRead(transaction: Transaction, latest: number): VBox | null {
  if (transaction.hasUnlistedReads && transaction.snapshots !== null) listOverwrittenReads(transaction);
  const { reads, readCount, collections } = transaction;
  for (let index = 0; index < readCount; index++) {
    const box = reads[index];
    if (!hasChanged(box, transaction, latest)) continue;
    const conflict = collections === null ? box : collections.conflictOver(box, latest);
    if (conflict !== null) return conflict;
  }
  const conflict =
    transaction.tracing.nestedReadSets.length === 0 ? null : findChangedNestedReadSet(transaction, latest);
  return conflict ?? collections?.findChangedAnswer(latest) ?? null;
}

/** An unwatched attempt has let others commit, through `outside`. It finds its reads among the boxes that they wrote. */
function listOverwrittenReads(transaction: Transaction): void {
  for (let period = transaction.snapshots?.local ?? null; period !== null; period = period.next) {
    for (const box of period.bodies?.keys() ?? []) {
      if (box.readBy !== transaction.unwatchedMark) continue;
      box.readBy = 0;
      transaction.reads[transaction.readCount++] = box;
    }
  }
}

function findChangedNestedReadSet(transaction: Transaction, latest: number): VBox | null {
  const now = newest(transaction.store, latest);
  const seen = new Set<NestedReadSet>();
  for (const nestedReadSet of transaction.tracing.nestedReadSets) {
    const conflict = nestedReadSet.findChanged(transaction, now, seen);
    if (conflict !== null) return conflict;
  }
  return null;
}

/** Whether a shared box exists in the attempt's snapshot. Reading it would not tell: a newer box shows its first version. */
export function isInSnapshot(box: VBox, transaction: Transaction): boolean {
  const { store } = box;
  return (
    store !== null && transaction.enter(store) && store.versionAt(box, transaction.snapshot) <= transaction.snapshot
  );
}
