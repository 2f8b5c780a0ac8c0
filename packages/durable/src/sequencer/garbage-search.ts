// Finds the attached things that no root reaches. The search goes through a snapshot while commits go on, and then through
// all that those commits have mentioned: whatever has become reachable since lies behind a reference that one of them
// stored.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { BoxKind } from '@atom-stm/stm/replication';
import { NO_ID, ROOTS_ID } from '../format/codes.js';
import type { Replica } from './replica.js';
import { CellSet } from './things/cell-set.js';

/** How many values the search looks at before commits get their turn. */
const STEP = 2048;

export class GarbageSearch {
  /** The cells that the search has reached, and the serial that each then had. */
  private reached = new CellSet(new Int32Array(0));
  private serials = new Int32Array(0);
  private readonly reachedFreed = new Set<number>();
  private readonly unscanned: number[] = [];
  private readonly mentioned = new Set<number>([ROOTS_ID]);
  private readonly scanCell: (cell: number, serial: number, snapshot: number) => number;
  private readonly reloadedAt: number;

  constructor(private readonly replica: Replica) {
    this.scanCell = replica.store.referenceScanner((cell, serial, kind) => this.reach(cell, serial, kind));
    this.reloadedAt = replica.reloadedAt;
  }

  /** Hears the ids of each record that is applied while the search is under way. */
  noteMentions(ids: readonly number[]): void {
    for (const id of ids) this.mentioned.add(id);
  }

  async searchSnapshot(): Promise<void> {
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

  /** Returns the ids that no root reaches now, and forgets the freed things that nothing refers to. */
  finish(): number[] {
    const { store, things, reloadedAt } = this.replica;
    // A checkpoint has been loaded, whose changes the search has not heard of.
    if (reloadedAt !== this.reloadedAt) return [];
    const snapshot = store.pin();
    try {
      this.reachMentioned();
      Array.from(this.scan(snapshot));
    } finally {
      store.unpin(snapshot);
    }
    for (const id of things.freed.keys()) if (!this.reachedFreed.has(id)) things.forget(id);
    const ids: number[] = [];
    for (const cell of things.attached.upTo(this.serials.length))
      if (!this.hasReached(cell, things.ids.serialAt(cell))) ids.push(things.ids.at(cell));
    return ids;
  }

  private reachMentioned(): void {
    const { things, store } = this.replica;
    const end = store.cellsEnd;
    [this.reached, this.serials] = [new CellSet(grown(this.reached.words, end / 32)), grown(this.serials, end)];
    for (const id of this.mentioned) {
      const cell = things.cellOf(id);
      if (things.attached.has(cell)) this.reachThing(cell);
      else if (things.freed.has(id)) this.reachedFreed.add(id);
    }
    this.mentioned.clear();
  }

  private reachThing(cell: number): void {
    const { things } = this.replica;
    this.reach(cell, things.ids.serialAt(cell), things.kindAt(cell));
  }

  private reach(cell: number, serial: number, kind: BoxKind): void {
    const { things, store } = this.replica;
    const freedId = things.freed.size === 0 ? NO_ID : things.idOfFreed(serial);
    if (freedId !== NO_ID) this.reachedFreed.add(freedId);
    if (cell >= this.serials.length || store.serialAt(cell) !== serial || this.hasReached(cell, serial)) return;
    this.reached.add(cell);
    this.serials[cell] = serial;
    this.unscanned.push(cell);
    // A tree and its count stay or go together.
    const root = kind === BoxKind.SelfValidated && things.attached.has(cell) ? things.rootOf(cell) : 0;
    if (root !== 0 && things.countOf(root) !== 0) this.reachThing(root === cell ? things.countOf(root) : root);
  }

  private hasReached(cell: number, serial: number): boolean {
    return this.reached.has(cell) && this.serials[cell] === serial;
  }

  private *scan(snapshot: number): Generator<void> {
    const { scanCell, unscanned } = this;
    let work = 0;
    for (let cell = unscanned.pop(); cell !== undefined; cell = unscanned.pop()) {
      work += scanCell(cell, this.serials[cell], snapshot);
      if (work < STEP) continue;
      work = 0;
      yield;
    }
  }
}

function grown(words: Int32Array, length: number): Int32Array<ArrayBuffer> {
  const copy = new Int32Array(length);
  copy.set(words);
  return copy;
}
