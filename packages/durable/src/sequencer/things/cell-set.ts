/** A bit for each cell. */
export class CellSet {
  constructor(readonly words: Int32Array) {}

  has(cell: number): boolean {
    return (this.words[cell >> 5] & (1 << cell)) !== 0;
  }

  add(cell: number): void {
    this.words[cell >> 5] |= 1 << cell;
  }

  delete(cell: number): void {
    this.words[cell >> 5] &= ~(1 << cell);
  }

  /** A copy of the cells below `end`, which is a multiple of 32. */
  upTo(end: number): CellSet {
    return new CellSet(this.words.slice(0, end >> 5));
  }

  *[Symbol.iterator](): Generator<number> {
    const { words } = this;
    for (let word = 0; word < words.length; word++)
      for (let bits = words[word]; bits !== 0; bits &= bits - 1) yield 32 * word + 31 - Math.clz32(bits & -bits);
  }
}
