// Finds the attached things that no root reaches. It traces a snapshot while commits go on, and then all that those have
// mentioned: whatever has become reachable since lies behind a reference that one of them stored.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { BoxKind, bodyAt, Scanner, type VBox } from '@atom-stm/stm/replication';
import { ROOTS_ID } from '../format/codes.js';
import type { Address } from '../ids.js';
import type { Replica } from './replica.js';

/** How many values it looks at before commits get their turn. */
const STEP = 4096;

export class Tracing {
  /** The serials of all that it has reached, freed or not. */
  private readonly reached = new Set<number>();
  private readonly unscanned: Address[] = [];
  private readonly mentioned = new Set<number>([ROOTS_ID]);
  private readonly scanner: Scanner;
  private readonly reloadedAt: number;

  constructor(private readonly replica: Replica) {
    this.scanner = new Scanner(replica.store.memory, (cell, serial, kind) => this.reach({ cell, serial }, kind));
    this.reloadedAt = replica.reloadedAt;
  }

  /** Hears what a record that was applied after it began has mentioned. */
  noteMentions(ids: readonly number[]): void {
    for (const id of ids) this.mentioned.add(id);
  }

  async traceSnapshot(): Promise<void> {
    const { store } = this.replica;
    const snapshot = store.pin();
    try {
      this.reachMentioned();
      // In a heap that is short of room, the pin must not outlast this turn.
      for (const _ of this.scan(snapshot)) if (!store.isBurden(snapshot)) await nextTurn();
    } finally {
      store.unpin(snapshot);
    }
  }

  /** The ids that no root reaches now. It also forgets the freed things that nothing refers to. */
  finish(): number[] {
    const { store, things, reloadedAt } = this.replica;
    // A checkpoint has changed the replica in ways that it has not heard of.
    if (reloadedAt !== this.reloadedAt) return [];
    const snapshot = store.pin();
    try {
      this.reachMentioned();
      Array.from(this.scan(snapshot));
    } finally {
      store.unpin(snapshot);
    }
    for (const id of this.unreached(things.freed)) things.forget(id);
    return this.unreached(things.attached);
  }

  private unreached(boxes: ReadonlyMap<number, VBox>): number[] {
    const ids: number[] = [];
    for (const [id, { serial }] of boxes) if (!this.reached.has(serial)) ids.push(id);
    return ids;
  }

  private reachMentioned(): void {
    const { attached, freed } = this.replica.things;
    for (const id of this.mentioned) {
      const box = attached.get(id) ?? freed.get(id);
      if (box !== undefined) this.reach(box, box.kind);
    }
    this.mentioned.clear();
  }

  private reach(address: Address, kind: BoxKind): void {
    if (this.reached.has(address.serial)) return;
    this.reached.add(address.serial);
    this.unscanned.push(address);
    if (kind !== BoxKind.Page) return;
    // A table and its count stay or go together.
    const { things } = this.replica;
    const shape = things.shapes.get(things.ids.of(address));
    for (const id of shape?.countId === undefined ? [] : [shape.id, shape.countId]) {
      const box = things.attached.get(id);
      if (box !== undefined) this.reach(box, kind);
    }
  }

  private *scan(snapshot: number): Generator<void> {
    const { scanner, unscanned } = this;
    const { memory } = this.replica.store;
    let work = 0;
    for (let next = unscanned.pop(); next !== undefined; next = unscanned.pop()) {
      const body = bodyAt(memory, next.cell, next.serial, snapshot);
      if (body === 0) continue;
      scanner.open(body);
      work += 4 + scanner.scan(Infinity);
      if (work < STEP) continue;
      work = 0;
      yield;
    }
  }
}
