import { VersionedBox } from '../box.js';
import { changeLog } from '../core/change-log.js';
import type { Store } from '../core/store.js';
import { BoxKind, type VBox, View } from '../core/vbox.js';
import type { Memory } from './layout.js';

const enum Chunk {
  Bits = 10,
  Size = 1 << Bits,
}

/** This thread's one box for each cell that it has met. A freed one stays until its cell is seen in other use. */
export class Views {
  private readonly chunks: ((VBox | undefined)[] | undefined)[] = [];

  constructor(
    private readonly memory: Memory,
    private readonly store: Store,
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
    if (known === undefined || Atomics.load(this.memory.serials, cell) === serial) this.add(box);
    return box;
  }

  add(box: VBox): void {
    const index = box.cell >> Chunk.Bits;
    while (this.chunks.length <= index) this.chunks.push(undefined);
    this.chunks[index] ??= new Array(Chunk.Size).fill(undefined);
    const chunk = this.chunks[index];
    const former = chunk[box.cell & (Chunk.Size - 1)];
    chunk[box.cell & (Chunk.Size - 1)] = box;
    if (former === undefined) return;
    forget(former);
    // The commit that freed it may not be in the change log yet, and can no longer be traced to it.
    changeLog.note(former);
  }

  /** Makes every box compare versions at its next read. */
  distrustStamps(): void {
    for (const chunk of this.chunks) for (const box of chunk ?? []) if (box !== undefined) box.stamp = View.NoStamp;
  }
}

/** Drops the cached value of a freed box. */
export function forget(box: VBox): void {
  box.stamp = View.NoStamp;
  box.version = View.NoVersion;
  if (box.kind !== BoxKind.Object) box.value = undefined;
}
