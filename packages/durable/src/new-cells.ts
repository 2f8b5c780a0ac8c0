// A thread makes the boxes for its new things, and the sequencer gives those their cells. A reader on that thread may meet
// them as soon as their commit shows, which is before the sequencer's reply arrives. So the cells go through shared memory,
// ahead of the commit, and the thread looks there whenever it learns of a new version.
import { NO_CELL, type ReadingStore, type VBox } from '@atom-stm/stm/replication';

/** Shared memory with the version that shows the new things, or 0, and then a serial and a cell for each. */
export class NewCells {
  private readonly version: BigInt64Array;
  protected readonly pairs: Int32Array;

  constructor(readonly buffer: SharedArrayBuffer) {
    this.version = new BigInt64Array(buffer, 0, 1);
    this.pairs = new Int32Array(buffer, BigInt64Array.BYTES_PER_ELEMENT);
  }

  /** Called by the sequencer. The things of a request that was left out get no cells. */
  fill(cellOf: (serial: number) => number | undefined, version: number): void {
    const { pairs } = this;
    for (let at = 0; at < pairs.length; at += 2) pairs[at + 1] = cellOf(pairs[at]) ?? NO_CELL;
    Atomics.store(this.version, 0, BigInt(version));
  }

  protected isShownBy(version: number): boolean {
    const shownAt = Atomics.load(this.version, 0);
    return shownAt > 0n && shownAt <= version;
  }
}

/** The same memory, on the thread that has made the boxes. */
export class NewBoxes extends NewCells {
  constructor(private readonly boxes: readonly VBox[]) {
    super(new SharedArrayBuffer(8 + 8 * boxes.length));
    for (let index = 0; index < boxes.length; index++) this.pairs[2 * index] = boxes[index].serial;
  }

  /** If `version` shows the boxes, gives them all their cells and returns true. */
  takeCells(store: ReadingStore, version: number): boolean {
    if (!this.isShownBy(version)) return false;
    for (const [index, box] of this.boxes.entries()) {
      box.cell = this.pairs[2 * index + 1];
      if (box.cell !== NO_CELL) store.adopt(box);
    }
    return true;
  }
}
