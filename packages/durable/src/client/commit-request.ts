// From an attempt to a commit request: its writes and edits as a record, and all that must not have changed when that is logged.
import { UsageError } from '@atom-stm/stm';
import {
  allProbes,
  allReads,
  applyChanges,
  BoxKind,
  Commute,
  editsOf,
  FREED,
  findChangedRead,
  freed,
  freedAtBirth,
  hasChanged,
  journalIfAny,
  newest,
  readThrough,
  type Step,
  type Store,
  sampleKey,
  type Transaction,
  type TreeNode,
  typeOfTreeKey,
  type VBox,
  View,
  ViewpointReader,
} from '@atom-stm/stm/replication';
import { editOf, type Table, tableIn } from '../format/tables.js';
import { RecordWriter } from '../format/writer.js';
import { checkCommitSize, sizeOf } from '../limits.js';
import type { CommitRequest } from '../protocol.js';
import {
  addReadByEdit,
  addReadByProbe,
  addWrittenByEdit,
  anyEntryOf,
  existenceOf,
  putsSortedKey,
} from '../subjects.js';

/** The last value that the commit requests of a group give each box, and the place of the one that does. */
export type GroupWrites = Map<VBox, readonly [stored: unknown, place: number]>;

export class Draft implements CommitRequest {
  readonly mentions: number[] = [];
  readonly reads: number[] = [];
  readonly writes: number[] = [];
  readonly bases: number[] = [];
  /** The things that it makes. */
  born: VBox[] = [];
  /** The thread-local boxes that it has read. The root of a collection stands for all pages. */
  readonly localReads: VBox[] = [];
  private readonly writer = new RecordWriter();
  /** What it gives each box, or `FREED` if no other commit request can build on that. */
  private readonly values: [VBox, unknown][] = [];

  constructor(
    private readonly store: Store,
    private readonly transaction: Transaction,
    private readonly latest: number,
    readonly count: number,
  ) {}

  get record(): Uint8Array {
    return this.writer.out.bytes;
  }

  /** Returns the box that conflicts, or null once the draft is complete. */
  fill(earlier: GroupWrites): VBox | null {
    const conflict = findChangedRead(this.transaction, this.latest) ?? this.addWrites(earlier) ?? this.addEdits();
    if (conflict !== null) return conflict;
    this.addReads();
    this.addMentions();
    return null;
  }

  /** Lets later commutes of its group build on its values, unless those refer to what has no cell yet. */
  offerValues(group: GroupWrites, place: number): void {
    for (const [box, stored] of this.values) {
      if (stored !== FREED) group.set(box, [stored, place]);
      else group.delete(box);
    }
  }

  private addWrites(earlier: GroupWrites): VBox | null {
    const { boxes, values, count } = this.transaction.writes;
    for (let slot = 0; slot < count; slot++) {
      const box = boxes[slot];
      if (box.store === null || box.kind === BoxKind.Page) continue;
      if (isUnborn(box)) this.define(box, values[slot]);
      else if (this.isFreed(box)) return box;
      else this.write(box, values[slot], earlier);
      checkCommitSize(this.writer.out.length);
    }
    return null;
  }

  private define(box: VBox, stored: unknown): void {
    if (stored === FREED) return;
    const table = box.kind === BoxKind.Object ? tableIn(box) : undefined;
    if (table !== undefined && isUnborn(table.root)) {
      this.writer.defineTable(table);
      this.writer.endTable();
      this.born.push(table.root);
      if (table.count !== undefined) this.born.push(table.count);
    }
    this.writer.define(box, stored);
    this.born.push(box);
  }

  private write(box: VBox, written: unknown, earlier: GroupWrites): void {
    const stored = written instanceof Commute ? this.commute(box, written, earlier) : written;
    const { unbornMentions } = this.writer;
    this.reads.push(existenceOf(box));
    this.writes.push(box.cell);
    if (stored === FREED) {
      this.writes.push(existenceOf(box));
      this.writer.free(box);
    } else {
      this.writer.write(box, stored);
    }
    this.values.push([box, this.writer.unbornMentions === unbornMentions ? stored : FREED]);
  }

  /** A function cannot travel, so its result does, and the sequencer checks the value that this came from. */
  private commute(box: VBox, commute: Commute, earlier: GroupWrites): unknown {
    const base = earlier.get(box);
    if (base === undefined) this.reads.push(box.cell);
    else this.bases.push(box.cell, base[1]);
    const { store, latest } = this;
    const stored = applyChanges(box, commute.since(null), base === undefined ? store.read(box, latest) : base[0]);
    store.checkRoomFor?.(sizeOf(stored));
    return stored;
  }

  private addEdits(): VBox | null {
    const { writes } = this.transaction;
    if (journalIfAny(this.transaction)?.isIncomplete) throw tooManySteps();
    for (const step of editsOf(this.transaction)) {
      const { root, count } = step.structure as Table;
      if (root.store === null || editOf(step) === undefined) continue;
      if (!isUnborn(root)) {
        if (this.isFreed(root) || !this.acceptsKey(step)) return root;
        addReadByEdit(this.reads, step);
        addWrittenByEdit(this.writes, step);
        if (count !== undefined) this.writes.push(count.cell);
      } else if (writes.values[writes.find(root)] === FREED) {
        continue;
      }
      this.addEdit(step);
      checkCommitSize(this.writer.out.length);
    }
    return null;
  }

  private addEdit(step: Step): void {
    const { writer } = this;
    const table = step.structure as Table;
    const edit = editOf(step);
    if (edit === 'set') writer.put(table, step.a, step.b);
    else if (edit === 'remove') writer.remove(table, step.a);
    else if (edit === 'clear') writer.clear(table);
    else writer.free(table.root);
  }

  /** A key of another type than the table's is allowed only if the attempt has emptied the table as it still is. */
  private acceptsKey(edit: Step): boolean {
    if (!putsSortedKey(edit)) return true;
    const { store, transaction, latest } = this;
    const { root } = edit.structure;
    const sample = readThrough(new ViewpointReader(newest(store, latest), 0), () => sampleKey(root as TreeNode));
    if (sample === undefined || typeOfTreeKey(sample) === typeOfTreeKey(edit.a)) return true;
    this.reads.push(anyEntryOf(root));
    return !journalIfAny(transaction)?.pages.some((page) => hasChanged(page, transaction, latest));
  }

  private addReads(): void {
    const { transaction, reads, localReads } = this;
    for (const box of allReads(transaction)) {
      if (box.store === null) localReads.push(box);
      else if (!isUnborn(box)) reads.push(box.cell);
    }
    for (const probe of allProbes(transaction).concat(journalIfAny(transaction)?.openProbes() ?? [])) {
      const { root } = probe.structure;
      if (root.store === null) localReads.push(root);
      else addReadByProbe(reads, probe);
    }
  }

  private addMentions(): void {
    const { mentioned } = this.writer;
    let unborn = 0;
    for (const box of mentioned) {
      this.mentions.push(box.cell, box.serial);
      if (isUnborn(box)) unborn++;
    }
    if (unborn === this.born.length) return;
    // It refers to something that it has not defined, which may have been freed or undone.
    const { writes } = this.transaction;
    this.born = [];
    for (const box of mentioned) {
      if (!isUnborn(box) || freedAtBirth.has(box)) continue;
      const slot = writes.find(box);
      if (slot < 0) throw freed(box);
      if (writes.values[slot] === FREED) freedAtBirth.add(box);
      else this.born.push(box);
    }
  }

  private isFreed(box: VBox): boolean {
    return this.store.versionAt(box, this.latest) === Infinity;
  }
}

function isUnborn(box: VBox): boolean {
  return box.cell === View.UnbornCell;
}

function tooManySteps(): UsageError {
  return new UsageError(
    'This transaction used thread-local collections so often, before it came to the durable heap, that it kept no list ' +
      'of its changes. It wrote nothing. Read a box of the heap first, or split the transaction.',
  );
}
