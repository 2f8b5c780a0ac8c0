import { CONTENTS } from '../data/contents.js';
import { jsonOf } from '../data/json.js';
import { checkFunction } from '../options.js';
import { change } from '../run/atomic.js';

/** The methods that `TxMap` and `TxSortedMap` both build on their other public ones. */
export abstract class MapMethods<K, V> implements Iterable<[K, V]> {
  abstract get(key: K): V | undefined;
  abstract has(key: K): boolean;
  abstract set(key: K, value: V): this;
  abstract [Symbol.iterator](): IterableIterator<[K, V]>;

  /** Returns the value of `key`, after giving it `value` if it was missing. */
  getOrInsert(key: K, value: V): V {
    return getOrInsert(this, key, () => value);
  }

  /** Returns the value of `key`, after giving it `compute(key)` if it was missing; that runs within the transaction. */
  getOrInsertComputed(key: K, compute: (key: K) => V): V {
    checkFunction('getOrInsertComputed()', compute);
    return getOrInsert(this, key, compute);
  }

  /** Returns the entries, for `JSON.stringify`. */
  toJSON(key?: string): [K, V][] {
    return jsonOf(this, key, () => [...this]);
  }

  /** @internal */
  [CONTENTS](): Map<K, V> {
    return new Map(this);
  }
}

function getOrInsert<K, V>(map: MapMethods<K, V>, key: K, compute: (key: K) => V): V {
  const found = map.get(key);
  if (found !== undefined) return found;
  return change(() => {
    // Not -0, as in Map.
    if (!map.has(key)) map.set(key, compute(key === 0 ? (0 as K) : key));
    // A shared map holds a copy, and the call that inserts gives the same as those after it.
    return map.get(key) as V;
  });
}
