// Writing down what things are, at a pinned version: for a checkpoint, or to bring detached ones back into the log.
import {
  BoxKind,
  FIRST,
  forget,
  isPage,
  Lens,
  newest,
  readEntryPage,
  readThrough,
  type VBox,
} from '@atom-stm/stm/replication';
import type { StoredRecord } from '../format/rows.js';
import { type Table, walkOver } from '../format/tables.js';
import { RecordWriter } from '../format/writer.js';
import type { Replica } from './replica.js';
import { type Shape, tableOf } from './things.js';

export class Dump {
  writer: RecordWriter = new RecordWriter();

  constructor(
    private readonly replica: Replica,
    private readonly snapshot: number,
    private readonly shapes: ReadonlyMap<number, Shape>,
    private readonly boxOf: (id: number) => VBox,
  ) {}

  /** Defines one thing. It pauses wherever the record may be cut. The count of a table comes with the table. */
  *define(id: number): Generator<void> {
    const box = this.boxOf(id);
    const shape = this.shapes.get(id);
    if (shape === undefined) {
      this.writer.define(box, this.replica.store.read(box, this.snapshot));
      forget(box);
      if (box.kind === BoxKind.Object) box.value = undefined;
    } else if (shape.id === id) {
      yield* this.defineTable(tableOf(shape, this.boxOf));
    }
    yield;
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
        const lens = new Lens(viewpoint, 0, true);
        // Many values at once might not fit in the JavaScript heap.
        lens.defersValues = true;
        const batch = readThrough(lens, () => walk.next());
        // The sequencer would otherwise end up with a decoded copy of everything.
        for (const page of lens.pages) forget(page);
        for (let at = FIRST; at < batch.length; at += 2) {
          const slot = batch[at + 1];
          this.writer.entry(batch[at], isPage(slot) ? readThrough(lens, () => readEntryPage(slot)) : slot);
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
    const dump = new Dump(replica, snapshot, things.shapes, (id) => things.find(id) as VBox);
    const { mentioned } = dump.writer;
    const visit = (id: number): void => {
      if (!things.isDetached(id) || restored.has(id)) return;
      restored.add(id);
      Array.from(dump.define(id));
      const shape = things.shapes.get(id);
      if (shape !== undefined) visit(shape.id);
    };
    for (const id of ids) visit(id);
    for (const box of mentioned) visit(things.idOf(box));
    return dump.cut();
  } finally {
    store.unpin(snapshot);
  }
}
