// `getOrInsert` and `getOrInsertComputed`, over the public methods of either kind of map.
import { change } from '../run/atomic.js';

interface MapLike<K, V> {
  get(key: K): V | undefined;
  has(key: K): boolean;
  set(key: K, value: V): unknown;
}

/** Returns the value of `key`, after giving it what `compute` returns if it was missing. */
export function getOrInsert<K, V>(map: MapLike<K, V>, key: K, compute: (key: K) => V): V {
  const found = map.get(key);
  if (found !== undefined) return found;
  return change(() => {
    // Not -0, as in Map.
    if (!map.has(key)) map.set(key, compute(key === 0 ? (0 as K) : key));
    // A shared map holds a copy, and the call that inserts gives the same as those after it.
    return map.get(key) as V;
  });
}
