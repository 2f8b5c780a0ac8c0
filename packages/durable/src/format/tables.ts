// A table is the entries of a collection. The log says what happens to them by key, and each replica lays out its own pages.
import {
  BoxKind,
  type Entries,
  SortedWalk,
  Step,
  type Table,
  type Trie,
  type VBox,
  VersionedBox,
  type Walk,
  walkEntries,
} from '@atom-stm/stm/replication';

export type { Table };

export type Edit = 'set' | 'remove' | 'clear' | 'free';

/** The table of a collection, given the box that stands for any shared object. */
export function tableIn({ value }: VBox): Table | undefined {
  const nodes = constantOf(value, 'nodes');
  const root = constantOf(nodes, 'root');
  return root instanceof VersionedBox && root.kind === BoxKind.Page ? (nodes as Table) : undefined;
}

/** Runs no getter, since a user's class may have a field of the same name. */
function constantOf(object: unknown, name: string): unknown {
  return Object.getOwnPropertyDescriptor(Object(object), name)?.value;
}

const STEPS: Readonly<Record<Edit, readonly [hashed: string, sorted: string]>> = {
  set: ['trie.set', 'tree.set'],
  remove: ['trie.remove', 'tree.remove'],
  clear: ['trie.clear', 'tree.clear'],
  free: ['trie.free', 'tree.free'],
};
const EDITS = new Map(Object.entries(STEPS).flatMap(([edit, names]) => names.map((name) => [name, edit as Edit])));

export function isSorted(table: Table): boolean {
  return table.seed === undefined;
}

export function stepFor(edit: Edit, table: Table, key?: unknown, stored?: unknown): Step {
  return Step.named(STEPS[edit][isSorted(table) ? 1 : 0], table, key, stored);
}

/** `undefined` for the step that makes a page. */
export function editOf({ operation }: Step): Edit | undefined {
  return EDITS.get(operation.name);
}

/** What `table` has at `key`, in a list of one or none. */
export function lookUp(table: Table, key: unknown): unknown[] {
  const ask = (query: string): unknown =>
    Step.named(`${isSorted(table) ? 'tree' : 'trie'}.${query}`, table, key, 0).run();
  return ask('has') ? (ask('get') as unknown[]) : [];
}

export function walkOver(table: Table): Walk {
  return isSorted(table) ? new SortedWalk(table as Entries, true) : walkEntries(table as Trie);
}
