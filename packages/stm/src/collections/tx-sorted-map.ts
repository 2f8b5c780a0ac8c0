import { INSPECT } from '../data/printing.js';
import { registerClass } from '../objects/classes.js';
import { FREE_PARTS } from '../objects/free.js';
import { BOOLEAN, COUNT, checkFunction, checkOptions, type Rule } from '../options.js';
import type { InspectOptionsStylized } from '../platform.js';
import { build, checkEntry, MAP_RULES, type MapOptions, planOf, withOptions } from './creation.js';
import { Cursor, Leaving, type Pick, VALUE, type Walk } from './iteration/cursor.js';
import { prefetch } from './iteration/prefetch.js';
import { MapMethods } from './map-methods.js';
import { print } from './printing.js';
import { FIRST, type Key } from './sorted/b-tree.js';
import { fromTreeKey, type SortBound, type SortKey, toTreeKey } from './sorted/sort-keys.js';
import * as sorted from './sorted/sorted-entries.js';
import { reading, writing } from './steps.js';

/** The options of `range`. */
export interface RangeOptions {
  /** Goes from the last to the first. */
  readonly reverse?: boolean;
  /** Gives at most so many, and reads no others. */
  readonly limit?: number;
}

export const RANGE_RULES: Readonly<Record<string, Rule>> = {
  reverse: BOOLEAN,
  limit: { allows: (value) => value === 0 || COUNT.allows(value), expected: 'a whole number, 0 or more' },
};

const KEY: Pick<never> = (batch, at) => fromTreeKey(batch[at]) as never;
const ENTRY: Pick<never> = (batch, at) => [fromTreeKey(batch[at]), batch[at + 1]] as never;

/** A transactional map in the order of its keys, which are all numbers, all strings, all bigints or all arrays. */
export class TxSortedMap<K extends SortKey, V> extends MapMethods<K, V> implements Iterable<[K, V]> {
  private nodes!: sorted.SortedEntries;

  /** Makes an empty map, shared if there is a `heap`. */
  constructor(options?: MapOptions);
  /** Makes a map of `entries`, shared if there is a `heap`. */
  constructor(entries: Iterable<readonly [K, V]> | null | undefined, options?: MapOptions);
  constructor(first?: Iterable<readonly [K, V]> | MapOptions | null, second?: MapOptions) {
    super();
    const plan = planOf<readonly [K, V], MapOptions>('TxSortedMap', first, second, MAP_RULES);
    build(
      this,
      plan,
      (location) => {
        this.nodes = withOptions(sorted.createEntries(location), plan.options);
      },
      (entry) => this.set(checkEntry('TxSortedMap', entry)[0], entry[1]),
    );
  }

  /** The number of keys; reading it conflicts with every insert and delete. */
  get size(): number {
    return this.nodes.count.get();
  }

  /** Returns the value of `key`, or `undefined`. */
  get(key: K): V | undefined {
    return reading(sorted.get, this.nodes, toTreeKey(key)) as V | undefined;
  }

  /** Returns whether `key` is there. */
  has(key: K): boolean {
    return reading(sorted.has, this.nodes, toTreeKey(key));
  }

  /** Gives `key` a value, and returns the map. */
  set(key: K, value: V): this {
    writing(sorted.set, this.nodes, toTreeKey(key), value);
    return this;
  }

  /** Removes `key`, and returns whether it was there. */
  delete(key: K): boolean {
    return writing(sorted.remove, this.nodes, toTreeKey(key));
  }

  /** Removes every key. */
  clear(): void {
    writing(sorted.clear, this.nodes);
  }

  /** Returns the entry with the smallest key, or `undefined` if the map is empty. */
  first(): [K, V] | undefined {
    return entryOf(reading(sorted.edge, this.nodes, 'first' as const));
  }

  /** Returns the entry with the largest key, or `undefined` if the map is empty. */
  last(): [K, V] | undefined {
    return entryOf(reading(sorted.edge, this.nodes, 'last' as const));
  }

  /** Returns the keys as they are now, in order. */
  keys(): IterableIterator<K> {
    return iterate(this.nodes, KEY);
  }

  /** Returns the values as they are now, in the order of their keys. */
  values(): IterableIterator<V> {
    return iterate(this.nodes, VALUE);
  }

  /** Returns the entries as they are now, in order. */
  entries(): IterableIterator<[K, V]> {
    return this.range();
  }

  /** The same as `entries()`. */
  [Symbol.iterator](): IterableIterator<[K, V]> {
    return Cursor.forLoop(this.range());
  }

  /** Returns the entries with `from <= key < to` as they are now, in order; `undefined` leaves an end open. */
  range(from?: SortBound<K>, to?: SortBound<K>, options?: RangeOptions): IterableIterator<[K, V]> {
    checkOptions('range()', options, RANGE_RULES);
    const [start, end] = [toTreeKey(from) as Key, toTreeKey(to) as Key];
    const walk = (nodes: sorted.Entries): Walk =>
      options?.reverse ? new sorted.ReverseWalk(nodes, start, end) : new sorted.SortedWalk(nodes, true, start, end);
    const limit = options?.limit;
    if (limit === undefined) return Cursor.over(this.nodes, walk, ENTRY, Leaving.Ends);
    return reading((nodes) => sorted.take(walk(nodes), limit, ENTRY), this.nodes).values();
  }

  /** Calls `visit` for each entry that is there now, in order. */
  forEach(visit: (value: V, key: K, map: this) => void, thisArg?: unknown): void {
    checkFunction('forEach()', visit);
    this.forEachInRange(undefined, undefined, thisArg === undefined ? visit : visit.bind(thisArg));
  }

  /** Calls `visit` for each entry of `range(from, to)`, without allocating for each. */
  forEachInRange(
    from: SortBound<K> | undefined,
    to: SortBound<K> | undefined,
    visit: (value: V, key: K, map: this) => void,
  ): void {
    checkFunction('forEachInRange()', visit);
    for (const page of reading(sorted.entryPages, this.nodes, toTreeKey(from), toTreeKey(to))) {
      prefetch(page);
      for (let at = FIRST; at < page.length; at += 2) visit(page[at + 1] as V, fromTreeKey(page[at]) as K, this);
    }
  }

  /** @internal */
  [FREE_PARTS](): void {
    sorted.freeEntries(this.nodes);
  }

  /** @internal */
  [INSPECT](depth: number | null, options: InspectOptionsStylized): string {
    return print('TxSortedMap', this, this.nodes, depth, options);
  }
}

registerClass('atom-stm.TxSortedMap', TxSortedMap);

function iterate<T>(nodes: sorted.Entries, pick: Pick<T>): IterableIterator<T> {
  return Cursor.over(nodes, () => new sorted.SortedWalk(nodes, pick !== KEY), pick, Leaving.Ends);
}

function entryOf<K, V>(found: [Key, unknown] | undefined): [K, V] | undefined {
  return found && ENTRY(found, 0);
}
