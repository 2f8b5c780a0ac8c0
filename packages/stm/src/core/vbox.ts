// biome-ignore lint/suspicious/noImportCycles: a box names its store, and a store's methods take boxes. Only types go round.
import type { Store } from './store.js';

export const enum BoxKind {
  /** Holds a user's value. */
  Value,
  /** Holds a part of a collection, which is neither copied nor frozen. */
  Node,
  /** A node that the collection validates itself, and writes again when it redoes its edits. */
  SelfValidated,
  /** Stands for a shared object. Its cell holds the object's constants. */
  Object,
}

export const enum View {
  /** The cell of a shared box that no commit has published yet. */
  UnbornCell = 0,
  /** Stamps are even, so this one matches no cell. */
  NoStamp = 1,
  /** The version of a shared box that has no value cached. */
  NoVersion = -1,
}

/**
 * A versioned box as the engine sees it.
 * A local box holds the truth. A shared box is this thread's decoded view of a cell in a store.
 */
export interface VBox<T = unknown> {
  value: unknown;
  version: number;
  /** Null for a local box. */
  readonly store: Store | null;
  cell: number;
  stamp: number;
  /** The mark of the last transaction or recording that logged a read of it. */
  mark: number;
  /** For a local box, the mark of the last unwatched attempt that read it. */
  readBy: number;
  /** The box's slot in the last synchronous write set that had it. */
  slot: number;
  /** The last link to a read set that depends on the box, or 0 if none ever has. */
  lastLink: number;
  /** Tells a shared box from others that have used, or will use, its cell. */
  readonly serial: number;
  readonly kind: BoxKind;
  readonly name: string | undefined;

  get(): T;
  set(value: T): void;
  commute(change: (value: T) => T): void;
}

/** The name of the boxes, and of the added field of a durable object, that say whether a write concerns a table. */
export const FOR_TABLES = '#tables';

/**
 * Whether `box` is one that a write to a field reads for the sake of tables: a `FOR_TABLES` box, or an object's own. No
 * transaction waits or queues for such a box, since its body does not see it.
 */
export function isForTables(box: VBox): boolean {
  return box.name === FOR_TABLES || box.kind === BoxKind.Object;
}

export function describeBox(box: VBox): string {
  return box.name === undefined ? 'a box' : `'${box.name}'`;
}
