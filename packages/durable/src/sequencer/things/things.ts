// The boxes, objects and tables of a replica, by the ids that the log has for them. All that is known of one is in columns
// with a place for each cell, so there is no JavaScript object for it.
//
// A thing is attached while the log keeps it. Once a Drop says that no root reaches it, it is detached: checkpoints leave
// it out, but a thread may still have it, and whoever uses it again first defines it again.
import { BoxKind, Header, type HeapStore, type Marking, type Table, type VBox } from '@atom-stm/stm/replication';
import { NO_ID, ROOTS_ID } from '../../format/codes.js';
import { type Address, Ids } from '../../ids.js';
import { reserve } from '../memory.js';
import { CellSet } from './cell-set.js';
import { CellsById } from './cells-by-id.js';
import { Names } from './names.js';

/** A thing's `BoxKind`, under what it is to a table. */
const enum Trait {
  Kind = 3,
  Hashed = 4,
  Sorted = 8,
  Count = 16,
}

export class Things {
  nextId: number = ROOTS_ID + 1;
  readonly ids: Ids;
  readonly attached: CellSet;
  readonly detached: CellSet;
  readonly names: Names;
  /** They may still be keys, and must then stay the same key. */
  readonly freed = new Map<number, VBox>();
  /** Set while a checkpoint may ask about things that have since gone. Its snapshot keeps their cells from others. */
  isBeingDumped = false;
  private readonly freedIds = new Map<number, number>();
  private readonly cells: CellsById;
  private readonly traits: Uint8Array;
  /** For a table, the cell of its count and its seed. For a count, the cell of its table. */
  private readonly tables: Int32Array;
  /** The heap's latest collection when a detached thing was last taken up. */
  private revivedIn = 0;

  constructor(private readonly store: HeapStore) {
    const cells = store.memory.heads.length;
    const buffer = reserve(18 * cells);
    let end = 0;
    const column = (words: number): Int32Array => {
      end += words;
      return new Int32Array(buffer, 4 * (end - words), words);
    };
    this.ids = new Ids(reserve(Ids.BYTES_PER_CELL * cells));
    this.attached = new CellSet(column(cells / 32));
    this.detached = new CellSet(column(cells / 32));
    this.names = new Names(column(cells));
    this.cells = new CellsById(this.ids, column(cells));
    this.tables = column(2 * cells);
    this.traits = new Uint8Array(buffer, 4 * end, cells);
  }

  idOf(address: Address): number {
    return this.ids.of(address) || this.idOfFreed(address.serial);
  }

  idOfFreed(serial: number): number {
    return this.freedIds.get(serial) ?? NO_ID;
  }

  /** 0 unless it is attached or detached. */
  cellOf(id: number): number {
    return this.cells.get(id);
  }

  kindAt(cell: number): BoxKind {
    return this.traits[cell] & Trait.Kind;
  }

  boxAt(cell: number): VBox {
    const { views } = this.store;
    const serial = this.ids.serialAt(cell);
    const known = views.isBypassed ? undefined : views.at(cell);
    return known?.serial === serial ? known : views.resolve(cell, serial, this.kindAt(cell), this.names.at(cell));
  }

  /** The cell of the table that `cell` is the root or the count of, or 0. */
  rootOf(cell: number): number {
    const traits = this.traits[cell];
    if (traits & Trait.Count) return this.tables[2 * cell];
    return traits & (Trait.Hashed | Trait.Sorted) ? cell : 0;
  }

  /** 0 if the table has none. */
  countOf(root: number): number {
    return this.tables[2 * root];
  }

  tableAt(root: number, boxAt: (cell: number) => VBox = (cell) => this.boxAt(cell)): Table {
    const count = this.countOf(root);
    const seed = this.traits[root] & Trait.Hashed ? this.tables[2 * root + 1] : undefined;
    return { root: boxAt(root), count: count === 0 ? undefined : boxAt(count), seed };
  }

  attach(id: number, box: VBox): void {
    const { cell } = box;
    this.attached.add(cell);
    if (this.detached.has(cell)) {
      this.detached.delete(cell);
      return;
    }
    this.ids.set(box, id);
    this.cells.add(cell);
    this.traits[cell] = box.kind;
    this.names.set(cell, box.name);
  }

  /** Its root and its count must be attached. */
  noteTable({ root, count, seed }: Table): void {
    const { traits, tables } = this;
    traits[root.cell] = BoxKind.Page | (seed === undefined ? Trait.Sorted : Trait.Hashed);
    tables[2 * root.cell] = count?.cell ?? 0;
    tables[2 * root.cell + 1] = seed ?? 0;
    if (count === undefined) return;
    traits[count.cell] = BoxKind.Page | Trait.Count;
    tables[2 * count.cell] = root.cell;
  }

  detach(id: number): void {
    const cell = this.cellOf(id);
    if (cell === 0) return;
    this.attached.delete(cell);
    this.detached.add(cell);
  }

  /** Comes when a change mentions a detached thing. */
  noteRevival(): void {
    this.revivedIn = Atomics.load(this.store.memory.header, Header.Collection);
  }

  /** A node is never a key, and a queue frees one for each item. */
  noteFreed(id: number, box: VBox): void {
    this.forget(id);
    if (box.kind === BoxKind.Node) return;
    this.freed.set(id, box);
    this.freedIds.set(box.serial, id);
  }

  forget(id: number): void {
    const cell = this.cellOf(id);
    if (cell !== 0) {
      this.cells.delete(cell);
      this.attached.delete(cell);
      this.detached.delete(cell);
    }
    const box = this.freed.get(id);
    if (box !== undefined && this.freed.delete(id)) this.freedIds.delete(box.serial);
  }

  /** Forgets the detached things that the heap is about to free. False if `marking` may have missed one that came back. */
  releaseUnmarked(marking: Marking): boolean {
    if (this.revivedIn >= marking.number) return false;
    for (const cell of this.detached.upTo(marking.cellsEnd))
      if (marking.unmarkedIn(cell >> 5) & (1 << cell)) this.forget(this.ids.at(cell));
    return true;
  }

  /** Drops the names of things that have gone, if they are many. */
  tidy(): void {
    if (this.names.isUntidy && !this.isBeingDumped) this.names.tidy(this.attached, this.detached);
  }
}
