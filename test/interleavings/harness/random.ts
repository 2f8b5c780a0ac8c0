/** Scrambles two 32-bit numbers into one. */
export function mix(a: number, b: number): number {
  let x = Math.imul(a ^ (a >>> 15), 0x2c1b3c6d) + b;
  x = Math.imul(x ^ (x >>> 16), 0x7feb352d);
  x = Math.imul(x ^ (x >>> 15), 0x846ca68b);
  return (x ^ (x >>> 16)) >>> 0;
}

/** One of the independent streams of numbers that a seed stands for. */
export class Random {
  private readonly key: number;
  private count = 0;

  constructor(seed: number, stream: number) {
    this.key = mix(seed, stream);
  }

  fraction(): number {
    return mix(this.key, ++this.count) / 2 ** 32;
  }

  below(limit: number): number {
    return Math.floor(this.fraction() * limit);
  }

  /** From 1 to `limit`, with every order of magnitude equally likely. */
  magnitude(limit: number): number {
    return Math.round(limit ** this.fraction());
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)];
  }
}
