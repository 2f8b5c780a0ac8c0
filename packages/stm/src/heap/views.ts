import { VersionedBox } from '../box.js';
import { changeLog } from '../core/change-log.js';
import type { Store } from '../core/store.js';
import { BoxKind, type VBox, View } from '../core/vbox.js';
import { Header, type Memory, Rec } from './layout.js';
import type { Pins } from './pins.js';

const enum Cells {
  Bits = 10,
  PerChunk = 1 << Bits,
}

interface Chunk {
  readonly boxes: (VBox | undefined)[];
  /** The stamp of each cell when its box was last known to keep nothing stale. A sweep passes over the unchanged. */
  readonly sweptStamps: Int32Array;
}

/** Views are swept when the heap has retired this many words, and this many more for each view to be visited. */
const SWEEP_WORDS = 1 << 22;
const SWEEP_WORDS_PER_VIEW = 64;

/** This thread's one box for each cell that it has met. A freed one stays until a sweep, or until its cell is reused. */
export class Views {
  private readonly chunks: (Chunk | undefined)[] = [];
  /** A bit for each cell that has had a box in some read set. Most writes are to others, whose boxes need no look. */
  private watched: Int32Array | null = null;
  /** The total of retired words at which the next sweep is due. */
  private sweepAt = SWEEP_WORDS;

  constructor(
    private readonly memory: Memory,
    private readonly store: Store,
    private readonly pins: Pins,
  ) {}

  at(cell: number): VBox | undefined {
    const index = cell >> Cells.Bits;
    return index < this.chunks.length ? this.chunks[index]?.boxes[cell & (Cells.PerChunk - 1)] : undefined;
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
    const known = this.at(cell);
    if (known?.serial === serial) return known;
    const box = new VersionedBox(undefined, this.store, serial, kind, name);
    box.cell = cell;
    // A reference that dangles must not push out the box that has the cell now.
    if (known === undefined || Atomics.load(this.memory.serials, cell) === serial) this.place(box);
    return box;
  }

  /** Takes in a box that this thread has just committed. */
  add(box: VBox): void {
    this.sweepIfDue();
    if (box.watchId !== 0) this.watch(box);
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
    this.sweepAt = retired + SWEEP_WORDS + SWEEP_WORDS_PER_VIEW * Cells.PerChunk * this.chunks.length;
    this.chunks.forEach((chunk, index) => {
      if (chunk !== undefined) this.sweep(chunk, index << Cells.Bits);
    });
  }

  /** Makes every box compare versions at its next read. */
  distrustStamps(): void {
    for (const chunk of this.chunks)
      for (const box of chunk?.boxes ?? []) if (box !== undefined) box.stamp = View.NoStamp;
  }

  private sweep({ boxes, sweptStamps }: Chunk, firstCell: number): void {
    const { store } = this;
    for (let index = 0; index < Cells.PerChunk; index++) {
      const box = boxes[index];
      if (box === undefined) continue;
      const stamp = store.stamps[firstCell + index];
      if (stamp === sweptStamps[index]) continue;
      const version = store.versionAt(box, this.pins.oldest);
      if (version === Infinity) {
        boxes[index] = undefined;
        evict(box);
        continue;
      }
      if (version > box.version) forget(box);
      if (version === store.versionAt(box, Number.MAX_SAFE_INTEGER)) sweptStamps[index] = stamp;
    }
  }

  private place(box: VBox): void {
    const number = box.cell >> Cells.Bits;
    const index = box.cell & (Cells.PerChunk - 1);
    while (this.chunks.length <= number) this.chunks.push(undefined);
    this.chunks[number] ??= {
      boxes: new Array(Cells.PerChunk).fill(undefined),
      sweptStamps: new Int32Array(Cells.PerChunk),
    };
    const { boxes, sweptStamps } = this.chunks[number];
    const former = boxes[index];
    boxes[index] = box;
    sweptStamps[index] = this.store.stamps[box.cell];
    if (former !== undefined) evict(former);
  }
}

function evict(box: VBox): void {
  forget(box);
  // The commit that freed it may not be in the change log yet, and can no longer be traced to it.
  changeLog.note(box);
}

/** Drops a cached value that is of no more use. */
export function forget(box: VBox): void {
  box.stamp = View.NoStamp;
  box.version = View.NoVersion;
  if (box.kind !== BoxKind.Object) box.value = undefined;
}
