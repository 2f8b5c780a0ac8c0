import { VersionedBox } from '../box.js';
import { changeLog } from '../core/change-log.js';
import type { Store } from '../core/store.js';
import { BoxKind, type VBox, View } from '../core/vbox.js';
import { Header, type Memory, Rec } from './layout.js';
import type { Threads } from './threads.js';

const enum Chunk {
  Bits = 10,
  Size = 1 << Bits,
}

/** Views are swept when the heap has retired this many words, and this many more for each view to be visited. */
const SWEEP_WORDS = 1 << 22;
const SWEEP_WORDS_PER_VIEW = 64;

/** This thread's one box for each cell that it has met. A freed one stays until a sweep, or until its cell is reused. */
export class Views {
  private readonly chunks: ((VBox | undefined)[] | undefined)[] = [];
  /** The total of retired words at which the next sweep is due. */
  private sweepAt = SWEEP_WORDS;

  constructor(
    private readonly memory: Memory,
    private readonly store: Store & { readonly threads: Threads },
  ) {}

  at(cell: number): VBox | undefined {
    const index = cell >> Chunk.Bits;
    return index < this.chunks.length ? this.chunks[index]?.[cell & (Chunk.Size - 1)] : undefined;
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
    this.sweepAt = retired + SWEEP_WORDS + SWEEP_WORDS_PER_VIEW * Chunk.Size * this.chunks.length;
    for (const chunk of this.chunks) if (chunk !== undefined) this.sweep(chunk);
  }

  /** Makes every box compare versions at its next read. */
  distrustStamps(): void {
    for (const chunk of this.chunks) for (const box of chunk ?? []) if (box !== undefined) box.stamp = View.NoStamp;
  }

  private sweep(chunk: (VBox | undefined)[]): void {
    const { oldest } = this.store.threads.pins;
    for (let index = 0; index < Chunk.Size; index++) {
      const box = chunk[index];
      if (box === undefined) continue;
      const version = this.store.versionAt(box, oldest);
      if (version === Infinity) {
        chunk[index] = undefined;
        evict(box);
      } else if (version > box.version) {
        forget(box);
      }
    }
  }

  private place(box: VBox): void {
    const index = box.cell >> Chunk.Bits;
    while (this.chunks.length <= index) this.chunks.push(undefined);
    this.chunks[index] ??= new Array(Chunk.Size).fill(undefined);
    const chunk = this.chunks[index];
    const former = chunk[box.cell & (Chunk.Size - 1)];
    chunk[box.cell & (Chunk.Size - 1)] = box;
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
