// The sequencer keeps JavaScript objects for the things of a heap, and more for what it is applying. V8 ends a thread, or
// the process, that runs out of memory for those. So it measures what they take, and stops well before.
import { performance } from 'node:perf_hooks';
import { getHeapStatistics } from 'node:v8';
import { resourceLimits } from 'node:worker_threads';
import { HeapFullError } from '@atom-stm/stm';
import { collectGarbage } from '@atom-stm/stm/replication';

const LIMIT_BYTES = getHeapStatistics().heap_size_limit - (resourceLimits.maxYoungGenerationSizeMb ?? 0) * 2 ** 20;

/** Garbage may take so much beyond what the last collection left, before another tells what is garbage. */
const SLACK = 0.05;

export class JsHeapFull extends HeapFullError {
  constructor(what: string) {
    const limit = `the JavaScript heap of this process, ${Math.round(LIMIT_BYTES / 2 ** 20)} MB`;
    super(`${what} for ${limit}. Nothing was changed. Raise --max-old-space-size, or store fewer.`, undefined, false);
  }
}

/** Tells whether more than a share of the JavaScript heap is in use. */
export class Gauge {
  private measured = 0;
  private trustedUntil = 0;

  constructor(
    private readonly share: number,
    /** Lets go of all that is only cached. */
    private readonly relieve: () => void,
  ) {}

  get isExceeded(): boolean {
    const used = usedShare();
    if (used <= this.share) return false;
    if (used > this.measured + SLACK || performance.now() >= this.trustedUntil) this.measure();
    return this.measured > this.share;
  }

  /** For when much may have become garbage. */
  distrust(): void {
    this.trustedUntil = 0;
  }

  private measure(): void {
    const start = performance.now();
    this.relieve();
    collectGarbage();
    this.measured = usedShare();
    // What is below the share cannot pass it unnoticed. What is above it gets a tenth of the time for another look.
    this.trustedUntil = this.measured > this.share ? start + 10 * (performance.now() - start) : Infinity;
  }
}

function usedShare(): number {
  return getHeapStatistics().used_heap_size / LIMIT_BYTES;
}
