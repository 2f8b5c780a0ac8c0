// Applies records to the replica, in one transaction. `Things` learns of the changes only once that has committed.
import {
  applyEdit,
  BoxKind,
  type Edit,
  emptyRootOf,
  FREED,
  isSorted,
  NO_CELL,
  type Step,
  type Transaction,
  type Tree,
  type VBox,
} from '@atom-stm/stm/replication';
import { Format, NO_ID } from '../format/codes.js';
import { type Operations, outOfPlace } from '../format/reader.js';
import { formatForClass, formatForSortedKey } from '../format/rows.js';
import type { Address } from '../ids.js';
import { addWrittenByEdit, existenceOf } from '../subjects.js';
import { isSameValue, type KeyAndValue, reconcile } from './reconcile.js';
import type { SequencerStore } from './store.js';
import type { Things } from './things/things.js';

/** For an id that is new to the sequencer, the cell and serial by which a thread of this process knows the thing. */
export type AddressOfId = (id: number) => Address | undefined;

/** After a commit with more writes than this, the sequencer also drops its decoded pages. */
const BULK = 4096;

export class Applier implements Operations {
  /** The hashed subjects that the records write. Null for a checkpoint, which may change anything. */
  readonly subjects: number[] | null;
  /** Kept only for the requests of this process, which may yet be refused for adding data. */
  readonly edits: Step[] = [];
  readonly arrivals: Arrivals;
  /** The lowest format that can hold the objects and keys in the records. */
  format: Format = Format.First;
  /** The trees that the records define, under the ids of the root and of the count. */
  private readonly trees = new Map<number, Tree & { readonly ids: number[] }>();
  private readonly freed = new Map<number, VBox>();
  private readonly dropped = new Set<number>();
  /** For a checkpoint, the replica's things that it has yet to define, and whether it has mentioned each. */
  private readonly missing = new Map<number, boolean>();
  /** The tree that is being defined and, if the replica had that tree before, the entries that it is to have. */
  private filling: { readonly tree: Tree; readonly entries: KeyAndValue[] | null } | null = null;
  private written: readonly VBox[] = [];
  private nextId = 0;

  constructor(
    private readonly store: SequencerStore,
    private readonly things: Things,
    private readonly transaction: Transaction,
    private readonly addressOf: AddressOfId | null,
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
    for (const box of this.freed.values()) if (box.cell === NO_CELL) this.store.allowDangling(box);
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
    for (const [id, tree] of this.trees) if (!this.freed.has(id)) things.noteTree(tree);
    for (const [id, box] of this.freed) things.noteFreed(id, box);
    for (const id of this.dropped) things.detach(id);
    for (const [id, isMentioned] of this.missing) {
      if (isMentioned) continue;
      // The log may yet define this id again, which must make a new thing.
      things.ids.set(this.freed.get(id) as VBox, NO_ID);
      things.forget(id);
    }
    for (const box of written)
      if (box.kind !== BoxKind.SelfValidated || written.length > BULK) this.store.forgetValue(box);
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
    if (box.cell === NO_CELL) this.create(box, name, stored);
    else if (kind !== BoxKind.Object && !isSameValue(this.transaction.read(box), stored)) this.write(box, stored);
  }

  defineTree(id: number, name: string | undefined, countId: number | undefined, seed: number | undefined): void {
    const root = this.boxOf(id, BoxKind.SelfValidated);
    const tree: Tree = {
      root,
      count: countId === undefined ? undefined : this.boxOf(countId, BoxKind.SelfValidated),
      seed,
    };
    const ids = countId === undefined ? [id] : [id, countId];
    for (const each of ids) {
      this.trees.set(each, { ...tree, ids });
      this.missing.delete(each);
    }
    const isNew = tree.root.cell === NO_CELL && !this.isLive(tree.root);
    this.filling = { tree, entries: isNew ? null : [] };
    if (!isNew) return;
    this.create(tree.root, name, emptyRootOf(tree));
    if (tree.count !== undefined) this.create(tree.count, name, 0);
  }

  entry(key: unknown, stored: unknown): void {
    const { tree, entries } = this.filling ?? outOfPlace();
    if (entries === null) this.make(tree, 'set', key, stored);
    else entries.push([key, stored]);
  }

  endTree(): void {
    const { tree, entries } = this.filling ?? outOfPlace();
    if (entries !== null) reconcile(tree, entries, (edit, key, stored) => this.make(tree, edit, key, stored));
    this.filling = null;
  }

  write(box: VBox, stored: unknown): void {
    this.transaction.write(box, stored);
  }

  edit(id: number, edit: Edit, key?: unknown, stored?: unknown): void {
    this.make(this.tree(id), edit, key, stored);
  }

  free(id: number): void {
    const box = this.boxOf(id, BoxKind.Value);
    if (box.kind === BoxKind.SelfValidated) this.edit(id, 'free');
    else this.transaction.write(box, FREED);
    this.subjects?.push(existenceOf(box));
    for (const each of this.rootAndCountOf(id)) this.freed.set(each, this.boxOf(each, box.kind));
  }

  drop(ids: readonly number[]): void {
    for (const id of ids) this.dropped.add(id);
  }

  private freeMissing(id: number): void {
    if (this.freed.has(id)) return;
    const before = this.rootAndCountOf(id).map((each) => [each, this.missing.get(each)] as const);
    this.free(id);
    for (const [each, isMentioned] of before) this.missing.set(each, isMentioned as boolean);
  }

  private arrive(id: number, kind: BoxKind): VBox {
    const address = this.addressOf?.(id);
    const cell = this.things.cellOf(id);
    if (cell !== 0) this.store.noteRevival();
    const known = cell === 0 ? this.things.freed.get(id) : this.things.boxAt(cell);
    const box =
      known ?? this.store.uncachedBox(address?.cell ?? NO_CELL, address?.serial ?? this.store.nextSerial(), kind);
    if (id === NO_ID) this.store.allowDangling(box);
    else this.arrivals.add(id, box);
    if (id >= this.nextId) this.nextId = id + 1;
    return box;
  }

  private create(box: VBox, name: string | undefined, stored: unknown): void {
    (box as { name: string | undefined }).name = name;
    if (this.isLive(box)) this.transaction.write(box, stored);
    else this.transaction.create(box, stored);
  }

  private make(tree: Tree, edit: Edit, key: unknown, stored: unknown): void {
    if (isSorted(tree)) this.format = Math.max(this.format, formatForSortedKey(key));
    this.store.noteWork();
    const step = applyEdit(tree, edit, key, stored);
    if (this.addressOf !== null) this.edits.push(step);
    if (this.subjects !== null && tree.root.cell !== NO_CELL) addWrittenByEdit(this.subjects, step);
  }

  private tree(id: number): Tree {
    const { things } = this;
    const root = things.rootOf(things.cellOf(id));
    if (root === 0) return this.trees.get(id) ?? outOfPlace();
    return things.treeAt(root, (cell) => this.boxOf(things.ids.at(cell), BoxKind.SelfValidated));
  }

  /** The ids of a tree's root and count, if `id` is one of those. Otherwise `id` alone. */
  private rootAndCountOf(id: number): number[] {
    const { things } = this;
    const root = things.rootOf(things.cellOf(id));
    if (root !== 0) return [root, things.countOf(root)].flatMap((cell) => (cell === 0 ? [] : things.ids.at(cell)));
    return this.trees.get(id)?.ids ?? [id];
  }

  private isLive(box: VBox): boolean {
    return this.transaction.isLive(box);
  }
}

/** The things that a change mentions which are not attached, by id. Nearly all are new, and have the next ids in order. */
class Arrivals {
  private readonly inOrder: VBox[] = [];
  private readonly others = new Map<number, VBox>();

  constructor(private readonly nextId: number) {}

  get(id: number): VBox | undefined {
    const place = id - this.nextId;
    return place >= 0 && place < this.inOrder.length ? this.inOrder[place] : this.others.get(id);
  }

  add(id: number, box: VBox): void {
    if (id !== this.nextId + this.inOrder.length) {
      this.others.set(id, box);
      return;
    }
    // A record may define a thing after it has mentioned the next few.
    for (let next: VBox | undefined = box; next !== undefined; ) {
      const following = this.nextId + this.inOrder.push(next);
      next = this.others.get(following);
      if (next !== undefined) this.others.delete(following);
    }
  }

  forEach(visit: (box: VBox, id: number) => void): void {
    for (let place = 0; place < this.inOrder.length; place++) visit(this.inOrder[place], this.nextId + place);
    this.others.forEach(visit);
  }
}
