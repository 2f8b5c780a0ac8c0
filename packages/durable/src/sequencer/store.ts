// The sequencer's own attachment to its replica: the one that commits.
import { resourceLimits } from 'node:worker_threads';
import { CommittingStore, sizeOf, type VBox } from '@atom-stm/stm/replication';
import { JsHeapGauge, WORK_SHARE } from '../js-heap.js';
import { Things } from './things/things.js';

export const YOUNG_MB: number = resourceLimits.maxYoungGenerationSizeMb ?? 0;

/** The JavaScript heap is checked after this many bytes of values. Each value or edit counts for `STEP_BYTES` more. */
const BYTES_BETWEEN_CHECKS = 1 << 18;
const STEP_BYTES = 1 << 10;

export class SequencerStore extends CommittingStore {
  readonly things: Things = new Things(this);
  readonly keptCells: Int32Array = this.things.attached.words;
  readonly jsHeap: JsHeapGauge = this.gaugeFor(WORK_SHARE);
  private work = 0;

  override read(box: VBox, at: number): unknown {
    const stored = super.read(box, at);
    this.noteWork(sizeOf(stored));
    return stored;
  }

  /** Counts work that takes memory. Throws if too little of the JavaScript heap is left. */
  noteWork(bytes = 0): void {
    this.work += STEP_BYTES + bytes;
    if (this.work < BYTES_BETWEEN_CHECKS) return;
    this.work = 0;
    this.jsHeap.check();
  }

  gaugeFor(share: number): JsHeapGauge {
    return new JsHeapGauge(share, YOUNG_MB, () => this.forgetValues());
  }

  protected beforeFreeing(cellsEnd: number, isGarbage: (cell: number) => boolean): void {
    this.things.forgetGarbage(cellsEnd, isGarbage);
  }
}
