// The sequencer's own attachment to its replica: the one that commits.
import { resourceLimits } from 'node:worker_threads';
import {
  HeapStore,
  liveWords,
  type Marking,
  type Reservation,
  type Transaction,
  type VBox,
  type Walk,
} from '@atom-stm/stm/replication';
import { Ids } from '../ids.js';
import { Gauge, WORK_SHARE } from '../js-heap.js';
import { reserve } from './memory.js';
import { Things } from './things.js';

export const YOUNG_MB: number = resourceLimits.maxYoungGenerationSizeMb ?? 0;

/** After so many values or edits, the JavaScript heap is looked at. */
const WORK_BETWEEN_CHECKS = 256;

export class SequencerStore extends HeapStore {
  readonly things: Things = new Things(this, new Ids(reserve(Ids.BYTES_PER_CELL * this.memory.heads.length)));
  /** Those that are under way, and can do without the pages that they hold. */
  readonly walks = new Set<Walk>();
  readonly jsHeap: Gauge = this.gaugeFor(WORK_SHARE);
  private work = 0;

  override read(box: VBox, at: number): unknown {
    this.noteWork();
    return super.read(box, at);
  }

  /** Comes before a little work that takes memory. Throws if there is too little left. */
  noteWork(): void {
    if (++this.work % WORK_BETWEEN_CHECKS === 0) this.jsHeap.check();
  }

  gaugeFor(share: number): Gauge {
    return new Gauge(share, YOUNG_MB, () => {
      const snapshot = this.pin();
      this.views.forgetAll();
      this.unpin(snapshot);
      for (const walk of this.walks) walk.forgetPages?.();
    });
  }

  mayFree(marking: Marking): boolean {
    return this.things.releaseUnmarked(marking);
  }

  reserve(transaction: Transaction): Reservation {
    return this.open().committer.reserve(transaction);
  }

  collectIfDue(): void {
    this.open().collector.afterCommit(liveWords(this.memory));
  }
}
