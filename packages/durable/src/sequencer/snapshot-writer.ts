// Defining things as they are at a pinned version: for a checkpoint, or to bring detached things back into the log.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Tree } from '@atom-stm/stm/replication';
import type { Checkpoint, Log } from '../databases/log.js';
import { encodePart, type StoredRecord } from '../format/rows.js';
import { RecordWriter } from '../format/writer.js';
import type { Replica } from './replica.js';

/** `define` must run within `store.withoutCaching`. */
class SnapshotWriter {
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
    const snapshotWriter = new SnapshotWriter(replica, snapshot);
    const visit = (id: number): void => {
      const cell = things.cellOf(id);
      if (!things.detached.has(cell) || restored.has(id)) return;
      restored.add(id);
      store.withoutCaching(() => Array.from(snapshotWriter.define([cell])));
      if (things.rootOf(cell) !== 0) visit(things.ids.at(things.rootOf(cell)));
    };
    for (const id of ids) visit(id);
    for (const box of snapshotWriter.writer.mentioned) visit(things.idOf(box));
    return snapshotWriter.cut();
  } finally {
    store.unpin(snapshot);
  }
}

const PART_BYTES = 1 << 20;
/** Until it is written, a part keeps a box for each thing that it mentions. */
const PART_THINGS = 8192;
/** How many things or entries a checkpoint writes before commits get their turn. */
const STEP = 128;

/** Writes all that is attached now, while commits go on. Null if the replica was reloaded meanwhile. */
export async function writeCheckpoint(log: Log, replica: Replica): Promise<Checkpoint | null> {
  const { store, things, progress, reloadedAt } = replica;
  const { nextId } = things;
  const snapshot = store.pin();
  const snapshotWriter = new SnapshotWriter(replica, snapshot);
  const steps = snapshotWriter.define(things.attached.upTo(store.cellsEnd));
  const isFull = (): boolean => {
    const { out, mentioned } = snapshotWriter.writer;
    return out.length >= PART_BYTES || mentioned.length >= PART_THINGS;
  };
  /** Returns false once all is written. */
  const advance = (): boolean => {
    for (let count = 0; count < STEP && !isFull(); count++) if (steps.next().done) return false;
    return true;
  };
  let [index, bytes] = [0, 0];
  const writePart = (isLast: boolean): Promise<void> => {
    const part = encodePart({ ...progress, nextId, index, isLast, records: [snapshotWriter.cut()] });
    bytes += part.length;
    return log.writePart(progress.position, index++, part);
  };
  things.isInCheckpoint = true;
  try {
    while (store.withoutCaching(advance)) {
      if (isFull()) await writePart(false);
      else if (!store.isBurden(snapshot)) await nextTurn();
    }
    await writePart(true);
    return replica.reloadedAt === reloadedAt ? { position: progress.position, parts: index, bytes } : null;
  } catch (error) {
    await log.abandonCheckpoint(progress.position);
    throw error;
  } finally {
    steps.return(undefined);
    things.isInCheckpoint = false;
    store.unpin(snapshot);
  }
}
