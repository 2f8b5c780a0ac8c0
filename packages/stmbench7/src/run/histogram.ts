/** Counts of durations in buckets that widen geometrically. It is a plain array, so that threads can send it. */
export type Histogram = number[];

/** Sixteen buckets to each doubling put a bucket's middle within 2.2% of anything in it. */
const BUCKETS_PER_DOUBLING = 16;
/** The first bucket starts at 2 ** -4 µs, and the last ends after more than an hour. */
const LOWEST_DOUBLING = -4;
const DOUBLINGS = 36;
const BUCKETS = BUCKETS_PER_DOUBLING * DOUBLINGS;

/** How many operations took from `fromMs` up to `toMs`. */
export interface Band {
  readonly fromMs: number;
  readonly toMs: number;
  readonly count: number;
}

export function emptyHistogram(): Histogram {
  return new Array<number>(BUCKETS).fill(0);
}

/** Counts one duration. */
export function record(histogram: Histogram, ms: number): void {
  const bucket = Math.floor((Math.log2(ms * 1000) - LOWEST_DOUBLING) * BUCKETS_PER_DOUBLING);
  histogram[Math.min(Math.max(bucket, 0), BUCKETS - 1)]++;
}

/** Returns a histogram of all the durations in the given ones. */
export function mergeHistograms(histograms: readonly Histogram[]): Histogram {
  return emptyHistogram().map((_, bucket) => histograms.reduce((count, histogram) => count + histogram[bucket], 0));
}

/** Returns the middle of the bucket that holds the median, or 0 if nothing was recorded. */
export function medianMs(histogram: Histogram): number {
  let remaining = total(histogram) / 2;
  if (remaining === 0) return 0;
  const bucket = histogram.findIndex((count) => {
    remaining -= count;
    return remaining <= 0;
  });
  return startMs(bucket + 0.5);
}

/** Returns the counts in bands of one doubling each, without the empty ones. */
export function bands(histogram: Histogram): Band[] {
  return Array.from({ length: DOUBLINGS }, (_, doubling) => {
    const first = doubling * BUCKETS_PER_DOUBLING;
    const end = first + BUCKETS_PER_DOUBLING;
    return { fromMs: startMs(first), toMs: startMs(end), count: total(histogram.slice(first, end)) };
  }).filter(({ count }) => count > 0);
}

function startMs(bucket: number): number {
  return 2 ** (bucket / BUCKETS_PER_DOUBLING + LOWEST_DOUBLING) / 1000;
}

function total(counts: readonly number[]): number {
  return counts.reduce((a, b) => a + b, 0);
}
