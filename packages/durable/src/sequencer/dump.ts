// Writing down what things are, at a pinned version: for a checkpoint, or to bring detached ones back into the log.
import { FIRST, forget, isPage, newest, readEntryPage, readThrough, ViewpointReader } from '@atom-stm/stm/replication';
import type { StoredRecord } from '../format/rows.js';
import { type Table, walkOver } from '../format/tables.js';
import { RecordWriter } from '../format/writer.js';
import type { Replica } from './replica.js';

/** Its methods are to be called within `store.passingThrough`. */
export class Dump {
  writer: RecordWriter = new RecordWriter();

  constructor(
    private readonly replica: Replica,
    private readonly snapshot: number,
  ) {}

  /** Defines the things in `cells`. It pauses wherever the record may be cut. The count of a table comes with the table. */
  *define(cells: Iterable<number>): Generator<void> {
    const { things, store } = this.replica;
    for (const cell of cells) {
      const root = things.rootOf(cell);
      if (root === 0) {
        const box = things.boxAt(cell);
        this.writer.define(box, store.read(box, this.snapshot));
        forget(box);
      } else if (root === cell) {
        yield* this.defineTable(things.tableAt(root));
      }
      yield;
    }
  }

  /** Returns what it has written, and starts a new record. */
  cut(): StoredRecord {
    const { mentioned, out } = this.writer;
    this.writer = new RecordWriter();
    return { ids: mentioned.map((box) => this.replica.things.idOf(box)), bytes: out.bytes };
  }

  private *defineTable(table: Table): Generator<void> {
    const { store } = this.replica;
    const viewpoint = newest(store, this.snapshot);
    const walk = walkOver(table);
    this.writer.defineTable(table);
    store.walks.add(walk);
    try {
      while (!walk.isDone) {
        const pageReader = new ViewpointReader(viewpoint, 0, true);
        // Many values at once might not fit in the JavaScript heap.
        pageReader.defersValues = true;
        const batch = readThrough(pageReader, () => walk.next());
        // The root would otherwise come to lead to a decoded copy of everything.
        for (const page of pageReader.pages) forget(page);
        for (let at = FIRST; at < batch.length; at += 2) {
          const slot = batch[at + 1];
          this.writer.entry(batch[at], isPage(slot) ? readThrough(pageReader, () => readEntryPage(slot)) : slot);
          if (isPage(slot)) forget(slot);
          yield;
        }
      }
    } finally {
      store.walks.delete(walk);
    }
    this.writer.endTable();
  }
}

/** The record that defines the detached things among `ids` and all that they lead to, but for those in `restored`. */
export function restore(replica: Replica, ids: readonly number[], restored: Set<number>): StoredRecord {
  const { store, things } = replica;
  const snapshot = store.pin();
  try {
    const dump = new Dump(replica, snapshot);
    const visit = (id: number): void => {
      const cell = things.cellOf(id);
      if (!things.detached.has(cell) || restored.has(id)) return;
      restored.add(id);
      store.passingThrough(() => Array.from(dump.define([cell])));
      if (things.rootOf(cell) !== 0) visit(things.ids.at(things.rootOf(cell)));
    };
    for (const id of ids) visit(id);
    for (const box of dump.writer.mentioned) visit(things.idOf(box));
    return dump.cut();
  } finally {
    store.unpin(snapshot);
  }
}
