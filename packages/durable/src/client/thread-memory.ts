// Keeps a thread's use of a durable heap within its JavaScript heap.
import { resourceLimits } from 'node:worker_threads';
import { active, type Views } from '@atom-stm/stm/replication';
import { Gauge, WORK_SHARE } from '../js-heap.js';
import { sizeOf } from '../limits.js';

/** A transaction is looked at after so many values, if it has written as many. */
const WRITES_BETWEEN_CHECKS = 4096;

export class ThreadMemory {
  private readonly gauge: Gauge;
  private values = 0;
  /** Since it last looked for that reason. */
  private decodedBytes = 0;

  constructor(defaultYoungMb: number) {
    this.gauge = new Gauge(WORK_SHARE, resourceLimits.maxYoungGenerationSizeMb ?? defaultYoungMb);
  }

  /** Comes before a write has changed anything, and so may refuse a transaction that has grown too large. */
  beforeWrite(): void {
    if (++this.values % WRITES_BETWEEN_CHECKS !== 0 || active === null) return;
    if (active.writes.count + active.editCount >= WRITES_BETWEEN_CHECKS) this.gauge.check();
  }

  /** The heap may have more than this thread can keep copies of. The caller holds a pin. */
  afterDecoding(stored: unknown, views: Views): void {
    const { gauge } = this;
    this.decodedBytes += sizeOf(stored);
    if (this.decodedBytes < gauge.limitBytes / 64) return;
    this.decodedBytes = 0;
    if (!gauge.isExceeded) return;
    views.forgetAll();
    gauge.distrust();
  }
}
