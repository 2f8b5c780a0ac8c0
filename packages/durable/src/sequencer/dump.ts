// Defining things as they are at a pinned version: for a checkpoint, or to bring detached things back into the log.
import type { Tree } from '@atom-stm/stm/replication';
import type { StoredRecord } from '../format/rows.js';
import { RecordWriter } from '../format/writer.js';
import type { Replica } from './replica.js';

/** `define` must run within `store.withoutCaching`. */
export class Dump {
  writer: RecordWriter = new RecordWriter();

  constructor(
    private readonly replica: Replica,
    private readonly snapshot: number,
  ) {}

  /** Defines the things in `cells`, and pauses wherever the record may be cut. The count of a tree comes with the tree. */
  *define(cells: Iterable<number>): Generator<void> {
    const { things, store } = this.replica;
    for (const cell of cells) {
      const root = things.rootOf(cell);
      if (root === 0) {
        const box = things.boxAt(cell);
        this.writer.define(box, store.read(box, this.snapshot));
        store.forgetValue(box);
      } else if (root === cell) {
        yield* this.defineTree(things.treeAt(root));
      }
      yield;
    }
  }

  /** Returns the record so far, and starts a new one. */
  cut(): StoredRecord {
    const { mentioned, out } = this.writer;
    this.writer = new RecordWriter();
    return { ids: mentioned.map((box) => this.replica.things.idOf(box)), bytes: out.bytes };
  }

  private *defineTree(tree: Tree): Generator<void> {
    this.writer.defineTree(tree);
    // `cut` may replace the writer between two entries.
    yield* this.replica.store.visitEntries(tree, this.snapshot, (key, stored) => this.writer.entry(key, stored));
    this.writer.endTree();
  }
}

/** The record that defines the detached things among `ids` and all that they lead to, except those in `restored`. */
export function restore(replica: Replica, ids: readonly number[], restored: Set<number>): StoredRecord {
  const { store, things } = replica;
  const snapshot = store.pin();
  try {
    const dump = new Dump(replica, snapshot);
    const visit = (id: number): void => {
      const cell = things.cellOf(id);
      if (!things.detached.has(cell) || restored.has(id)) return;
      restored.add(id);
      store.withoutCaching(() => Array.from(dump.define([cell])));
      if (things.rootOf(cell) !== 0) visit(things.ids.at(things.rootOf(cell)));
    };
    for (const id of ids) visit(id);
    for (const box of dump.writer.mentioned) visit(things.idOf(box));
    return dump.cut();
  } finally {
    store.unpin(snapshot);
  }
}
