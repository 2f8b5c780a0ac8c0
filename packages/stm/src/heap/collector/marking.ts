// One collection's search for what nobody can use. It keeps no snapshot and all its state is this thread's own, so it may
// stall or die between any two steps, and others may run beside it. docs/protocol.md says why it is safe.

import { catchUp } from '../commits/records.js';
import { Header, type Memory, Slot } from '../memory/layout.js';
import type { Threads } from '../threads/threads.js';
import { bitmapOf, lowestBit } from './holdings.js';
import { Scanner } from './scanner.js';

export const enum Pause {
  /** There is more to do at once. */
  Brief,
  /** It waits for other threads, or for the event loop. */
  Waiting,
}

/** Work in steps of about a millisecond. Each runs under a pin of its own. */
export type Steps<Result = void> = Generator<Pause, Result, void>;

/** How many values, or cells, one step looks at. */
export const STEP = 8192;
/** A body is a miss of the processor's caches, and counts for so many values. */
const BODY_COST = 4;

export class Marking {
  /** The cells from here on were first used after the marking began. */
  readonly cellsEnd: number;
  /** The `Header.Collection` of this marking. */
  readonly number: number;
  private readonly startVersion: number;
  private readonly startSerial: number;
  /** The `Slot.Tenancy` of each slot that had no thread at the start. What is left in its bitmap counts for nothing. */
  private readonly vacancies = new Map<number, number>();
  private readonly marks: Int32Array;
  private readonly unscanned: number[] = [];
  private readonly scanner: Scanner;
  private work = 0;

  constructor(
    private readonly memory: Memory,
    private readonly threads: Threads,
    /** A bit for each cell that this thread keeps, though it has no box for it. */
    private readonly kept?: Int32Array,
  ) {
    const { header, slots } = memory;
    threads.census();
    this.number = (Atomics.add(header, Header.Collection, 1) + 1) | 0;
    for (const slot of threads.allSlots()) {
      const tenancy = Atomics.load(slots, slot + Slot.Tenancy);
      if (Atomics.load(slots, slot + Slot.Tenant) === 0) this.vacancies.set(slot, tenancy);
    }
    this.startVersion = memory.versionOf(catchUp(memory));
    this.startSerial = Atomics.load(header, Header.NextSerial);
    this.cellsEnd = memory.cellsEnd();
    this.marks = new Int32Array(this.cellsEnd / 32);
    this.scanner = new Scanner(memory, (cell, serial) => {
      // A reference may dangle. Where it does, either answer is safe.
      if (cell < this.cellsEnd && memory.serials[cell] === serial && this.mark(cell)) this.unscanned.push(cell);
    });
  }

  /** The bits of the cells in one word of the bitmap that are not marked. */
  unmarkedIn(word: number): number {
    return ~this.marks[word];
  }

  /** Marks what the roots lead to. Publishes the rest as suspects, and returns how many they are. */
  *findSuspects(): Steps<number> {
    const { header, heads, suspects } = this.memory;
    const roots = header[Header.RootsCell];
    this.mark(roots);
    this.mark(header[Header.IndexedCell]);
    this.unscanned.push(roots);
    yield* this.scanAll();
    let count = 0;
    for (let word = 0; word < this.marks.length; word++) {
      for (let bits = ~this.marks[word]; bits !== 0; bits &= bits - 1)
        if (heads[32 * word + lowestBit(bits)] > 0) count++;
      suspects[word] = ~this.marks[word];
      if (this.isStepOver(8)) yield Pause.Brief;
    }
    this.memory.headerDoubles[Header.SuspectedAt >> 1] = this.startVersion;
    return count;
  }

  /** Marks what threads hold. Returns a version: a cell that is unmarked, and was last written by then, is garbage. */
  *findHeld(): Steps<number> {
    const { memory, threads } = this;
    // If threads hold every suspect, there is no need to look into any. No cell is as old as version 0.
    if (!(yield* this.seemsToHaveUnheld())) return 0;
    yield* this.markHeld();
    for (;;) {
      yield* this.scanAll();
      const version = memory.versionOf(catchUp(memory));
      // An older snapshot could still lead a thread to what the newest values do not.
      while (threads.horizon() < version) yield Pause.Waiting;
      yield* this.markHeld();
      if (this.unscanned.length === 0) return version;
    }
  }

  /** Either answer is safe: a wrong no only leaves garbage to the next collection. */
  private *seemsToHaveUnheld(): Steps<boolean> {
    const { memory, marks } = this;
    const bitmaps = this.bitmaps();
    for (let word = 0; word < marks.length; word++) {
      if (marks[word] === -1) continue;
      for (let bits = ~(marks[word] | this.heldIn(word, bitmaps)); bits !== 0; bits &= bits - 1) {
        const cell = 32 * word + lowestBit(bits);
        if (memory.heads[cell] > 0 && !this.wasReleased(cell)) return true;
      }
      if (this.isStepOver(4 + bitmaps.length)) yield Pause.Brief;
    }
    return false;
  }

  /** Marks the held cells, and queues for scanning those that existed at the start. */
  private *markHeld(): Steps {
    const { memory, marks } = this;
    const bitmaps = this.bitmaps();
    for (let word = 0; word < marks.length; word++) {
      if (marks[word] === -1) continue;
      const held = this.heldIn(word, bitmaps);
      for (let bits = ~marks[word]; bits !== 0; bits &= bits - 1) {
        const cell = 32 * word + lowestBit(bits);
        // The bit is read before `releasedIn`, because a thread writes `releasedIn` before it clears the bit.
        if ((held & (1 << cell)) === 0 && !this.wasReleased(cell)) continue;
        const head = Atomics.load(memory.heads, cell);
        if (head !== 0 && this.mark(cell) && !this.isYoung(cell, head)) this.unscanned.push(cell);
      }
      if (this.isStepOver(32 + bitmaps.length)) yield Pause.Brief;
    }
  }

  /** Where the bitmaps that count begin. */
  private bitmaps(): number[] {
    const { memory, threads } = this;
    const isVacant = (slot: number): boolean =>
      this.vacancies.get(slot) === Atomics.load(memory.slots, slot + Slot.Tenancy);
    return [...new Set(threads.allSlots().flatMap((slot) => (isVacant(slot) ? [] : bitmapOf(memory, slot))))];
  }

  private heldIn(word: number, bitmaps: readonly number[]): number {
    let held = this.kept?.[word] ?? 0;
    for (const bitmap of bitmaps) held |= Atomics.load(this.memory.holdings, bitmap + word);
    return held;
  }

  private wasReleased(cell: number): boolean {
    const { header, releasedIn } = this.memory;
    return isBetween(Atomics.load(releasedIn, cell), this.number, header, Header.Collection);
  }

  /** Whether the cell was made after the start. If so, all that it has ever referred to was held by its writer. */
  private isYoung(cell: number, head: number): boolean {
    const { memory } = this;
    const isNewSerial = isBetween(
      Atomics.load(memory.serials, cell),
      this.startSerial,
      memory.header,
      Header.NextSerial,
    );
    return isNewSerial && (head < 0 || memory.versionOf(head) > this.startVersion);
  }

  /** False if the cell is marked already. */
  private mark(cell: number): boolean {
    const before = this.marks[cell >> 5];
    this.marks[cell >> 5] = before | (1 << cell);
    return (before & (1 << cell)) === 0;
  }

  private *scanAll(): Steps {
    const { memory, scanner, unscanned } = this;
    while (unscanned.length > 0) {
      const cell = unscanned.pop() as number;
      const body = Atomics.load(memory.heads, cell);
      if (body <= 0) continue;
      const version = memory.versionOf(body);
      scanner.open(body);
      while (this.isStepOver(BODY_COST + scanner.scan(STEP))) {
        yield Pause.Brief;
        // If the cell was written during the pause, the writer held all that it now refers to.
        if (Atomics.load(memory.heads, cell) !== body || memory.versionOf(body) !== version) break;
      }
    }
  }

  private isStepOver(work: number): boolean {
    this.work += work;
    if (this.work < STEP) return false;
    this.work = 0;
    return true;
  }
}

/** Whether a counter, which may have wrapped around, has had `value` since it had `start`. */
function isBetween(value: number, start: number, header: Int32Array, counter: Header): boolean {
  return (value - start) >>> 0 <= (Atomics.load(header, counter) - start) >>> 0;
}
