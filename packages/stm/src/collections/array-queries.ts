import { jsonOf } from '../data/json.js';

/** A callback of `TxArray`. Its third argument is a plain copy of the elements. */
type Visitor<T, R> = (element: T, index: number, elements: readonly T[]) => R;
type Guard<T, S extends T> = (element: T, index: number, elements: readonly T[]) => element is S;
type Reducer<T, R> = (result: R, element: T, index: number, elements: readonly T[]) => R;

/** The methods of `TxArray` that read all of it: each takes one snapshot and asks that. Arrays come out plain. */
export abstract class ArrayQueries<T> implements Iterable<T> {
  /** Returns the elements from `start` up to but not including `end`, as a plain array. */
  abstract slice(start?: number, end?: number): T[];

  abstract [Symbol.iterator](): IterableIterator<T>;

  /** Calls `visit` for each element that is there now. */
  forEach(visit: Visitor<T, void>, thisArg?: unknown): void {
    this.slice().forEach(visit, thisArg);
  }

  /** Returns whether `element` is there, at `from` or later. */
  includes(element: T, from?: number): boolean {
    return this.slice().includes(element, from);
  }

  /** Returns the first index of `element` at `from` or later, or -1. */
  indexOf(element: T, from?: number): number {
    return this.slice().indexOf(element, from);
  }

  /** Returns the last index of `element` at `from` or earlier, or -1. */
  lastIndexOf(element: T, from?: number): number;
  lastIndexOf(element: T, ...from: [number?]): number {
    // As in Array, a start that is left out means the end, and one that is `undefined` means 0.
    return this.slice().lastIndexOf(element, ...from);
  }

  /** Returns the first element that passes `test`, or `undefined`. */
  find<S extends T>(test: Guard<T, S>, thisArg?: unknown): S | undefined;
  find(test: Visitor<T, unknown>, thisArg?: unknown): T | undefined;
  find(test: Visitor<T, unknown>, thisArg?: unknown): T | undefined {
    return this.slice().find(test, thisArg);
  }

  /** Returns the last element that passes `test`, or `undefined`. */
  findLast<S extends T>(test: Guard<T, S>, thisArg?: unknown): S | undefined;
  findLast(test: Visitor<T, unknown>, thisArg?: unknown): T | undefined;
  findLast(test: Visitor<T, unknown>, thisArg?: unknown): T | undefined {
    return this.slice().findLast(test, thisArg);
  }

  /** Returns the index of the first element that passes `test`, or -1. */
  findIndex(test: Visitor<T, unknown>, thisArg?: unknown): number {
    return this.slice().findIndex(test, thisArg);
  }

  /** Returns the index of the last element that passes `test`, or -1. */
  findLastIndex(test: Visitor<T, unknown>, thisArg?: unknown): number {
    return this.slice().findLastIndex(test, thisArg);
  }

  /** Returns whether any element passes `test`. */
  some(test: Visitor<T, unknown>, thisArg?: unknown): boolean {
    return this.slice().some(test, thisArg);
  }

  /** Returns whether all elements pass `test`. */
  every(test: Visitor<T, unknown>, thisArg?: unknown): boolean {
    return this.slice().every(test, thisArg);
  }

  /** Returns the elements that pass `test`. */
  filter<S extends T>(test: Guard<T, S>, thisArg?: unknown): S[];
  filter(test: Visitor<T, unknown>, thisArg?: unknown): T[];
  filter(test: Visitor<T, unknown>, thisArg?: unknown): T[] {
    return this.slice().filter(test, thisArg);
  }

  /** Returns what `convert` makes of each element. */
  map<R>(convert: Visitor<T, R>, thisArg?: unknown): R[] {
    return this.slice().map(convert, thisArg);
  }

  /** Returns what `convert` makes of each element, with arrays spread. */
  flatMap<R>(convert: Visitor<T, R | readonly R[]>, thisArg?: unknown): R[] {
    return this.slice().flatMap(convert, thisArg);
  }

  /** Returns the elements with plain arrays spread, `depth` levels deep. */
  flat<Depth extends number = 1>(depth?: Depth): FlatArray<T[], Depth>[] {
    return this.slice().flat(depth);
  }

  /** Folds the elements from the first to the last. */
  reduce(combine: Reducer<T, T>): T;
  reduce<R>(combine: Reducer<T, R>, initial: R): R;
  reduce(combine: Reducer<T, T>, ...initial: T[]): T {
    return this.slice().reduce(combine, ...(initial as [T]));
  }

  /** Folds the elements from the last to the first. */
  reduceRight(combine: Reducer<T, T>): T;
  reduceRight<R>(combine: Reducer<T, R>, initial: R): R;
  reduceRight(combine: Reducer<T, T>, ...initial: T[]): T {
    return this.slice().reduceRight(combine, ...(initial as [T]));
  }

  /** Returns the elements followed by `more`, with plain arrays spread. */
  concat(...more: (T | readonly T[])[]): T[] {
    return this.slice().concat(...more);
  }

  /** Returns the elements in reverse. */
  toReversed(): T[] {
    return this.slice().reverse();
  }

  /** Returns the elements as `sort` would leave them. */
  toSorted(compare?: (a: T, b: T) => number): T[] {
    return this.slice().sort(compare);
  }

  /** Returns the elements as `splice` would leave them. */
  toSpliced(...change: [start: number, deleteCount?: number, ...elements: T[]]): T[] {
    return this.slice().toSpliced(...(change as [number, number, ...T[]]));
  }

  /** Returns the elements with `element` in place of the one at `index`. */
  with(index: number, element: T): T[] {
    return this.slice().with(index, element);
  }

  /** Returns the elements as one string, with `separator` between them. */
  join(separator?: string): string {
    return this.slice().join(separator);
  }

  /** The same as `join()`. */
  toString(): string {
    return this.join();
  }

  /** Returns the elements, for `JSON.stringify`. */
  toJSON(key?: string): T[] {
    return jsonOf(this, key, () => this.slice());
  }
}
