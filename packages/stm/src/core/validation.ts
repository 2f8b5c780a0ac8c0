// Whether what an attempt has read still holds.
import { boxesOf, probesOf } from './edges.js';
import { journalOf } from './journaling.js';
import type { Transaction } from './transaction.js';
import type { VBox } from './vbox.js';
import { hasChanged, newest, type Viewpoint } from './viewpoint.js';

/** What `findChangedRead` finds, or else a page that has changed under its edits. */
export function findConflict(transaction: Transaction, latest: number): VBox | null {
  return findChangedRead(transaction, latest) ?? transaction.journal?.findOutdatedPage(transaction, latest) ?? null;
}

/** A box that it read, or the root of a collection that it probed, which has changed by version `latest`. */
export function findChangedRead(transaction: Transaction, latest: number): VBox | null {
  const { reads, readCount, journal, store } = transaction;
  const { edges } = transaction.tracing;
  for (let index = 0; index < readCount; index++)
    if (hasChanged(reads[index], transaction, latest)) return reads[index];
  return edges.length === 0 && journal === null ? null : findChangedBeyond(transaction, latest, newest(store, latest));
}

function findChangedBeyond(transaction: Transaction, latest: number, now: Viewpoint): VBox | null {
  const suspects = transaction.tracing.edges.filter((set) => !set.holds(now));
  const box = boxesOf(suspects).find((each) => hasChanged(each, transaction, latest));
  return box ?? journalOf(transaction).findChangedProbe(transaction, latest, probesOf(suspects));
}
