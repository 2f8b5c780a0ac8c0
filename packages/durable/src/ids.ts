import type { VBox } from '@atom-stm/stm/replication';
import { NO_ID } from './format/codes.js';

export type Address = Pick<VBox, 'cell' | 'serial'>;

/** The id that the log has for the thing in each cell. The sequencer writes it before the thing shows. */
export class Ids {
  static readonly BYTES_PER_CELL: number = 2 * Float64Array.BYTES_PER_ELEMENT;
  /** A serial and an id for each cell. */
  private readonly pairs: Float64Array;

  constructor(readonly buffer: SharedArrayBuffer) {
    this.pairs = new Float64Array(buffer);
  }

  of({ cell, serial }: Address): number {
    return this.pairs[2 * cell] === serial ? this.pairs[2 * cell + 1] : NO_ID;
  }

  set({ cell, serial }: Address, id: number): void {
    this.pairs[2 * cell] = serial;
    this.pairs[2 * cell + 1] = id;
  }
}
