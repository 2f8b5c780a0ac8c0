// What the thing in each cell is called. Most names are those of a few fields, but each box may have its own.
import { ByteReader, ByteWriter } from '../../format/bytes.js';

/** Up to this many short names are kept as strings. The rest are kept as bytes. */
const MOST_STRINGS = 4096;
const LONGEST_STRING = 256;
const LEAST_BYTES_TO_TIDY = 1 << 20;

export class Names {
  private readonly strings: (string | undefined)[] = [undefined];
  private readonly places = new Map<string | undefined, number>([[undefined, 0]]);
  private rest = new ByteWriter();
  private tidyAt = LEAST_BYTES_TO_TIDY;

  /** `codes` has a word for each cell: a place among the strings or, inverted, among the bytes. */
  constructor(private readonly codes: Int32Array) {}

  at(cell: number): string | undefined {
    const code = this.codes[cell];
    return code >= 0 ? this.strings[code] : new ByteReader(this.rest.bytes.subarray(~code)).text();
  }

  set(cell: number, name: string | undefined): void {
    this.codes[cell] = this.places.get(name) ?? this.add(name as string);
  }

  get isUntidy(): boolean {
    return this.rest.length > this.tidyAt;
  }

  /** Keeps only the names of `cells`. */
  tidy(...cells: readonly Iterable<number>[]): void {
    const kept = new ByteWriter();
    for (const some of cells) {
      for (const cell of some) {
        if (this.codes[cell] >= 0) continue;
        const name = this.at(cell) as string;
        this.codes[cell] = ~kept.length;
        kept.text(name);
      }
    }
    this.rest = kept;
    this.tidyAt = LEAST_BYTES_TO_TIDY + 2 * kept.length;
  }

  private add(name: string): number {
    if (this.strings.length < MOST_STRINGS && name.length <= LONGEST_STRING) {
      this.places.set(name, this.strings.length);
      return this.strings.push(name) - 1;
    }
    const start = this.rest.length;
    this.rest.text(name);
    return ~start;
  }
}
