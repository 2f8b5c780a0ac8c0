// Some records, as one transaction on the replica. What it learns of the things counts only once that has committed.
import {
  BoxKind,
  EMPTY_TREE,
  FREED,
  forget,
  freedAtBirth,
  SharedBox,
  type Step,
  type Transaction,
  type VBox,
  View,
} from '@atom-stm/stm/replication';
import { NO_ID } from '../format/codes.js';
import type { Operations } from '../format/reader.js';
import { type Edit, stepFor, type Table } from '../format/tables.js';
import type { Address } from '../ids.js';
import { addWrittenByEdit, existenceOf } from '../subjects.js';
import { type Entry, isSameValue, reconcile } from './reconcile.js';
import type { SequencerStore } from './store.js';
import { type Shape, type Things, tableOf } from './things.js';

/** For an id that is new to the sequencer, how a thread of this process knows the thing. */
export type Hints = ReadonlyMap<number, Address>;

/** After a commit with more writes, the pages too are dropped from the sequencer's own memory. */
const BULK = 4096;

export class Application implements Operations {
  /** The hashed subjects that it writes. Null for a checkpoint, which may change anything. */
  readonly subjects: number[] | null;
  /** Its edits, if it has proposals of this process, which may yet be refused. */
  readonly edits: Step[] = [];
  /** The things that were not attached, and that it has met. */
  readonly arrivals = new Map<number, VBox>();
  private readonly shapes = new Map<number, Shape>();
  private readonly freed = new Map<number, VBox>();
  private readonly dropped = new Set<number>();
  /** For a checkpoint, the things of the replica that it has yet to define, and whether it has mentioned them. */
  private readonly missing = new Map<number, boolean>();
  /** The table that is being defined, and its entries if it was there before. */
  private filling: { readonly table: Table; readonly entries: Entry[] | null } | null = null;
  private written: readonly VBox[] = [];
  private nextId = 0;

  constructor(
    private readonly store: SequencerStore,
    private readonly things: Things,
    private readonly transaction: Transaction,
    private readonly hints: Hints | null,
    isCheckpoint: boolean,
  ) {
    this.subjects = isCheckpoint ? null : [];
    if (isCheckpoint) for (const id of things.allIds()) this.missing.set(id, false);
  }

  /** Comes after the last operation, in the transaction. */
  finish(): void {
    // What a checkpoint lacks was freed or dropped, and may have been written before that.
    for (const id of this.missing.keys()) this.freeMissing(id);
    for (const [id, box] of this.arrivals) if (!this.isLive(box)) this.freed.set(id, box);
    for (const box of this.freed.values()) if (box.cell === View.UnbornCell) freedAtBirth.add(box);
    const { boxes, count } = this.transaction.writes;
    this.written = boxes.slice(0, count);
  }

  /** Comes when the new things have their cells, and before anybody can see them. */
  publishIds(): void {
    for (const [id, box] of this.arrivals) if (!this.freed.has(id)) this.things.ids.set(box, id);
  }

  /** Comes after the commit. */
  conclude(): void {
    const { things, written } = this;
    things.nextId = Math.max(things.nextId, this.nextId);
    for (const [id, box] of this.arrivals) things.attach(id, box);
    for (const [id, shape] of this.shapes) things.shapes.set(id, shape);
    for (const [id, box] of this.freed) things.noteFreed(id, box);
    for (const id of this.dropped) things.detach(id);
    for (const [id, isMentioned] of this.missing) {
      if (isMentioned) continue;
      // The log may yet define it again, which must make a new thing.
      things.ids.set(this.freed.get(id) as VBox, NO_ID);
      things.forget(id);
    }
    for (const box of written) if (box.kind !== BoxKind.Page || written.length > BULK) forget(box);
  }

  boxOf(id: number, kind: BoxKind): VBox {
    if (this.dropped.size > 0) this.dropped.delete(id);
    if (this.missing.has(id)) this.missing.set(id, true);
    return this.things.attached.get(id) ?? this.arrivals.get(id) ?? this.arrive(id, kind);
  }

  define(id: number, kind: BoxKind, name: string | undefined, stored: unknown): void {
    const box = this.boxOf(id, kind);
    this.missing.delete(id);
    if (box.cell === View.UnbornCell) this.create(box, name, stored);
    else if (kind !== BoxKind.Object && !isSameValue(this.transaction.read(box), stored)) this.write(box, stored);
  }

  defineTable(id: number, name: string | undefined, countId: number | undefined, seed: number | undefined): void {
    const shape: Shape = { id, countId, seed };
    for (const each of idsIn(shape)) this.shapes.set(each, shape);
    const table = this.table(id);
    for (const each of idsIn(shape)) this.missing.delete(each);
    const isNew = table.root.cell === View.UnbornCell && !this.isLive(table.root);
    this.filling = { table, entries: isNew ? null : [] };
    if (!isNew) return;
    this.create(table.root, name, seed === undefined ? EMPTY_TREE : []);
    if (table.count !== undefined) this.create(table.count, name, 0);
  }

  entry(key: unknown, stored: unknown): void {
    const { table, entries } = this.filling ?? outOfPlace();
    if (entries === null) this.make(table, 'set', key, stored);
    else entries.push([key, stored]);
  }

  endTable(): void {
    const { table, entries } = this.filling ?? outOfPlace();
    if (entries !== null) reconcile(table, entries, (edit, key, stored) => this.make(table, edit, key, stored));
    this.filling = null;
  }

  write(box: VBox, stored: unknown): void {
    this.transaction.write(box, stored);
  }

  edit(id: number, edit: Edit, key?: unknown, stored?: unknown): void {
    this.make(this.table(id), edit, key, stored);
  }

  free(id: number): void {
    const box = this.boxOf(id, BoxKind.Value);
    const shape = box.kind === BoxKind.Page ? this.shapeOf(id) : undefined;
    if (shape === undefined) this.transaction.write(box, FREED);
    else this.edit(shape.id, 'free');
    this.subjects?.push(existenceOf(box));
    for (const each of shape === undefined ? [id] : idsIn(shape)) this.freed.set(each, this.boxOf(each, box.kind));
  }

  drop(ids: readonly number[]): void {
    for (const id of ids) this.dropped.add(id);
  }

  private freeMissing(id: number): void {
    if (this.freed.has(id)) return;
    const shape = this.things.shapes.get(id);
    const before = (shape === undefined ? [id] : idsIn(shape)).map((each) => [each, this.missing.get(each)] as const);
    this.free(id);
    for (const [each, isMentioned] of before) this.missing.set(each, isMentioned as boolean);
  }

  private arrive(id: number, kind: BoxKind): VBox {
    const hint = this.hints?.get(id);
    let box = this.things.find(id);
    if (box === undefined) {
      box = new SharedBox(this.store, hint?.serial ?? this.store.nextSerial(), kind, undefined);
      box.cell = hint?.cell ?? View.UnbornCell;
    }
    if (id === NO_ID) freedAtBirth.add(box);
    else this.arrivals.set(id, box);
    if (id >= this.nextId) this.nextId = id + 1;
    return box;
  }

  private create(box: VBox, name: string | undefined, stored: unknown): void {
    (box as { name: string | undefined }).name = name;
    if (this.isLive(box)) this.transaction.write(box, stored);
    else this.transaction.create(box, stored);
  }

  private make(table: Table, edit: Edit, key: unknown, stored: unknown): void {
    const step = stepFor(edit, table, key, stored);
    this.store.noteWork();
    step.run();
    if (this.hints !== null) this.edits.push(step);
    if (this.subjects !== null && table.root.cell !== View.UnbornCell) addWrittenByEdit(this.subjects, step);
  }

  private table(id: number): Table {
    return tableOf(this.shapeOf(id), (each) => this.boxOf(each, BoxKind.Page));
  }

  private shapeOf(id: number): Shape {
    return this.things.shapes.get(id) ?? this.shapes.get(id) ?? outOfPlace();
  }

  private isLive(box: VBox): boolean {
    return this.transaction.isLive(box);
  }
}

function idsIn({ id, countId }: Shape): number[] {
  return countId === undefined ? [id] : [id, countId];
}

function outOfPlace(): never {
  throw new RangeError('it has an entry that belongs to no table');
}
