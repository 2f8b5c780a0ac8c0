// A thread has JavaScript objects for the things that it uses, and more for a commit. V8 ends a thread, or the process,
// that runs out of memory for those. So each thread measures its JavaScript heap, and stops well before that.
import { performance } from 'node:perf_hooks';
import { getHeapStatistics } from 'node:v8';
import { HeapFullError } from '@atom-stm/stm';
import { collectGarbage } from '@atom-stm/stm/replication';

/** Once use has grown by this share since the last measurement, a collection must tell how much of it is garbage. */
const SLACK = 0.05;

/**
 * The share of the sequencer's JavaScript heap that a commit of this process may fill. Other processes then have some
 * to spare.
 */
export const COMMIT_SHARE = 0.55;
/** The share at which any work is given up. A commit needs up to half as much again as its change. */
export const WORK_SHARE = 0.65;
/** The share at which even a long read is given up, shortly before V8 would end the process. */
export const READ_SHARE = 0.8;

export class JsHeapFull extends HeapFullError {
  constructor(limitBytes: number) {
    const message =
      'This change to the durable heap has too many boxes, objects and entries for the JavaScript heap of this process, ' +
      `${Math.round(limitBytes / 2 ** 20)} MB. Nothing was changed. Raise --max-old-space-size, or split the transaction.`;
    super(message, undefined, false);
  }
}

/** Tells whether more than a share of the JavaScript heap is in use. */
export class JsHeapGauge {
  readonly limitBytes: number;
  private measured = 0;
  private trustedUntil = 0;

  constructor(
    private readonly share: number,
    /** The part of V8's limit that is for young objects. Only a worker can ask for it. */
    youngMb: number,
    /** Lets go of all that is only cached. */
    private readonly relieve: () => void = () => {},
  ) {
    this.limitBytes = getHeapStatistics().heap_size_limit - youngMb * 2 ** 20;
  }

  /** How many boxes a thread keeps before it lets go of them. Each takes up to 300 bytes, and a small heap has less to spare. */
  get mostBoxes(): number {
    return Math.max(this.limitBytes / 2048, (this.limitBytes - 2 ** 27) / 768);
  }

  get isExceeded(): boolean {
    const used = this.usedShare();
    if (used <= this.share) return false;
    if (used > this.measured + SLACK || performance.now() >= this.trustedUntil) this.measure();
    return this.measured > this.share;
  }

  /** Throws if the share is exceeded. The error ends some work, whose memory is then garbage. */
  check(): void {
    if (!this.isExceeded) return;
    this.distrust();
    throw new JsHeapFull(this.limitBytes);
  }

  /** Forgets the last measurement, because much may have become garbage since. */
  distrust(): void {
    this.trustedUntil = 0;
  }

  private measure(): void {
    const start = performance.now();
    this.relieve();
    collectGarbage();
    this.measured = this.usedShare();
    // Growth shows without a collection, but freed memory does not. Looking for that takes a tenth of the time at most.
    this.trustedUntil = this.measured > this.share ? start + 10 * (performance.now() - start) : Infinity;
  }

  private usedShare(): number {
    return getHeapStatistics().used_heap_size / this.limitBytes;
  }
}
