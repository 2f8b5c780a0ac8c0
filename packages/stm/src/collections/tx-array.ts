import { CONTENTS } from '../data/contents.js';
import { INSPECT } from '../data/printing.js';
import { registerClass } from '../objects/classes.js';
import { FREE_PARTS } from '../objects/free.js';
import type { InspectOptionsStylized } from '../platform.js';
import { ArrayQueries } from './array-queries.js';
import { build, type CollectionOptions, planOf } from './creation.js';
import { Cursor, Leaving, VALUE } from './iteration/cursor.js';
import { print } from './printing.js';
import * as sequence from './sorted/sequence.js';
import { nested, reading, writing } from './steps.js';

/** A transactional `Array` without holes, with `get` and `set` for `[]`: each method is atomic. */
export class TxArray<T> extends ArrayQueries<T> {
  private nodes!: sequence.Sequence;

  /** Makes an empty array, shared if there is a `heap`. */
  constructor(options?: CollectionOptions);
  /** Makes an array of `elements`, shared if there is a `heap`. */
  constructor(elements: Iterable<T> | null | undefined, options?: CollectionOptions);
  constructor(first?: Iterable<T> | CollectionOptions | null, second?: CollectionOptions) {
    super();
    build(
      this,
      planOf<T, CollectionOptions>('TxArray', first, second),
      (location) => {
        this.nodes = sequence.createSequence(location);
      },
      (element) => writing(sequence.push, this.nodes, [element]),
    );
  }

  /** The number of elements. */
  get length(): number {
    return reading(sequence.length, this.nodes);
  }

  /** Returns the element at `index`, or `undefined`. */
  get(index: number): T | undefined {
    return reading(sequence.get, this.nodes, index) as T | undefined;
  }

  /** Like `get`, but a negative `index` counts from the end. */
  at(index: number): T | undefined {
    return reading(sequence.at, this.nodes, toInteger(index)) as T | undefined;
  }

  /** Replaces the element at `index`, or appends one if `index` is the length, and returns the array. */
  set(index: number, element: T): this {
    writing(sequence.set, this.nodes, index, element);
    return this;
  }

  /** Returns the elements from `start` up to but not including `end`, as a plain array, and reads no others. */
  slice(start?: number, end?: number): T[] {
    return reading(sequence.slice, this.nodes, toInteger(start), toEnd(end)) as T[];
  }

  /** Returns the elements as they are now. */
  values(): IterableIterator<T> {
    return Cursor.over(this.nodes, sequence.walk, VALUE, Leaving.Pauses);
  }

  /** Returns the indexes as they are now. */
  keys(): IterableIterator<number> {
    return Array.prototype.keys.call({ length: this.length });
  }

  /** Returns `[index, element]` for each element that is there now. */
  entries(): IterableIterator<[number, T]> {
    let index = 0;
    return Cursor.over(this.nodes, sequence.walk, (batch, at) => [index++, VALUE(batch, at)], Leaving.Pauses);
  }

  /** The same as `values()`. */
  [Symbol.iterator](): IterableIterator<T> {
    return Cursor.forLoop(this.values());
  }

  /** Adds `elements` at the end, and returns the new length. */
  push(...elements: T[]): number {
    return writing(sequence.push, this.nodes, elements);
  }

  /** Removes and returns the last element, or returns `undefined` if there is none. */
  pop(): T | undefined {
    return this.splice(-1, 1)[0];
  }

  /** Adds `elements` at the front without moving the others, and returns the new length. */
  unshift(...elements: T[]): number {
    return writing(sequence.unshift, this.nodes, elements);
  }

  /** Removes and returns the first element without moving the others, or returns `undefined` if there is none. */
  shift(): T | undefined {
    return this.splice(0, 1)[0];
  }

  /** Replaces `deleteCount` elements from `start` on (all, if it is left out) with `elements`, and returns them. */
  splice(start: number, deleteCount?: number, ...elements: T[]): T[];
  splice(...change: [start: number, deleteCount?: number, ...elements: T[]]): T[] {
    const [start, deleteCount, ...elements] = change;
    // As in Array, a count that is left out means all, and one that is `undefined` means none.
    const span: sequence.Span = [toInteger(start), change.length === 1 ? Infinity : toInteger(deleteCount)];
    return writing(sequence.splice, this.nodes, span, elements) as T[];
  }

  /** Removes every element. */
  clear(): void {
    writing(sequence.clear, this.nodes);
  }

  /** Sorts the elements in place, and returns the array; `compare` runs within the transaction. */
  sort(compare?: (a: T, b: T) => number): this {
    return this.rearrange((elements) => elements.sort(compare));
  }

  /** Reverses the elements in place, and returns the array. */
  reverse(): this {
    return this.rearrange((elements) => elements.reverse());
  }

  /** Puts `element` at each index from `start` up to but not including `end`, and returns the array. */
  fill(element: T, start?: number, end?: number): this {
    const span = [toInteger(start), toEnd(end)] as const;
    return this.rearrange((elements) => elements.fill(element, ...span));
  }

  /** Copies the elements from `start` up to but not including `end` to `target`, and returns the array. */
  copyWithin(target: number, start: number, end?: number): this {
    const places = [toInteger(target), toInteger(start), toEnd(end)] as const;
    return this.rearrange((elements) => elements.copyWithin(...places));
  }

  /** @internal */
  [FREE_PARTS](): void {
    sequence.freeSequence(this.nodes);
  }

  /** @internal */
  [CONTENTS](): T[] {
    return this.slice();
  }

  /** @internal */
  [INSPECT](depth: number | null, options: InspectOptionsStylized): string {
    return print('TxArray', this, this.nodes, depth, options);
  }

  private rearrange(edit: (elements: T[]) => unknown): this {
    nested(sequence.rearrange, this.nodes, edit);
    return this;
  }
}

registerClass('atom-stm.TxArray', TxArray);

/** Converts an index before the step begins, because its `valueOf` may use the array, and must run only once. */
function toInteger(index: number | undefined): number {
  return Math.trunc(index as number) || 0;
}

function toEnd(end: number | undefined): number {
  return end === undefined ? Infinity : toInteger(end);
}
