// Keeps a thread's use of a durable heap within its JavaScript heap.
import { resourceLimits } from 'node:worker_threads';
import { HeapFullError } from '@atom-stm/stm';
import { type ReadingStore, sizeOf } from '@atom-stm/stm/replication';
import { JsHeapGauge, READ_SHARE, WORK_SHARE } from '../js-heap.js';

/** Memory is checked after this many written values. Only a transaction with as many changes of its own is refused. */
const WRITES_BETWEEN_CHECKS = 4096;

export class ThreadMemory {
  private readonly gauge: JsHeapGauge;
  private readonly readGauge: JsHeapGauge;
  private values = 0;
  /** What has been decoded since the last check for that reason. */
  private decodedBytes = 0;
  /** Whether the thread has had to drop its decoded values since it last awaited anything. */
  private isStrained = false;

  constructor(
    private readonly store: ReadingStore,
    defaultYoungMb: number,
  ) {
    const youngMb = resourceLimits.maxYoungGenerationSizeMb ?? defaultYoungMb;
    this.gauge = new JsHeapGauge(WORK_SHARE, youngMb);
    this.readGauge = new JsHeapGauge(READ_SHARE, youngMb);
  }

  /** Comes before a write has changed anything, and so may refuse a transaction that has grown too large. */
  beforeWrite(): void {
    if (++this.values % WRITES_BETWEEN_CHECKS !== 0) return;
    this.relieve();
    if (this.store.activeChanges >= WRITES_BETWEEN_CHECKS) this.gauge.check();
  }

  /** The heap may have more than this thread can keep copies of. */
  afterDecoding(stored: unknown): void {
    this.decodedBytes += sizeOf(stored);
    if (this.decodedBytes < this.gauge.limitBytes / 1024) return;
    this.decodedBytes = 0;
    this.relieve();
  }

  private relieve(): void {
    const { store, gauge } = this;
    const snapshot = store.pin();
    try {
      // V8 can collect the boxes only once the thread has awaited something, so this must come well before memory is short.
      store.limitBoxes(gauge.mostBoxes);
      if (gauge.isExceeded) this.dropCopies();
    } finally {
      store.unpin(snapshot);
    }
  }

  private dropCopies(): void {
    this.store.forgetValues();
    this.gauge.distrust();
    if (this.isStrained) this.checkLongRead();
    else queueMicrotask(() => this.relax());
    this.isStrained = true;
  }

  private relax(): void {
    this.isStrained = false;
  }

  /** Dropping the copies does not help if the reader keeps them, as an iterator outside a transaction does. */
  private checkLongRead(): void {
    this.readGauge.distrust();
    if (!this.readGauge.isExceeded) return;
    const message =
      'This use of a durable heap keeps too much for the JavaScript heap of this process, ' +
      `${Math.round(this.gauge.limitBytes / 2 ** 20)} MB. Raise --max-old-space-size, or keep less: loop in a ` +
      'transaction, and await something between transactions.';
    throw new HeapFullError(message, undefined, false);
  }
}
