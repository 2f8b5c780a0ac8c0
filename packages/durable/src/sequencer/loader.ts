// The first filling of a replica, from a checkpoint and the rows after it. Nobody reads the replica yet, so each operation
// takes effect in place, and leaves no JavaScript object behind.
import {
  BoxKind,
  type Edit,
  type HeapBuilder,
  NO_CELL,
  type Tree,
  TreeBuilder,
  type VBox,
  VersionedBox,
} from '@atom-stm/stm/replication';
import { NO_ID, ROOTS_ID } from '../format/codes.js';
import { type Operations, outOfPlace, RecordReader } from '../format/reader.js';
import type { StoredRecord } from '../format/rows.js';
import { reserve } from './memory.js';
import type { SequencerStore } from './store.js';
import { CellSet } from './things/cell-set.js';
import type { Things } from './things/things.js';

export class Loader implements Operations {
  private readonly things: Things;
  private readonly builder: HeapBuilder;
  private readonly trees: TreeBuilder;
  /** The cells to write again at the end. A reference holds the name of its box, which may be defined only later. */
  private readonly unnamed: CellSet;
  /** Whether the value that is being read refers to a box that is not defined yet. */
  private lacksName = false;
  /** The tree that is being defined, and the one that was last edited. */
  private filling: Tree | null = null;
  private edited: { readonly id: number; readonly tree: Tree } | null = null;

  constructor(
    private readonly store: SequencerStore,
    /** Hears, again and again, what share of the entries has been put in pages. */
    private readonly onBuilding: (share: number) => void,
  ) {
    const { things, cellCount: cells } = store;
    const scratch = new Int32Array(reserve(4 * (cells + cells / 32)));
    this.things = things;
    this.builder = store.newBuilder((box) => (things.ids.of(box) === NO_ID ? undefined : this.nameAt(box.cell)));
    this.trees = new TreeBuilder(this.builder, scratch.subarray(0, cells), () => this.notePage());
    this.unnamed = new CellSet(scratch.subarray(cells, cells + cells / 32));
  }

  /** `onStep` hears how many bytes each step has read. */
  read(records: readonly StoredRecord[], onStep: (bytes: number) => void): void {
    for (const reader = new RecordReader(records); !reader.isDone; this.builder.releaseChunks())
      onStep(reader.step(this));
    this.things.tidy();
  }

  /** Starts afresh, for a checkpoint. */
  clear(): void {
    const { things } = this;
    for (const cell of this.allCells()) if (things.ids.at(cell) !== ROOTS_ID) this.drop([things.ids.at(cell)]);
    for (const id of things.freed.keys()) things.forget(id);
    this.builder.write(things.cellOf(ROOTS_ID), BoxKind.Value, []);
    this.filling = null;
  }

  finish(): void {
    const { things, builder } = this;
    for (const cell of this.allCells()) {
      if (things.rootOf(cell) === cell) this.trees.build(this.treeAt(cell));
      else if (!this.isDefined(cell)) this.free(things.ids.at(cell));
    }
    for (const cell of this.unnamed.upTo(this.store.cellsEnd)) {
      if (this.store.isVacant(cell)) continue;
      builder.rename(cell, things.attached.has(cell) ? things.kindAt(cell) : BoxKind.SelfValidated);
    }
    builder.finish();
  }

  boxOf(id: number, kind: BoxKind): VBox {
    const cell = this.things.cellOf(id);
    const box = cell === 0 ? (this.things.freed.get(id) ?? this.arrive(id, kind)) : this.boxAt(cell);
    if (box.kind !== BoxKind.Object && box.name === undefined) this.lacksName ||= !this.isDefined(box.cell);
    return box;
  }

  define(id: number, kind: BoxKind, name: string | undefined, stored: unknown): void {
    this.put(this.name(id, kind, name), kind, stored);
  }

  defineTree(id: number, name: string | undefined, countId: number | undefined, seed: number | undefined): void {
    const root = this.boxAt(this.name(id, BoxKind.SelfValidated, name));
    const count = countId === undefined ? undefined : this.boxAt(this.name(countId, BoxKind.SelfValidated, name));
    this.filling = { root, count, seed };
    this.things.noteTree(this.filling);
    this.trees.clear(this.filling);
  }

  entry(key: unknown, stored: unknown): void {
    this.set(this.filling ?? outOfPlace(), key, stored);
  }

  endTree(): void {
    this.filling = this.filling === null ? outOfPlace() : null;
  }

  write({ cell, kind }: VBox, stored: unknown): void {
    if (!this.things.attached.has(cell) || this.builder.isBlank(cell)) throw new RangeError('it writes to nothing');
    this.put(cell, kind, stored);
  }

  edit(id: number, edit: Edit, key?: unknown, stored?: unknown): void {
    if (this.edited?.id !== id)
      this.edited = { id, tree: this.treeAt(this.things.rootOf(this.things.cellOf(id)) || outOfPlace()) };
    const { tree } = this.edited;
    if (edit === 'set') this.set(tree, key, stored);
    else if (edit === 'remove') this.trees.remove(tree, this.nameless(key));
    else this.trees.clear(tree);
  }

  free(id: number): void {
    for (const cell of this.remove(id)) this.things.noteFreed(this.things.ids.at(cell), this.boxAt(cell));
  }

  /** No thread can have the dropped things yet, so they go at once. */
  drop(ids: readonly number[]): void {
    for (const id of ids) for (const cell of this.remove(id)) this.things.forget(this.things.ids.at(cell));
  }

  private arrive(id: number, kind: BoxKind): VBox {
    if (id === NO_ID) return this.builder.boxAt(NO_CELL, kind, undefined, this.store.nextSerial());
    const box = this.builder.newBox(kind, undefined);
    this.things.attach(id, box);
    this.things.nextId = Math.max(this.things.nextId, id + 1);
    return box;
  }

  /** Names a thing, and returns its cell. */
  private name(id: number, kind: BoxKind, name: string | undefined): number {
    const cell = this.things.cellOf(id) || this.arrive(id, kind).cell;
    this.things.names.set(cell, name);
    return cell;
  }

  private put(cell: number, kind: BoxKind, stored: unknown): void {
    this.builder.write(cell, kind, stored);
    this.noteNames(cell);
  }

  private set(tree: Tree, key: unknown, stored: unknown): void {
    this.noteNames(this.trees.set(tree, this.nameless(key), stored));
  }

  private noteNames(cell: number): void {
    if (this.lacksName && cell !== 0) this.unnamed.add(cell);
    this.lacksName = false;
  }

  /** Frees the cell of a thing, or those of a tree and its count, and returns them. */
  private remove(id: number): number[] {
    const { things } = this;
    const cell = things.cellOf(id);
    const root = things.rootOf(cell);
    const cells = (root === 0 ? [cell] : [root, things.countOf(root)]).filter((each) => each !== 0);
    if (root !== 0) this.trees.clear(this.treeAt(root));
    for (const each of cells) this.builder.free(each);
    this.edited = null;
    return cells;
  }

  private notePage(): void {
    this.builder.releaseChunks();
    this.onBuilding(this.trees.built / this.trees.size);
  }

  private allCells(): CellSet {
    return this.things.attached.upTo(this.store.cellsEnd);
  }

  private isDefined(cell: number): boolean {
    return !this.builder.isBlank(cell) || this.things.rootOf(cell) !== 0;
  }

  private nameAt(cell: number): string | undefined {
    return this.things.attached.has(cell) ? this.things.names.at(cell) : undefined;
  }

  private treeAt(root: number): Tree {
    return this.things.treeAt(root, (cell) => this.boxAt(cell));
  }

  private boxAt(cell: number): VBox {
    return this.builder.boxAt(cell, this.things.kindAt(cell), this.things.names.at(cell));
  }

  private nameless(key: unknown): unknown {
    return key instanceof VersionedBox ? this.builder.boxAt(key.cell, key.kind, undefined, key.serial) : key;
  }
}
