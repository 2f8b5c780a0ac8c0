// The boxes, objects and trees of a replica, by the ids that the log has for them. All that is known of one is in columns
// with a place for each cell, so there is no JavaScript object for it.
//
// A thing is attached while the log keeps it. Once a Drop says that no root reaches it, it is detached: checkpoints leave
// it out, but a thread may still have it, and whoever uses it again first defines it again.
import { BoxKind, type CommittingStore, type Tree, type VBox } from '@atom-stm/stm/replication';
import { NO_ID, ROOTS_ID } from '../../format/codes.js';
import { type Address, Ids } from '../../ids.js';
import { reserve } from '../memory.js';
import { CellSet } from './cell-set.js';
import { CellsById } from './cells-by-id.js';
import { Names } from './names.js';

/** The low bits are a thing's `BoxKind`. The others say whether it is the root of a tree, or a count. */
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
  /** The freed things, by id. One may still be a key of a map, and must then stay the same key. */
  readonly freed = new Map<number, VBox>();
  /**
   * Set while a checkpoint may ask about things that have since gone. Its snapshot keeps their cells from being used
   * again.
   */
  isInCheckpoint = false;
  private readonly freedIds = new Map<number, number>();
  private readonly cells: CellsById;
  private readonly traits: Uint8Array;
  /** For a tree, the cell of its count and its seed. For a count, the cell of its tree. */
  private readonly trees: Int32Array;

  constructor(private readonly store: CommittingStore) {
    const cells = store.cellCount;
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
    this.trees = column(2 * cells);
    this.traits = new Uint8Array(buffer, 4 * end, cells);
  }

  idOf(address: Address): number {
    return this.ids.of(address) || this.idOfFreed(address.serial);
  }

  idOfFreed(serial: number): number {
    return this.freedIds.get(serial) ?? NO_ID;
  }

  /** 0 unless the thing is attached or detached. */
  cellOf(id: number): number {
    return this.cells.get(id);
  }

  kindAt(cell: number): BoxKind {
    return this.traits[cell] & Trait.Kind;
  }

  boxAt(cell: number): VBox {
    const { store } = this;
    const serial = this.ids.serialAt(cell);
    return store.cachedBox(cell, serial) ?? store.resolve(cell, serial, this.kindAt(cell), this.names.at(cell));
  }

  /** The cell of the tree that `cell` is the root or the count of, or 0. */
  rootOf(cell: number): number {
    const traits = this.traits[cell];
    if (traits & Trait.Count) return this.trees[2 * cell];
    return traits & (Trait.Hashed | Trait.Sorted) ? cell : 0;
  }

  /** 0 if the tree has none. */
  countOf(root: number): number {
    return this.trees[2 * root];
  }

  treeAt(root: number, boxAt: (cell: number) => VBox = (cell) => this.boxAt(cell)): Tree {
    const count = this.countOf(root);
    const seed = this.traits[root] & Trait.Hashed ? this.trees[2 * root + 1] : undefined;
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

  /** The tree's root and count must be attached. */
  noteTree({ root, count, seed }: Tree): void {
    const { traits, trees } = this;
    traits[root.cell] = BoxKind.SelfValidated | (seed === undefined ? Trait.Sorted : Trait.Hashed);
    trees[2 * root.cell] = count?.cell ?? 0;
    trees[2 * root.cell + 1] = seed ?? 0;
    if (count === undefined) return;
    traits[count.cell] = BoxKind.SelfValidated | Trait.Count;
    trees[2 * count.cell] = root.cell;
  }

  detach(id: number): void {
    const cell = this.cellOf(id);
    if (cell === 0) return;
    this.attached.delete(cell);
    this.detached.add(cell);
  }

  /** A freed node is not remembered: it is never a key, and a queue frees one for each item. */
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

  /** Forgets the detached things that the heap is about to free. */
  forgetGarbage(cellsEnd: number, isGarbage: (cell: number) => boolean): void {
    for (const cell of this.detached.upTo(cellsEnd)) if (isGarbage(cell)) this.forget(this.ids.at(cell));
  }

  /** Drops the names of things that have gone, if they are many. */
  tidy(): void {
    if (this.names.isUntidy && !this.isInCheckpoint) this.names.tidy(this.attached, this.detached);
  }
}
