import type { VBox } from '@atom-stm/stm/replication';
import { NO_ID } from './format/codes.js';

export type Address = Pick<VBox, 'cell' | 'serial'>;

/** The id that the log has for the thing in each cell. The sequencer writes an id before its thing shows. */
export class Ids {
  static readonly BYTES_PER_CELL: number = Float64Array.BYTES_PER_ELEMENT + Int32Array.BYTES_PER_ELEMENT;
  private readonly ids: Float64Array;
  /** For each cell, the serial of the thing that last had an id there. */
  private readonly serials: Int32Array;

  constructor(readonly buffer: SharedArrayBuffer) {
    const cells = Math.floor(buffer.byteLength / Ids.BYTES_PER_CELL);
    this.ids = new Float64Array(buffer, 0, cells);
    this.serials = new Int32Array(buffer, this.ids.byteLength, cells);
  }

  of({ cell, serial }: Address): number {
    return this.serials[cell] === serial ? this.ids[cell] : NO_ID;
  }

  at(cell: number): number {
    return this.ids[cell];
  }

  serialAt(cell: number): number {
    return this.serials[cell];
  }

  set({ cell, serial }: Address, id: number): void {
    this.serials[cell] = serial;
    this.ids[cell] = id;
  }
}
