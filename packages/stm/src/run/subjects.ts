// What transactions queue for, and have priority over: boxes, keys of collections, and whole collections by their roots.
import type { Step } from '../core/step.js';
import type { Transaction } from '../core/transaction.js';
import { BoxKind, type VBox } from '../core/vbox.js';

export function subjectsOf(boxes: readonly VBox[], steps: readonly Step[]): object[] {
  return [...new Set([...boxes, ...steps.map((step) => step.subject())])];
}

/** What an attempt means to write. */
export function ownWrites({ writes, journal }: Transaction): object[] {
  const boxes = writes.boxes.slice(0, writes.count).filter((box) => box.kind !== BoxKind.Page);
  return subjectsOf(boxes, journal?.edits ?? []);
}

/** Everything of others' that its writes may disturb. */
export function disturbedBy({ writes, journal }: Transaction): object[] {
  const edits = journal?.edits ?? [];
  return subjectsOf([...writes.boxes.slice(0, writes.count), ...edits.map(({ structure }) => structure.root)], edits);
}
