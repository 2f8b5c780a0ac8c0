import { SharedBox } from '../../box.js';
import type { Store } from '../../core/store.js';
import { BoxKind, type VBox, View } from '../../core/vbox.js';
import { dependents } from '../../core/versions/dependents.js';
import { type Holdings, lowestBit } from '../collector/holdings.js';
import { Header, type Memory, Rec } from '../memory/layout.js';
import type { Pins } from './pins.js';

const enum Cells {
  Bits = 10,
  PerGroup = 1 << Bits,
}

interface Group {
  readonly boxes: (VBox | undefined)[];
  /** The stamp of each cell when its box was last known to keep nothing stale. A sweep passes over the unchanged. */
  readonly sweptStamps: Int32Array;
  /** In place of `boxes`: those that no root leads to, or that crowd the thread. Null while there are none. */
  weak: Map<number, WeakRef<VBox>> | null;
}

/** Views are swept when the heap has retired this many words, and this many more for each view to be visited. */
const SWEEP_WORDS = 1 << 22;
const SWEEP_WORDS_PER_VIEW = 64;

/**
 * This thread's one box for each cell that it holds. A freed box stays until a sweep, or until its cell is reused. A box
 * that no root leads to stays for as long as anything else refers to it.
 */
export class Views {
  /** False in a thread that has none of the user's classes. An object is then its box. */
  makesObjects = true;
  /** While it is set, each reference gives a box of its own, which is good only for reading under a pin. */
  isBypassed = false;
  /** How many boxes have been placed since the last `dropAll` or `weakenAll`. */
  placed = 0;
  /** True once the thread has had too many boxes. A root is then no reason to hold a weak one strongly again. */
  private isCrowded = false;
  private readonly groups: (Group | undefined)[] = [];
  /** A bit for each cell that has had a box in some read set. Most writes are to other cells, whose boxes need no look. */
  private watched: Int32Array | null = null;
  /** The total of retired words at which the next sweep is due. */
  private sweepAt = SWEEP_WORDS;

  constructor(
    private readonly memory: Memory,
    private readonly store: Store,
    private readonly pins: Pins,
    readonly holdings: Holdings,
  ) {}

  at(cell: number): VBox | undefined {
    const group = cell >> Cells.Bits < this.groups.length ? this.groups[cell >> Cells.Bits] : undefined;
    const index = cell & (Cells.PerGroup - 1);
    return group?.boxes[index] ?? group?.weak?.get(index)?.deref();
  }

  watch({ cell }: VBox): void {
    this.watched ??= new Int32Array((this.memory.stamps.length >> 5) + 1);
    this.watched[cell >> 5] |= 1 << cell;
  }

  watchedAt(cell: number): VBox | undefined {
    return this.watched !== null && this.watched[cell >> 5] & (1 << cell) ? this.at(cell) : undefined;
  }

  /** The box that a stored reference means. */
  resolve(cell: number, serial: number, kind: BoxKind, name: string | undefined): VBox {
    const known = this.isBypassed ? undefined : this.at(cell);
    if (known?.serial === serial) return known;
    const box = new SharedBox(this.store, serial, kind, name);
    box.cell = cell;
    if (this.isBypassed) return box;
    // A reference that dangles must not push out the box that has the cell now.
    if (known === undefined || Atomics.load(this.memory.serials, cell) === serial) this.place(box);
    return box;
  }

  /** Takes in a box that this thread has just committed. */
  add(box: VBox): void {
    if (box.lastLink !== 0) this.watch(box);
    this.place(box);
  }

  /**
   * Drops the cached values that commits have replaced or freed. Nothing else would, in a thread that does not read
   * those boxes again. The caller holds a pin.
   */
  sweepIfDue(): void {
    const { doubles, header } = this.memory;
    // A plain load is enough for a hint.
    const retired = doubles[(header[Header.Last] + Rec.RetiredWords) >> 1];
    if (retired < this.sweepAt) return;
    this.sweepAt = retired + SWEEP_WORDS + SWEEP_WORDS_PER_VIEW * Cells.PerGroup * this.groups.length;
    this.sweepAll();
  }

  /** Drops every cached value, and the boxes of freed cells. The caller holds a pin. */
  forgetAll(): void {
    this.sweepAll();
    this.forEachBox(forget);
  }

  /** Lets go of every box. The thread must keep no box elsewhere, and have no transaction that writes. */
  dropAll(): void {
    for (let word = 0; word < this.groups.length << (Cells.Bits - 5) && word < this.memory.suspects.length; word++) {
      for (let bits = this.holdings.wordAt(word); bits !== 0; bits &= bits - 1)
        this.holdings.release(32 * word + lowestBit(bits));
    }
    this.groups.length = this.placed = 0;
  }

  /** Leaves it to V8 which boxes stay, from the thread's next turn on. The caller holds a pin. */
  weakenAll(): void {
    this.placed = 0;
    this.isCrowded = true;
    this.groups.forEach((group, number) => {
      if (group === undefined) return;
      this.releaseCollected(number);
      for (let index = 0; index < Cells.PerGroup; index++) if (group.boxes[index] !== undefined) weaken(group, index);
      if (group.weak === null) this.groups[number] = undefined;
    });
  }

  /** Makes every box compare versions at its next read. */
  distrustStamps(): void {
    this.forEachBox((box) => {
      box.stamp = View.NoStamp;
    });
  }

  /** How many groups the heap's cells make. The two methods that take a group's number need a pin. */
  groupCount(): number {
    return Math.ceil(this.memory.cellsEnd() / Cells.PerGroup);
  }

  /** Holds the suspects only weakly, and what a root now leads to strongly again. Returns how many are weak. */
  weakenSuspects(number: number): number {
    const group: Group | undefined = this.groups[number];
    if (group === undefined) return 0;
    const firstCell = number << Cells.Bits;
    const { holdings, memory } = this;
    const suspectedAt = memory.headerDoubles[Header.SuspectedAt >> 1];
    this.sweep(group, firstCell);
    let count = 0;
    for (
      let word = firstCell >> 5;
      word < Math.min(memory.suspects.length, (firstCell + Cells.PerGroup) >> 5);
      word++
    ) {
      const suspects = memory.suspects[word];
      for (let bits = holdings.wordAt(word) & (group.weak === null ? suspects : -1); bits !== 0; bits &= bits - 1) {
        const index = 32 * word + lowestBit(bits) - firstCell;
        const box = group.boxes[index];
        const isSuspect = (suspects & (1 << index)) !== 0;
        if (box !== undefined && isSuspect && this.isUnwrittenSince(box, suspectedAt)) {
          weaken(group, index);
        } else if (box === undefined && !isSuspect && !this.isCrowded) {
          const found = group.weak?.get(index)?.deref();
          if (found !== undefined) this.place(found);
        }
        if (group.weak?.has(index)) count++;
      }
    }
    return count;
  }

  /** Lets go of the cells whose boxes V8 has collected. Returns whether it has dropped outdated values of the others. */
  releaseCollected(number: number): boolean {
    const group: Group | undefined = this.groups[number];
    if (group?.weak == null) return false;
    const { weak } = group;
    let hasDropped = false;
    for (const [index, reference] of weak) {
      const box = reference.deref();
      const version = box === undefined ? Infinity : this.store.versionAt(box, this.pins.oldest);
      if (version === Infinity) {
        weak.delete(index);
        if (box !== undefined) evict(box);
        this.holdings.release((number << Cells.Bits) + index);
      } else if (box?.kind !== BoxKind.Object && box?.value !== undefined && version > box.version) {
        forget(box);
        hasDropped = true;
      }
    }
    if (weak.size === 0) group.weak = null;
    return hasDropped;
  }

  /** The suspects include cells that were free, and what has been made in one since may well have a root. */
  private isUnwrittenSince(box: VBox, version: number): boolean {
    return this.newestVersionOf(box) <= version;
  }

  /** Infinity if the box is freed. A commit counts as soon as it has the cell's head, before any snapshot shows it. */
  private newestVersionOf({ cell, serial }: VBox): number {
    const { memory } = this;
    const head = Atomics.load(memory.heads, cell);
    return head > 0 && Atomics.load(memory.serials, cell) === serial ? memory.versionOf(head) : Infinity;
  }

  private forEachBox(visit: (box: VBox) => void): void {
    for (let cell = 0; cell < this.groups.length << Cells.Bits; cell++) {
      const box = this.at(cell);
      if (box !== undefined) visit(box);
    }
  }

  private sweepAll(): void {
    this.groups.forEach((group, index) => {
      if (group !== undefined) this.sweep(group, index << Cells.Bits);
    });
  }

  private sweep({ boxes, sweptStamps }: Group, firstCell: number): void {
    const { store } = this;
    for (let index = 0; index < Cells.PerGroup; index++) {
      const box = boxes[index];
      if (box === undefined) continue;
      const stamp = store.stamps[firstCell + index];
      if (stamp === sweptStamps[index]) continue;
      const version = store.versionAt(box, this.pins.oldest);
      if (version === Infinity) {
        boxes[index] = undefined;
        evict(box);
        // A commit under way may have just reused the cell. Its pin holds collections up until it has placed the new box.
        this.holdings.release(box.cell);
        continue;
      }
      if (version > box.version) forget(box);
      if (version === this.newestVersionOf(box)) sweptStamps[index] = stamp;
    }
  }

  private place(box: VBox): void {
    const number = box.cell >> Cells.Bits;
    const index = box.cell & (Cells.PerGroup - 1);
    while (this.groups.length <= number) this.groups.push(undefined);
    this.groups[number] ??= {
      boxes: new Array(Cells.PerGroup).fill(undefined),
      sweptStamps: new Int32Array(Cells.PerGroup),
      weak: null,
    };
    const { boxes, sweptStamps, weak } = this.groups[number];
    const former = this.at(box.cell);
    this.holdings.hold(box.cell);
    this.placed++;
    boxes[index] = box;
    weak?.delete(index);
    // The box may have or get an outdated value, so the next sweep must look at it.
    sweptStamps[index] = View.NoStamp;
    if (former !== undefined && former !== box) evict(former);
  }
}

function weaken(group: Group, index: number): void {
  group.weak ??= new Map();
  group.weak.set(index, new WeakRef(group.boxes[index] as VBox));
  group.boxes[index] = undefined;
}

function evict(box: VBox): void {
  forget(box);
  // The commit that freed the box may not have been noted yet, and its cell will no longer lead to the box.
  dependents?.noteWrite(box);
}

/** Drops a cached value that is of no more use. */
export function forget(box: VBox): void {
  box.stamp = View.NoStamp;
  box.version = View.NoVersion;
  if (box.kind !== BoxKind.Object) box.value = undefined;
}
