import { INSPECT } from '../data/printing.js';
import { registerClass } from '../objects/classes.js';
import { FREE_PARTS } from '../objects/free.js';
import { checkFunction } from '../options.js';
import type { InspectOptionsStylized } from '../platform.js';
import { build, checkEntry, MAP_RULES, type MapOptions, planOf, withOptions } from './creation.js';
import * as keyed from './hashed/keyed.js';
import { Cursor, ENTRY, KEY, Leaving, VALUE } from './iteration/cursor.js';
import { MapMethods } from './map-methods.js';
import { print } from './printing.js';
import { FIRST } from './sorted/b-tree.js';
import { reading, writing } from './steps.js';

/** A transactional `Map`: each method is atomic, and transactions on different keys never conflict. */
export class TxMap<K, V> extends MapMethods<K, V> implements Iterable<[K, V]> {
  private nodes!: keyed.Keyed;

  /** Makes an empty map, shared if there is a `heap`. */
  constructor(options?: MapOptions);
  /** Makes a map of `entries`, shared if there is a `heap`. */
  constructor(entries: Iterable<readonly [K, V]> | null | undefined, options?: MapOptions);
  constructor(first?: Iterable<readonly [K, V]> | MapOptions | null, second?: MapOptions) {
    super();
    const plan = planOf<readonly [K, V], MapOptions>('TxMap', first, second, MAP_RULES);
    build(
      this,
      plan,
      (location) => {
        this.nodes = withOptions(keyed.create(location), plan.options);
      },
      (entry) => this.set(checkEntry('TxMap', entry)[0], entry[1]),
    );
  }

  /** The number of keys; reading it conflicts with every insert and delete. */
  get size(): number {
    return this.nodes.count.get();
  }

  /** Returns the value of `key`, or `undefined`. */
  get(key: K): V | undefined {
    return reading(keyed.get, this.nodes, key) as V | undefined;
  }

  /** Returns whether `key` is there. */
  has(key: K): boolean {
    return reading(keyed.has, this.nodes, key);
  }

  /** Gives `key` a value, and returns the map. */
  set(key: K, value: V): this {
    writing(keyed.set, this.nodes, key, value);
    return this;
  }

  /** Removes `key`, and returns whether it was there. */
  delete(key: K): boolean {
    return writing(keyed.remove, this.nodes, key);
  }

  /** Removes every key. */
  clear(): void {
    writing(keyed.clear, this.nodes);
  }

  /** Returns the keys as they are now, in insertion order. */
  keys(): IterableIterator<K> {
    return Cursor.over(this.nodes, keyed.walkKeys, KEY, Leaving.Pauses);
  }

  /** Returns the values as they are now, in insertion order. */
  values(): IterableIterator<V> {
    return Cursor.over(this.nodes, keyed.walkEntries, VALUE, Leaving.Pauses);
  }

  /** Returns the entries as they are now, in insertion order. */
  entries(): IterableIterator<[K, V]> {
    return Cursor.over(this.nodes, keyed.walkEntries, ENTRY, Leaving.Ends);
  }

  /** The same as `entries()`. */
  [Symbol.iterator](): IterableIterator<[K, V]> {
    return Cursor.forLoop(this.entries());
  }

  /** Calls `visit` for each entry that is there now, in insertion order. */
  forEach(visit: (value: V, key: K, map: this) => void, thisArg?: unknown): void {
    checkFunction('forEach()', visit);
    const listing = reading(keyed.list, this.nodes, true);
    for (let at = FIRST; at < listing.length; at += 2)
      visit.call(thisArg, listing[at + 1] as V, listing[at] as K, this);
  }

  /** @internal */
  [FREE_PARTS](): void {
    keyed.free(this.nodes);
  }

  /** @internal */
  [INSPECT](depth: number | null, options: InspectOptionsStylized): string {
    return print('TxMap', this, this.nodes, depth, options);
  }
}

registerClass('atom-stm.TxMap', TxMap);
