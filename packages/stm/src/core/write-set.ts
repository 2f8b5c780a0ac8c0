import { Commute } from './stored.js';
// biome-ignore lint/suspicious/noImportCycles: see vbox.ts
import type { VBox } from './vbox.js';

/** Arrays that have grown past this are dropped after use, not reused. */
export const REUSE_LIMIT = 1 << 16;

/** Setting `length`, like `splice`, is a call into V8's runtime, and takes ten times as long for a few items. */
export function shorten(items: unknown[], length: number): void {
  while (items.length > length) items.pop();
}

/** How far a write set reached at some moment. */
export type Extent = Readonly<Pick<WriteSet, 'count' | 'levelStart' | 'depth'>>;

export function extentOf({ count, levelStart, depth }: WriteSet): Extent {
  return { count, levelStart, depth };
}

/** Keeps what the writes used to be, for iterators. */
export interface WriteObserver {
  /** Comes before the visible write to `box` is made, replaced or dropped. */
  beforeChange(box: VBox): void;
  /** The write set is now another transaction's. */
  afterClear(): void;
}

/**
 * A transaction's uncommitted writes, one slot per box and nesting level.
 * A level's write to a box that an outer level wrote takes a new slot that shadows the old one,
 * so undoing a level is cutting the arrays short.
 */
export class WriteSet {
  boxes: VBox[] = [];
  values: unknown[] = [];
  /** For each slot, the slot of an outer level that it hides, or -1. */
  shadowed: number[] = [];
  count = 0;
  /** The first slot of the innermost level. */
  levelStart = 0;
  /** How many levels are open. */
  depth = 0;
  observer: WriteObserver | null = null;

  /** A transaction that no other interleaves with keeps the slot on the box, and needs no `index`. */
  constructor(private index: Map<VBox, number> | null) {}

  /** The slot of the visible write to `box`, or -1. */
  find(box: VBox): number {
    if (this.index !== null) return this.index.get(box) ?? -1;
    const slot = box.slot;
    return slot < this.count && this.boxes[slot] === box ? slot : -1;
  }

  /** `slot` or, if that holds a commute, the first that it hides which does not, or -1. */
  beneathCommutes(slot: number): number {
    let beneath = slot;
    while (beneath >= 0 && this.values[beneath] instanceof Commute) beneath = this.shadowed[beneath];
    return beneath;
  }

  /** Keeps the slots in a `Map` until `clear`, since another transaction may overwrite those on the boxes. */
  keepIndex(): void {
    this.index = new Map();
    for (let slot = 0; slot < this.count; slot++) this.index.set(this.boxes[slot], slot);
  }

  /** Writes `value` in the innermost level. `slot` is what `find(box)` gives. */
  put(box: VBox, slot: number, value: unknown): void {
    this.observer?.beforeChange(box);
    if (slot >= this.levelStart) {
      this.values[slot] = value;
      return;
    }
    // Counted last, so that a stack overflow in `place` leaves no empty slot behind.
    this.place(this.count, box, value, slot);
    this.count++;
  }

  /** Opens a level. Returns what `keepLevel` and `undoLevel` need to close it. */
  openLevel(): number {
    const outerStart = this.levelStart;
    this.levelStart = this.count;
    this.depth++;
    return outerStart;
  }

  /** Folds the innermost level into the one around it. */
  keepLevel(outerStart: number): void {
    let kept = this.levelStart;
    for (let slot = kept; slot < this.count; slot++) {
      const hidden = this.shadowed[slot];
      if (hidden >= outerStart) this.place(hidden, this.boxes[slot], this.values[slot], this.shadowed[hidden]);
      else if (kept++ !== slot) this.place(kept - 1, this.boxes[slot], this.values[slot], hidden);
    }
    this.truncate(kept);
    this.levelStart = outerStart;
    this.depth--;
  }

  undoLevel(outerStart: number): void {
    if (this.observer !== null) this.announceDropping(this.levelStart);
    for (let slot = this.count - 1; slot >= this.levelStart; slot--) {
      const hidden = this.shadowed[slot];
      if (hidden >= 0) this.point(this.boxes[slot], hidden);
      else this.index?.delete(this.boxes[slot]);
    }
    this.truncate(this.levelStart);
    this.levelStart = outerStart;
    this.depth--;
  }

  /** Drops the writes to some boxes. No level may be open. */
  dropAll(isDropped: (box: VBox) => boolean): void {
    if (this.observer !== null) this.announceDropping(0);
    let kept = 0;
    for (let slot = 0; slot < this.count; slot++) {
      if (isDropped(this.boxes[slot])) this.index?.delete(this.boxes[slot]);
      else this.place(kept++, this.boxes[slot], this.values[slot], -1);
    }
    this.truncate(kept);
  }

  /** An indexed copy, without the levels that were opened after `extent` was taken. */
  copy({ count, levelStart, depth }: Extent): WriteSet {
    const copy = new WriteSet(new Map());
    for (let slot = 0; slot < count; slot++) copy.place(slot, this.boxes[slot], this.values[slot], this.shadowed[slot]);
    copy.count = count;
    copy.levelStart = levelStart;
    copy.depth = depth;
    return copy;
  }

  clear(): void {
    if (this.observer !== null) this.announceDropping(0).afterClear();
    this.truncate(0);
    this.levelStart = this.depth = 0;
    this.index = null;
    if (this.boxes.length > REUSE_LIMIT) {
      this.boxes = [];
      this.values = [];
      this.shadowed = [];
    }
  }

  private announceDropping(firstSlot: number): WriteObserver {
    const observer = this.observer as WriteObserver;
    for (let slot = firstSlot; slot < this.count; slot++) observer.beforeChange(this.boxes[slot]);
    return observer;
  }

  private place(slot: number, box: VBox, value: unknown, hidden: number): void {
    this.point(box, slot);
    this.boxes[slot] = box;
    this.values[slot] = value;
    this.shadowed[slot] = hidden;
  }

  private point(box: VBox, slot: number): void {
    if (this.index === null) box.slot = slot;
    else this.index.set(box, slot);
  }

  private truncate(count: number): void {
    for (let slot = count; slot < this.count; slot++) {
      this.boxes[slot] = undefined as never;
      this.values[slot] = undefined;
    }
    this.count = count;
  }
}
