// How a collection reads and writes through a transaction, and so fills its journal.
import { Journal } from './journal.js';
import { freed } from './refusals.js';
import type { Step } from './step.js';
import { FREED } from './stored.js';
import type { Transaction } from './transaction.js';
import type { VBox } from './vbox.js';

export function journalOf(transaction: Transaction): Journal {
  transaction.journal ??= (transaction.spareJournal ?? new Journal()).begin();
  return transaction.journal;
}

/** Like a read, but the page counts only for noticing that probes and edits need another look, and only if it `counts`. */
export function readPage(transaction: Transaction, page: VBox, counts: boolean): unknown {
  if (!transaction.tracking) return transaction.readCommitted(page);
  const { writes } = transaction;
  const slot = writes.find(page);
  if (slot >= 0) return writes.values[slot] === FREED ? transaction.refuse(freed(page)) : writes.values[slot];
  const value = transaction.readCommitted(page);
  if (counts) journalOf(transaction).logPage(page);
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
  step.run();
  const journal = journalOf(transaction);
  journal.edits.push(step);
  if (mayForget(transaction)) journal.trim();
  transaction.noteEdit(step);
}

function mayForget({ tracing, store }: Transaction): boolean {
  return tracing.recorder === null && store?.isDurable !== true;
}
