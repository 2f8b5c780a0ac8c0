// How a collection reads and writes through a transaction, and so fills its journal.
import { freed } from '../core/refusals.js';
import { FREED } from '../core/stored.js';
import type { Transaction } from '../core/transaction.js';
import type { VBox } from '../core/vbox.js';
import { REUSE_LIMIT } from '../core/write-set.js';
import { contentFor, placeOf, presenceProbeFor, probeFor } from './entries.js';
import { journalOf } from './journal.js';
import type { Place, Step } from './step.js';

/**
 * Whether the use of `page` need not be logged. Only `outside` could change a local collection under a synchronous attempt,
 * so an exclusive one has nothing to validate or to redo. Whoever watches the attempt still needs the log.
 */
export function isUnlogged(transaction: Transaction, page: VBox): boolean {
  if (!transaction.isExclusive || page.store !== null || transaction.mark !== transaction.unwatchedMark) return false;
  transaction.hasUnlistedReads = true;
  return true;
}

/** Reads a page. If it `counts`, a later change to the page is no conflict, but has the probes and edits checked again. */
export function readPage(transaction: Transaction, page: VBox, counts: boolean): unknown {
  if (!transaction.tracking) return transaction.readCommitted(page);
  const { writes } = transaction;
  const slot = writes.find(page);
  if (slot >= 0) return writes.values[slot] === FREED ? transaction.refuse(freed(page)) : writes.values[slot];
  const value = transaction.readCommitted(page);
  if (counts && !isUnlogged(transaction, page)) journalOf(transaction).logPage(page);
  return value;
}

export function logProbe(transaction: Transaction, step: Step): void {
  // A fork that has read only its parent's pages has no snapshot yet, and the probe will be answered in one.
  const { store } = step.structure.root;
  transaction.takeSnapshot();
  if (store !== null) transaction.bind(store);
  const journal = journalOf(transaction);
  journal.probes.push(step);
  if (mayForget(transaction)) journal.trim();
}

/** Makes a change to a collection. The transaction must be the active one. */
export function makeEdit(transaction: Transaction, step: Step): void {
  if (isUnlogged(transaction, step.structure.root)) {
    step.run();
    journalOf(transaction).noteChanged(step.structure);
  } else {
    const journal = journalOf(transaction).logOverwrites();
    step.run();
    journal.edits.push(step);
    if (mayForget(transaction)) journal.trim();
  }
  transaction.tracing.endEpoch();
  transaction.noteChange(step);
}

/** Counts the value of an entry as read. */
export function logEntryRead(transaction: Transaction, entry: VBox): void {
  if (!transaction.tracking || isUnlogged(transaction, entry)) return;
  const journal = journalOf(transaction);
  const isCommitted = transaction.writes.find(entry) < 0;
  // A box has one mark. An entry that is among the journal's pages stays there, or each switch between that list and the
  // read set would log it again.
  if (transaction.isWatched || journal.hasLogged(entry)) {
    if (isCommitted) journal.logPage(entry);
    logProbe(transaction, probeFor(placeOf(entry) as Place));
  } else if (isCommitted) {
    transaction.logRead(entry);
  }
}

/** Counts it as read that the key of an entry which is in use is there, whatever its value. */
export function logEntryFound(transaction: Transaction, entry: VBox): void {
  if (!transaction.tracking || isUnlogged(transaction, entry)) return;
  const journal = journalOf(transaction);
  const isCommitted = transaction.writes.find(entry) < 0;
  if (isCommitted && !transaction.isWatched && journal.found.length < REUSE_LIMIT) {
    journal.found.push(entry);
    return;
  }
  if (isCommitted) journal.logPage(entry);
  logProbe(transaction, presenceProbeFor(placeOf(entry) as Place));
}

/** Gives an entry that is in use another value. False if the write must be logged as an edit, to keep the order of edits. */
export function tryOverwrite(transaction: Transaction, entry: VBox, stored: unknown): boolean {
  const journal = journalOf(transaction);
  if (journal.hasEdits || transaction.isWatched) return false;
  transaction.write(entry, contentFor(entry, stored));
  journal.hasOverwrites = true;
  transaction.tracing.endEpoch();
  return true;
}

function mayForget({ tracing, store }: Transaction): boolean {
  return tracing.recorder === null && store?.isDurable !== true;
}
