// Whether a transaction adds data. The room that it takes does not tell, since pages may split when entries are only moved.
import type { Tree } from '../building/tree-builder.js';
import { FREED } from '../core/stored.js';
import type { Transaction } from '../core/transaction.js';
import { BoxKind, type VBox } from '../core/vbox.js';
import { FreedError } from '../errors.js';
import { readThrough, ViewpointReader } from '../journal/page-reader.js';
import type { Step } from '../journal/step.js';
import { editOf, forEachEntry, lookUp } from './trees.js';
import { PART_BYTES, sizeOf } from './values.js';

/** The keys of a tree that are edited, or null for all. */
type Edited = { readonly tree: Tree; keys: Set<unknown> | null };

export function addsData(transaction: Transaction, edits: readonly Step[]): boolean {
  const { writes, snapshot } = transaction;
  let growth = 0;
  for (let slot = 0; slot < writes.count; slot++) {
    const box = writes.boxes[slot];
    if (box.kind === BoxKind.SelfValidated) continue;
    if (writes.values[slot] !== FREED) growth += weighBox(writes.values[slot], box.kind);
    growth -= unlessFreed(() => weighBox(box.store?.read(box, snapshot), box.kind));
  }
  const [before, after] = [0, writes.count].map((slots) => new ViewpointReader(transaction, slots, true));
  for (const edited of byTree(edits)) {
    const weighIn = (pageReader: ViewpointReader): number =>
      unlessFreed(() => readThrough(pageReader, () => weigh(edited)));
    growth += weighIn(after) - weighIn(before);
  }
  return growth > 0;
}

/** An item weighs the same in any collection: a queue's link to the next does not count, nor does an array's index. */
function weighBox(stored: unknown, kind: BoxKind): number {
  return sizeOf(stored) - (kind === BoxKind.Node ? 2 * PART_BYTES : 0);
}

function weighEntry(key: unknown, value: unknown): number {
  return sizeOf(key) + sizeOf(value) - PART_BYTES;
}

function byTree(edits: readonly Step[]): Iterable<Edited> {
  const trees = new Map<VBox, Edited>();
  for (const edit of edits) {
    const tree = edit.structure as Tree;
    const edited = trees.get(tree.root) ?? { tree, keys: new Set() };
    trees.set(tree.root, edited);
    if (editOf(edit) === 'set' || editOf(edit) === 'remove') edited.keys?.add(edit.a);
    else edited.keys = null;
  }
  return trees.values();
}

function weigh({ tree, keys }: Edited): number {
  let weight = 0;
  const add = (key: unknown, value: unknown): void => {
    weight += weighEntry(key, value);
  };
  if (keys === null) forEachEntry(tree, add);
  else for (const key of keys) for (const value of lookUp(tree, key)) add(key, value);
  return weight;
}

/** 0 for what is freed, or is yet to be made. */
function unlessFreed(measure: () => number): number {
  try {
    return measure();
  } catch (error) {
    if (error instanceof FreedError) return 0;
    throw error;
  }
}
