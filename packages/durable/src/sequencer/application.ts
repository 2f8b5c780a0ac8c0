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
import { Format, NO_ID } from '../format/codes.js';
import { formatForClass, formatForSortedKey } from '../format/needs.js';
import { type Operations, outOfPlace } from '../format/reader.js';
import { type Edit, isSorted, stepFor, type Table } from '../format/tables.js';
import type { Address } from '../ids.js';
import { addWrittenByEdit, existenceOf } from '../subjects.js';
import { Arrivals } from './arrivals.js';
import { isSameValue, type KeyAndValue, reconcile } from './reconcile.js';
import type { SequencerStore } from './store.js';
import type { Things } from './things/things.js';

/** For an id that is new to the sequencer, how a thread of this process knows the thing. */
export type Hints = (id: number) => Address | undefined;

/** After a commit with more writes, the pages too are dropped from the sequencer's own memory. */
const BULK = 4096;

export class Application implements Operations {
  /** The hashed subjects that it writes. Null for a checkpoint, which may change anything. */
  readonly subjects: number[] | null;
  /** Its edits, if it has commit requests of this process, which may yet be refused. */
  readonly edits: Step[] = [];
  readonly arrivals: Arrivals;
  /** The lowest that will do for its objects and keys. */
  format: Format = Format.First;
  /** Those that it has defined, under the ids of the root and of the count. */
  private readonly tables = new Map<number, Table & { readonly ids: number[] }>();
  private readonly freed = new Map<number, VBox>();
  private readonly dropped = new Set<number>();
  /** For a checkpoint, the things of the replica that it has yet to define, and whether it has mentioned them. */
  private readonly missing = new Map<number, boolean>();
  /** The table that is being defined, and its entries if it was there before. */
  private filling: { readonly table: Table; readonly entries: KeyAndValue[] | null } | null = null;
  private written: readonly VBox[] = [];
  private nextId = 0;

  constructor(
    private readonly store: SequencerStore,
    private readonly things: Things,
    private readonly transaction: Transaction,
    private readonly hints: Hints | null,
    isCheckpoint: boolean,
  ) {
    this.arrivals = new Arrivals(things.nextId);
    this.subjects = isCheckpoint ? null : [];
    for (const cells of isCheckpoint ? [things.attached, things.detached] : [])
      for (const cell of cells) this.missing.set(things.ids.at(cell), false);
  }

  /** Comes after the last operation, in the transaction. */
  finish(): void {
    // What a checkpoint lacks was freed or dropped, and may have been written before that.
    for (const id of this.missing.keys()) this.freeMissing(id);
    this.arrivals.forEach((box, id) => {
      if (!this.isLive(box)) this.freed.set(id, box);
    });
    for (const box of this.freed.values()) if (box.cell === View.UnbornCell) freedAtBirth.add(box);
    const { boxes, count } = this.transaction.writes;
    this.written = boxes.slice(0, count);
  }

  /** Comes when the new things have their cells, and before anybody can see them. */
  publishIds(): void {
    this.arrivals.forEach((box, id) => {
      if (!this.freed.has(id)) this.things.ids.set(box, id);
    });
  }

  /** Comes after the commit. */
  conclude(): void {
    const { things, written } = this;
    things.nextId = Math.max(things.nextId, this.nextId);
    this.arrivals.forEach((box, id) => {
      if (!this.freed.has(id)) things.attach(id, box);
    });
    for (const [id, table] of this.tables) if (!this.freed.has(id)) things.noteTable(table);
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
    const cell = this.things.cellOf(id);
    return this.things.attached.has(cell) ? this.things.boxAt(cell) : (this.arrivals.get(id) ?? this.arrive(id, kind));
  }

  define(id: number, kind: BoxKind, name: string | undefined, stored: unknown): void {
    const box = this.boxOf(id, kind);
    this.missing.delete(id);
    if (kind === BoxKind.Object) this.format = Math.max(this.format, formatForClass((stored as unknown[])[0]));
    if (box.cell === View.UnbornCell) this.create(box, name, stored);
    else if (kind !== BoxKind.Object && !isSameValue(this.transaction.read(box), stored)) this.write(box, stored);
  }

  defineTable(id: number, name: string | undefined, countId: number | undefined, seed: number | undefined): void {
    const root = this.boxOf(id, BoxKind.Page);
    const table: Table = { root, count: countId === undefined ? undefined : this.boxOf(countId, BoxKind.Page), seed };
    const ids = countId === undefined ? [id] : [id, countId];
    for (const each of ids) {
      this.tables.set(each, { ...table, ids });
      this.missing.delete(each);
    }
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
    if (box.kind === BoxKind.Page) this.edit(id, 'free');
    else this.transaction.write(box, FREED);
    this.subjects?.push(existenceOf(box));
    for (const each of this.withPartner(id)) this.freed.set(each, this.boxOf(each, box.kind));
  }

  drop(ids: readonly number[]): void {
    for (const id of ids) this.dropped.add(id);
  }

  private freeMissing(id: number): void {
    if (this.freed.has(id)) return;
    const before = this.withPartner(id).map((each) => [each, this.missing.get(each)] as const);
    this.free(id);
    for (const [each, isMentioned] of before) this.missing.set(each, isMentioned as boolean);
  }

  private arrive(id: number, kind: BoxKind): VBox {
    const hint = this.hints?.(id);
    const cell = this.things.cellOf(id);
    if (cell !== 0) this.things.noteRevival();
    let box = cell === 0 ? this.things.freed.get(id) : this.things.boxAt(cell);
    if (box === undefined) {
      box = new SharedBox(this.store, hint?.serial ?? this.store.nextSerial(), kind, undefined);
      box.cell = hint?.cell ?? View.UnbornCell;
    }
    if (id === NO_ID) freedAtBirth.add(box);
    else this.arrivals.add(id, box);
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
    if (isSorted(table)) this.format = Math.max(this.format, formatForSortedKey(key));
    this.store.noteWork();
    step.run();
    if (this.hints !== null) this.edits.push(step);
    if (this.subjects !== null && table.root.cell !== View.UnbornCell) addWrittenByEdit(this.subjects, step);
  }

  private table(id: number): Table {
    const { things } = this;
    const root = things.rootOf(things.cellOf(id));
    if (root === 0) return this.tables.get(id) ?? outOfPlace();
    return things.tableAt(root, (cell) => this.boxOf(things.ids.at(cell), BoxKind.Page));
  }

  /** `id` or, if it is a table's root or count, those two. */
  private withPartner(id: number): number[] {
    const { things } = this;
    const root = things.rootOf(things.cellOf(id));
    if (root !== 0) return [root, things.countOf(root)].flatMap((cell) => (cell === 0 ? [] : things.ids.at(cell)));
    return this.tables.get(id)?.ids ?? [id];
  }

  private isLive(box: VBox): boolean {
    return this.transaction.isLive(box);
  }
}
