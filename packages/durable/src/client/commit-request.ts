// From an attempt to a commit request: the changes as a record, and the subjects that must not change before that is logged.
import {
  type AttemptListener,
  createdAmong,
  type Edit,
  FREED,
  NO_CELL,
  type ReadingStore,
  reportAttempt,
  type Step,
  type Transaction,
  type Tree,
  type VBox,
} from '@atom-stm/stm/replication';
import { RecordWriter } from '../format/writer.js';
import { checkCommitSize } from '../limits.js';
import type { CommitRequest } from '../protocol.js';
import { addReadByEdit, addReadByProbe, addWrittenByEdit, anyEntryOf, existenceOf } from '../subjects.js';

/** For each box, the last value that a request of the group gives it, and the place of that request in the group. */
export type GroupWrites = Map<VBox, readonly [stored: unknown, place: number]>;

export class RequestBuilder implements CommitRequest, AttemptListener {
  readonly mentions: number[] = [];
  readonly reads: number[] = [];
  readonly writes: number[] = [];
  readonly bases: number[] = [];
  created: VBox[] = [];
  readonly localReads: VBox[] = [];
  private readonly writer = new RecordWriter();
  /** The new value of each written box, or `FREED` if no later request can build on that value. */
  private readonly values: [VBox, unknown][] = [];

  constructor(
    private readonly store: ReadingStore,
    private readonly latest: number,
    private readonly groupWrites: GroupWrites,
    readonly count: number,
  ) {}

  get record(): Uint8Array {
    return this.writer.out.bytes;
  }

  /** Returns the box that conflicts, or null once the request is complete. */
  build(transaction: Transaction): VBox | null {
    const conflict = reportAttempt(transaction, this.store, this.latest, this);
    if (conflict !== null) return conflict;
    const { mentioned } = this.writer;
    let withoutCell = 0;
    for (const box of mentioned) {
      this.mentions.push(box.cell, box.serial);
      if (box.cell === NO_CELL) withoutCell++;
    }
    // The record may refer to a new box that it does not define, because the box was freed or its creation undone.
    if (withoutCell !== this.created.length) this.created = createdAmong(transaction, mentioned);
    return null;
  }

  /** Lets later commutes of the group build on this request's values, unless those refer to a box that has no cell yet. */
  offerValues(place: number): void {
    for (const [box, stored] of this.values) {
      if (stored !== FREED) this.groupWrites.set(box, [stored, place]);
      else this.groupWrites.delete(box);
    }
  }

  createTree(tree: Tree): void {
    this.writer.defineTree(tree);
    this.writer.endTree();
    this.created.push(tree.root);
    if (tree.count !== undefined) this.created.push(tree.count);
  }

  create(box: VBox, stored: unknown): void {
    this.writer.define(box, stored);
    this.created.push(box);
    checkCommitSize(this.writer.out.length);
  }

  /** A function cannot be sent, so its result is, and the sequencer checks the value that the result came from. */
  commuteBaseOf(box: VBox): unknown {
    const base = this.groupWrites.get(box);
    if (base === undefined) this.reads.push(box.cell);
    else this.bases.push(box.cell, base[1]);
    return base === undefined ? this.store.read(box, this.latest) : base[0];
  }

  write(box: VBox, stored: unknown): void {
    const { writer } = this;
    const { unbornMentions } = writer;
    this.reads.push(existenceOf(box));
    this.writes.push(box.cell);
    if (stored === FREED) {
      this.writes.push(existenceOf(box));
      writer.free(box);
    } else {
      writer.write(box, stored);
    }
    this.values.push([box, writer.unbornMentions === unbornMentions ? stored : FREED]);
    checkCommitSize(writer.out.length);
  }

  edit(tree: Tree, edit: Edit, key: unknown, stored: unknown, step: Step): void {
    const { writer } = this;
    if (tree.root.cell !== NO_CELL) {
      addReadByEdit(this.reads, step);
      addWrittenByEdit(this.writes, step);
      if (tree.count !== undefined) this.writes.push(tree.count.cell);
    }
    if (edit === 'set') writer.put(tree, key, stored);
    else if (edit === 'remove') writer.remove(tree, key);
    else if (edit === 'clear') writer.clear(tree);
    else writer.free(tree.root);
    checkCommitSize(writer.out.length);
  }

  read(box: VBox): void {
    this.reads.push(box.cell);
  }

  probe(probe: Step): void {
    addReadByProbe(this.reads, probe);
  }

  readAllEntries(root: VBox): void {
    this.reads.push(anyEntryOf(root));
  }

  readLocal(box: VBox): void {
    this.localReads.push(box);
  }
}
