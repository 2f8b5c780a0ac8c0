// The boxes, objects and tables of a replica, by the ids that the log has for them.
//
// A thing is attached while the log keeps it. Once a Drop says that no root reaches it, it is detached: checkpoints leave
// it out, but a thread may still have it, and whoever uses it again first defines it again.
import { BoxKind, Header, type HeapStore, type Marking, type VBox } from '@atom-stm/stm/replication';
import { NO_ID, ROOTS_ID } from '../format/codes.js';
import type { Table } from '../format/tables.js';
import type { Address, Ids } from '../ids.js';

/** A table by its ids. */
export interface Shape {
  readonly id: number;
  readonly countId: number | undefined;
  readonly seed: number | undefined;
}

type Trace = Address & Pick<VBox, 'kind' | 'name'>;

export class Things {
  nextId: number = ROOTS_ID + 1;
  readonly attached = new Map<number, VBox>();
  /** Under the id of the table, and of its count. */
  readonly shapes = new Map<number, Shape>();
  /** They may still be keys, and must then stay the same key. */
  readonly freed = new Map<number, VBox>();
  private readonly freedIds = new Map<number, number>();
  /** Without their boxes, which would keep the heap's collector from them. */
  private readonly detached = new Map<number, Trace>();
  /** The heap's latest collection when a detached thing was last taken up. */
  private revivedIn = 0;

  constructor(
    private readonly store: HeapStore,
    readonly ids: Ids,
  ) {}

  get count(): number {
    return this.attached.size + this.detached.size + this.freed.size;
  }

  idOf(address: Address): number {
    return this.ids.of(address) || (this.freedIds.get(address.serial) ?? NO_ID);
  }

  knows(id: number): boolean {
    return this.attached.has(id) || this.detached.has(id) || this.freed.has(id);
  }

  isDetached(id: number): boolean {
    return this.detached.has(id);
  }

  /** Those that are not freed. */
  allIds(): number[] {
    return [...this.attached.keys(), ...this.detached.keys()];
  }

  find(id: number): VBox | undefined {
    return this.attached.get(id) ?? this.revive(id) ?? this.freed.get(id);
  }

  attach(id: number, box: VBox): void {
    this.detached.delete(id);
    this.attached.set(id, box);
  }

  detach(id: number): void {
    const box = this.attached.get(id);
    if (box === undefined) return;
    this.attached.delete(id);
    this.detached.set(id, { cell: box.cell, serial: box.serial, kind: box.kind, name: box.name });
  }

  /** A node is never a key, and a queue frees one for each item. */
  noteFreed(id: number, box: VBox): void {
    this.forget(id);
    if (box.kind === BoxKind.Node) return;
    this.freed.set(id, box);
    this.freedIds.set(box.serial, id);
  }

  forget(id: number): void {
    const box = this.freed.get(id);
    if (box !== undefined) this.freedIds.delete(box.serial);
    for (const map of [this.attached, this.detached, this.shapes, this.freed]) map.delete(id);
  }

  /** Forgets the detached things that the heap is about to free. False if `marking` may have missed one that came back. */
  releaseUnmarked(marking: Marking): boolean {
    if (this.revivedIn >= marking.number) return false;
    for (const [id, { cell }] of this.detached) {
      if (cell < marking.cellsEnd && marking.unmarkedIn(cell >> 5) & (1 << cell)) this.forget(id);
    }
    return true;
  }

  private revive(id: number): VBox | undefined {
    const trace = this.detached.get(id);
    if (trace === undefined) return undefined;
    const { memory, views } = this.store;
    this.revivedIn = Atomics.load(memory.header, Header.Collection);
    return views.resolve(trace.cell, trace.serial, trace.kind, trace.name);
  }
}

export function tableOf({ id, countId, seed }: Shape, boxOf: (id: number) => VBox): Table {
  return { root: boxOf(id), count: countId === undefined ? undefined : boxOf(countId), seed };
}
