/** Up to this many numbers are quicker to search than to hash. */
const FEW = 8;
/** Numbers mostly come in order. Those that differ only in these low bits get neighbouring buckets, in one cache line. */
const RUN_BITS = 4;

/**
 * A list of distinct 32-bit numbers, which finds the place of each. With the millions of a large commit, this takes a
 * fraction of the time of a `Map`.
 */
export class NumberList {
  readonly numbers: number[] = [];
  /** Chains of places, each plus 1. Null while there are few. */
  private buckets: Int32Array | null = null;
  private next: Int32Array | null = null;

  /** The place of `number`, or -1. */
  find(number: number): number {
    const { numbers, buckets, next } = this;
    if (buckets === null || next === null) return numbers.indexOf(number);
    let place = buckets[bucketOf(number, buckets)] - 1;
    while (place >= 0 && numbers[place] !== number) place = next[place] - 1;
    return place;
  }

  /** Appends a number that is not in the list, and returns its place. */
  add(number: number): number {
    const place = this.numbers.push(number) - 1;
    if (place < FEW) return place;
    const isFull = place >= (this.next?.length ?? 0);
    if (isFull) [this.buckets, this.next] = [new Int32Array(8 * place), new Int32Array(8 * place)];
    const [buckets, next] = [this.buckets as Int32Array, this.next as Int32Array];
    for (let each = isFull ? 0 : place; each <= place; each++) {
      const bucket = bucketOf(this.numbers[each], buckets);
      next[each] = buckets[bucket];
      buckets[bucket] = each + 1;
    }
    return place;
  }
}

/** The number of buckets must be a power of two. */
export function bucketOf(number: number, { length }: Int32Array): number {
  const run = Math.imul(number >> RUN_BITS, 0x9e3779b1) >>> (Math.clz32(length) + 1);
  return (run + (number & ((1 << RUN_BITS) - 1))) & (length - 1);
}
