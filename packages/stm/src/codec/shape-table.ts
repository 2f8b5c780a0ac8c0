// A heap's table of shapes and names, which gives each a number that all threads agree on. An entry is the keys as an
// encoded array. It is written first and then published by one compare-and-swap, and it never changes or goes.
import { Shape } from './shapes.js';
import { Word } from './tags.js';

export const enum Table {
  /** Entries start at multiples of so many words, and which multiple is their number. */
  Step = 4,
  /** The first word counts the words given out. Entries start here, so the lowest numbers are free to mean other things. */
  Start = 16,
}

/** A shape with more keys is likely a dictionary's, and gets an entry only once it is common. */
const MOST_KEYS_AT_FIRST_USE = 16;

let tables = 0;

export class ShapeTable {
  readonly id: number = ++tables;
  /** The shapes that this thread has read, by number, and the tree that they are of. */
  private shapes: (Shape | undefined)[] = [];
  private tree: Shape | null = null;

  /** `index` is a hash table of numbers. It has two places for each entry that could fit, so it never fills. */
  constructor(
    readonly index: Int32Array,
    readonly entries: Int32Array,
  ) {}

  /** The number of `shape`, whose keys are encoded in `words` from `start` to `end`. 0 if it can have none. */
  numberOf(shape: Shape, words: Int32Array, start: number, end: number): number {
    const { index } = this;
    let hash = 0;
    for (let at = start; at < end; at++) hash = Math.imul(hash ^ (hash >>> 15) ^ words[at], 0x9e3779b1);
    let own = 0;
    for (let place = (hash >>> 8) % index.length; ; place = (place + 1) % index.length) {
      let number = Atomics.load(index, place);
      if (number === 0) {
        own ||= this.append(shape, words, start, end);
        if (own === 0) return 0;
        number = Atomics.compareExchange(index, place, 0, own);
        if (number === 0) return own;
      }
      if (this.holds(number, words, start, end)) return number;
    }
  }

  sizeOf(number: number): number {
    return this.entries[Table.Step * number] >> Word.TagBits;
  }

  /** The shape that has `number`, if this thread has read it. */
  known(number: number): Shape | undefined {
    return this.tree === Shape.empty && number < this.shapes.length ? this.shapes[number] : undefined;
  }

  learn(number: number, shape: Shape): Shape {
    // Shapes of an older tree would never be found again by their keys.
    if (this.tree !== Shape.empty) this.shapes = [];
    this.tree = Shape.empty;
    while (this.shapes.length <= number) this.shapes.push(undefined);
    this.shapes[number] = shape;
    return shape;
  }

  /** Keys and names that are really data could fill any table, so half of it is only for shapes that have come often. */
  private append(shape: Shape, words: Int32Array, start: number, end: number): number {
    const { entries } = this;
    if (!shape.isCommon && shape.size > MOST_KEYS_AT_FIRST_USE) return 0;
    const size = Table.Step * Math.ceil((end - start) / Table.Step);
    const last = (shape.isCommon ? entries.length : entries.length / 2) - Table.Start - size;
    // Without this check, the count of a full table would grow until it wrapped round.
    if (Atomics.load(entries, 0) > last) return 0;
    const used = Atomics.add(entries, 0, size);
    if (used > last) return 0;
    for (let at = start; at < end; at++) entries[Table.Start + used + at - start] = words[at];
    return (Table.Start + used) / Table.Step;
  }

  /** No encoded value is the start of another, so this never reads past the entry. */
  private holds(number: number, words: Int32Array, start: number, end: number): boolean {
    for (let at = start; at < end; at++) if (this.entries[Table.Step * number + at - start] !== words[at]) return false;
    return true;
  }
}
