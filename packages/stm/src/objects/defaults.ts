// The default of a boxed field, in a form that no reader can change for the others.
import type { Store } from '../core/store.js';
import { expose } from '../core/stored.js';
import { isBuiltIn, isObject, isPlain, propertiesOf } from '../data/contents.js';
import type { Declaration } from './declarations.js';

const admitted = new WeakMap<Store, WeakMap<Declaration, unknown>>();

/** The default for a shared object. It is frozen or copied, like any value of `store`. */
export function sharedDefault(store: Store, field: Declaration): unknown {
  const value = field.fallback?.value;
  if (!isObject(value)) return value;
  const known = admitted.get(store) ?? new WeakMap();
  if (!known.has(field)) admitted.set(store, known.set(field, store.admit(value, `the default of ${field.name}`)));
  return expose(known.get(field));
}

/** A copy of the default for one thread-local object. An instance of a user's class is not copied. */
export function copyOfDefault(value: unknown): unknown {
  if (!isObject(value)) return value;
  if (!isPlain(value)) {
    const isMutable = ArrayBuffer.isView(value) || [Date, Map, Set].some((Class) => isBuiltIn<object>(value, Class));
    if (!isMutable) return value;
    // A `Buffer` would come back from `structuredClone` as its base class.
    return value instanceof Uint8Array ? Uint8Array.prototype.slice.call(value) : structuredClone(value);
  }
  const copy = propertiesOf(value) as Record<string, unknown>;
  for (const [key, part] of Object.entries(copy)) copy[key] = copyOfDefault(part);
  return copy;
}
