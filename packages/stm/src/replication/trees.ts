// A collection's tree as keys and values. The log says what happens to each key, and each replica lays out its own pages.
import { VersionedBox } from '../box.js';
import type { Tree } from '../building/tree-builder.js';
import type { Trie } from '../collections/hashed/hash-trie.js';
import { walkEntries } from '../collections/hashed/keyed.js';
import type { Walk } from '../collections/iteration/cursor.js';
import { EMPTY_TREE, FIRST } from '../collections/sorted/b-tree.js';
import { typeOfTreeKey } from '../collections/sorted/sort-keys.js';
import { type Entries, SortedWalk } from '../collections/sorted/sorted-entries.js';
import { BoxKind, type VBox } from '../core/vbox.js';
import { Step } from '../journal/step.js';

export type Edit = 'set' | 'remove' | 'clear' | 'free';

const OPERATIONS: Readonly<Record<Edit, readonly [hashed: string, sorted: string]>> = {
  set: ['trie.set', 'tree.set'],
  remove: ['trie.remove', 'tree.remove'],
  clear: ['trie.clear', 'tree.clear'],
  free: ['trie.free', 'tree.free'],
};
const EDITS = new Map(Object.entries(OPERATIONS).flatMap(([edit, names]) => names.map((name) => [name, edit as Edit])));

/** Given the box that stands for a shared object, the object's tree if it is a collection that has one. */
export function treeIn({ value }: VBox): Tree | undefined {
  const nodes = constantOf(value, 'nodes');
  const root = constantOf(nodes, 'root');
  return root instanceof VersionedBox && root.kind === BoxKind.SelfValidated ? (nodes as Tree) : undefined;
}

/** Runs no getter, since a user's class may have a field of the same name. */
function constantOf(object: unknown, name: string): unknown {
  return Object.getOwnPropertyDescriptor(Object(object), name)?.value;
}

export function isSorted(tree: Tree): boolean {
  return tree.seed === undefined;
}

/** What the root of `tree` holds while there are no entries. */
export function emptyRootOf(tree: Tree): unknown {
  return isSorted(tree) ? EMPTY_TREE : [];
}

/** Edits `tree` in the running transaction, and returns the step that stands for the edit. */
export function applyEdit(tree: Tree, edit: Edit, key: unknown, stored: unknown): Step {
  const step = Step.named(OPERATIONS[edit][isSorted(tree) ? 1 : 0], tree, key, stored);
  step.run();
  return step;
}

/** `undefined` for the step that makes a page. */
export function editOf({ operation }: Step): Edit | undefined {
  return EDITS.get(operation.name);
}

/** If `edit` sets a key of a sorted tree, the type of that key. */
export function sortedKeyTypeOf(edit: Step): string | undefined {
  return isSorted(edit.structure as Tree) && editOf(edit) === 'set' ? typeOfTreeKey(edit.a) : undefined;
}

/** The value of `key`, in a list of one or none. */
export function lookUp(tree: Tree, key: unknown): unknown[] {
  const ask = (query: string): unknown =>
    Step.named(`${isSorted(tree) ? 'tree' : 'trie'}.${query}`, tree, key, 0).run();
  return ask('has') ? (ask('get') as unknown[]) : [];
}

export function walkOver(tree: Tree): Walk {
  return isSorted(tree) ? new SortedWalk(tree as Entries, true) : walkEntries(tree as Trie);
}

/** Visits the entries in their collection's order, as the running transaction sees them. */
export function forEachEntry(tree: Tree, visit: (key: unknown, stored: unknown) => void): void {
  for (const walk = walkOver(tree); !walk.isDone; ) {
    const batch = walk.next();
    for (let at = FIRST; at < batch.length; at += 2) visit(batch[at], batch[at + 1]);
  }
}
