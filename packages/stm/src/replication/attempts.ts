// What an attempt on a replica has read and changed, told by box and by key, with no pages.
import type { Tree } from '../building/tree-builder.js';
import { freedAtBirth } from '../codec/encoder.js';
import { sampleKey, type TreeNode } from '../collections/sorted/b-tree.js';
import { typeOfTreeKey } from '../collections/sorted/sort-keys.js';
import { freed } from '../core/refusals.js';
import type { Store } from '../core/store.js';
import { Commute, FREED } from '../core/stored.js';
import { applyChanges, type Transaction } from '../core/transaction.js';
import { findChangedRead } from '../core/validation.js';
import { BoxKind, type VBox, View } from '../core/vbox.js';
import { type InFlight, inFlight } from '../core/versions/in-flight.js';
import { hasChanged, newest } from '../core/versions/viewpoint.js';
import { UsageError } from '../errors.js';
import { editsOf, journalIfAny } from '../journal/journal.js';
import { readThrough, ViewpointReader } from '../journal/page-reader.js';
import type { Step } from '../journal/step.js';
import { allProbes, allReads } from '../traces/nested-reads.js';
import { type Edit, editOf, sortedKeyTypeOf, treeIn } from './trees.js';
import { sizeOf } from './values.js';

/** Hears of an attempt's writes, then of its edits, and then of its reads. Values come in their stored form. */
export interface AttemptListener {
  /** A new tree starts empty, and comes before the collection that has it. */
  createTree(tree: Tree): void;
  create(box: VBox, stored: unknown): void;
  /** Gives the value to which the commutes on `box` are to apply. A `write` of their result follows. */
  commuteBaseOf(box: VBox): unknown;
  /** `stored` is `FREED` if the attempt frees the box. */
  write(box: VBox, stored: unknown): void;
  edit(tree: Tree, edit: Edit, key: unknown, stored: unknown, step: Step): void;
  read(box: VBox): void;
  probe(probe: Step): void;
  /** The attempt depends on every entry of the tree at `root`. */
  readAllEntries(root: VBox): void;
  /** For a thread-local collection, the root stands for all pages. */
  readLocal(box: VBox): void;
}

/** Validates an attempt at version `latest` of `store`. Returns the box that conflicts, or null once all is reported. */
export function reportAttempt(
  transaction: Transaction,
  store: Store,
  latest: number,
  listener: AttemptListener,
): VBox | null {
  const conflict =
    findChangedRead(transaction, latest) ??
    reportWrites(transaction, store, latest, listener) ??
    reportEdits(transaction, store, latest, listener);
  if (conflict === null) reportReads(transaction, listener);
  return conflict;
}

function reportWrites(transaction: Transaction, store: Store, latest: number, listener: AttemptListener): VBox | null {
  const { boxes, values, count } = transaction.writes;
  for (let slot = 0; slot < count; slot++) {
    const box = boxes[slot];
    let stored = values[slot];
    if (box.store === null || box.kind === BoxKind.SelfValidated) continue;
    if (isUnborn(box)) {
      if (stored === FREED) continue;
      const tree = box.kind === BoxKind.Object ? treeIn(box) : undefined;
      if (tree !== undefined && isUnborn(tree.root)) listener.createTree(tree);
      listener.create(box, stored);
      continue;
    }
    if (isFreed(box, store, latest)) return box;
    if (stored instanceof Commute) {
      stored = applyChanges(box, stored.since(null), listener.commuteBaseOf(box));
      store.checkRoomFor?.(sizeOf(stored));
    }
    listener.write(box, stored);
  }
  return null;
}

function reportEdits(transaction: Transaction, store: Store, latest: number, listener: AttemptListener): VBox | null {
  const { writes } = transaction;
  if (journalIfAny(transaction)?.isIncomplete) throw tooManySteps();
  for (const step of editsOf(transaction)) {
    const tree = step.structure as Tree;
    const { root } = tree;
    const edit = editOf(step);
    if (root.store === null || edit === undefined) continue;
    if (isUnborn(root)) {
      if (writes.values[writes.find(root)] === FREED) continue;
    } else if (isFreed(root, store, latest)) {
      return root;
    } else if (changesKeyType(step, store, latest)) {
      // A key of another type is allowed only if the attempt has emptied the tree as that still is.
      if (journalIfAny(transaction)?.pages.some((page) => hasChanged(page, transaction, latest))) return root;
      listener.readAllEntries(root);
    }
    listener.edit(tree, edit, step.a, step.b, step);
  }
  return null;
}

/** Whether `edit` gives a sorted tree a key of another type than those that the tree has at version `latest`. */
function changesKeyType(edit: Step, store: Store, latest: number): boolean {
  const type = sortedKeyTypeOf(edit);
  if (type === undefined) return false;
  const root = edit.structure.root as TreeNode;
  const sample = readThrough(new ViewpointReader(newest(store, latest), 0), () => sampleKey(root));
  return sample !== undefined && typeOfTreeKey(sample) !== type;
}

function reportReads(transaction: Transaction, listener: AttemptListener): void {
  for (const box of allReads(transaction)) {
    if (box.store === null) listener.readLocal(box);
    else if (!isUnborn(box)) listener.read(box);
  }
  for (const probe of allProbes(transaction).concat(journalIfAny(transaction)?.openProbes() ?? [])) {
    const { root } = probe.structure;
    if (root.store === null) listener.readLocal(root);
    else listener.probe(probe);
  }
}

/**
 * Those of `boxes` that get a cell when the attempt commits. A reference to a box that was made and freed in one attempt
 * may dangle. For a box whose creation was undone, this throws.
 */
export function createdAmong({ writes }: Transaction, boxes: readonly VBox[]): VBox[] {
  const created: VBox[] = [];
  for (const box of boxes) {
    if (!isUnborn(box) || freedAtBirth.has(box)) continue;
    const slot = writes.find(box);
    if (slot < 0) throw freed(box);
    if (writes.values[slot] === FREED) freedAtBirth.add(box);
    else created.push(box);
  }
  return created;
}

/**
 * For commits that are on their way to the log, and have read `boxes` as `readLocal` reports them. A transaction that
 * writes one of those first blocks in `waitForCommits`. Returns a function that ends the protection.
 */
export function protectLocalReads(boxes: readonly VBox[], waitForCommits: () => void): () => void {
  const reads = new Set(boxes);
  const readsPages = boxes.some((box) => box.kind === BoxKind.SelfValidated);
  const commits: InFlight = {
    hasRead: (box) => (box.kind === BoxKind.SelfValidated ? readsPages : reads.has(box)),
    wait: waitForCommits,
  };
  inFlight.add(commits);
  return () => inFlight.delete(commits);
}

function isUnborn(box: VBox): boolean {
  return box.cell === View.UnbornCell;
}

function isFreed(box: VBox, store: Store, latest: number): boolean {
  return store.versionAt(box, latest) === Infinity;
}

function tooManySteps(): UsageError {
  return new UsageError(
    'This transaction used thread-local collections so often, before it came to the durable heap, that it kept no list ' +
      'of its changes. It wrote nothing. Read a box of the heap first, or split the transaction.',
  );
}
