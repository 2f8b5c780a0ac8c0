// What transactions queue for, and have priority over: boxes, keys of collections, and whole collections by their roots.

import type { Transaction } from '../../core/transaction.js';
import { BoxKind, type VBox } from '../../core/vbox.js';
import { editsOf, journalIfAny } from '../../journal/journal.js';
import type { Step } from '../../journal/step.js';

export function subjectsOf(boxes: readonly VBox[], steps: readonly Step[]): object[] {
  return [...new Set([...boxes, ...steps.map((step) => step.subject())])];
}

/** What an attempt has conflicted over, given the box that its validation has named. */
export function subjectOfConflict(transaction: Transaction, box: VBox): object {
  return journalIfAny(transaction)?.changedProbe?.subject() ?? box;
}

/** What an attempt means to write. */
export function ownWrites(transaction: Transaction): object[] {
  const { writes } = transaction;
  const boxes = writes.boxes.slice(0, writes.count).filter((box) => box.kind !== BoxKind.SelfValidated);
  return subjectsOf(boxes, editsOf(transaction));
}

/** Every subject that the attempt's writes may change: also pages, and the roots of the collections that it edits. */
export function disturbedBy(transaction: Transaction): object[] {
  const { writes } = transaction;
  const edits = editsOf(transaction);
  return subjectsOf([...writes.boxes.slice(0, writes.count), ...edits.map(({ structure }) => structure.root)], edits);
}
