const HALF = 2 ** 24;
const HALF_MASK = HALF - 1;
const MULTIPLIER = 0x5deece66d;
const MULTIPLIER_HIGH = Math.floor(MULTIPLIER / HALF);
const MULTIPLIER_LOW = MULTIPLIER % HALF;
const INCREMENT = 0xb;

/**
 * The generator of `java.util.Random`, so that a run draws what the original benchmark draws.
 * Its 48 bits are kept in two halves, whose products a double holds exactly.
 */
export class Random {
  private high: number;
  private low: number;
  private markedHigh = 0;
  private markedLow = 0;

  constructor(seed: number) {
    const state = Number(BigInt.asUintN(48, BigInt(seed) ^ BigInt(MULTIPLIER)));
    this.high = Math.floor(state / HALF) & HALF_MASK;
    this.low = state & HALF_MASK;
    this.mark();
  }

  /** Draws an integer from 0 up to but not including `bound`. */
  int(bound: number): number {
    const isPowerOfTwo = (bound & (bound - 1)) === 0;
    if (isPowerOfTwo) return Math.floor((this.nextBits(31) / 2 ** 31) * bound);

    for (;;) {
      const draw = this.nextBits(31);
      const result = draw % bound;
      // Draws from the last, incomplete multiple of the bound would favour small results.
      if (draw - result + bound <= 2 ** 31) return result;
    }
  }

  /** Draws a number from 0 up to but not including 1. */
  double(): number {
    const upper = this.nextBits(26);
    return (upper * 2 ** 27 + this.nextBits(27)) / 2 ** 53;
  }

  /** Draws one of the items. Draws nothing if there are none. */
  pick<T>(items: readonly T[]): T | undefined {
    return items.length === 0 ? undefined : items[this.int(items.length)];
  }

  /** Remembers the present place in the sequence. */
  mark(): void {
    this.markedHigh = this.high;
    this.markedLow = this.low;
  }

  /** Goes back to the mark, so that the same draws come again. */
  rewind(): void {
    this.high = this.markedHigh;
    this.low = this.markedLow;
  }

  /** Advances the state and returns its top `count` bits, for a count from 24 to 31. */
  private nextBits(count: number): number {
    const lowProduct = this.low * MULTIPLIER_LOW + INCREMENT;
    const carry = Math.floor(lowProduct / HALF);
    this.high = (this.high * MULTIPLIER_LOW + this.low * MULTIPLIER_HIGH + carry) & HALF_MASK;
    this.low = lowProduct & HALF_MASK;
    return (this.high << (count - 24)) | (this.low >>> (48 - count));
  }
}
