// `JSON.stringify` reads each part when it comes to it, and other threads commit in between. So the first `toJSON` that
// it calls reads all that lies below, in one transaction.
import { current } from '../core/context.js';
import { UsageError } from '../errors.js';
import { change, query } from '../run/atomic.js';
import { disguise, isBuiltIn, isObject, isStateful, partsOf, propertiesOf, stateFinder } from './contents.js';

let isCopying = false;

/** What `toJSON` returns, given its `surface`. A user who calls that with no `key` gets the parts themselves. */
export function jsonOf<T>(owner: object, key: unknown, surface: () => T): T {
  if (isCopying || key === undefined) return query(surface);
  const copy = (): T => copyForJson(owner, surface()) as T;
  isCopying = true;
  try {
    // A user's `toJSON` may write.
    return current() === null ? change(copy) : copy();
  } catch (error) {
    // Parts in two heaps have no one snapshot, so each takes its own. Any other misuse is met again.
    if (error instanceof UsageError) return query(surface);
    throw error;
  } finally {
    isCopying = false;
  }
}

/** Only a `toJSON` knows what it will use, so it is taken to need the snapshot if its own object holds state. */
function partsForJson(value: object): unknown[] {
  if (isBuiltIn(value, Map) || isBuiltIn(value, Set)) return [];
  return 'toJSON' in value ? partsOf(value).filter(isStateful) : partsOf(value);
}

/** What `JSON.stringify` would go on with in place of `value`. */
export function askForJson(value: unknown, key: unknown): unknown {
  const { toJSON } = Object(value);
  return typeof toJSON === 'function' ? toJSON.call(value, key) : value;
}

/**
 * Copies the parts that hold state. Other parts are left as they are, for a replacer to see. Cycles stay cycles, for a
 * replacer or for the usual error.
 */
function copyForJson(owner: object, surface: unknown): unknown {
  const holdsState = stateFinder(partsForJson);
  const needsCopy = (value: unknown): value is object => isObject(value) && holdsState(value);
  const copies = new Map<object, unknown>();
  const unfinished: object[] = [];
  const begin = (original: object, data: unknown): unknown => {
    const copy = needsCopy(data) ? disguise(propertiesOf(data), data) : data;
    if (!Object.is(copy, data)) unfinished.push(copy as object);
    copies.set(original, copy);
    return copy;
  };

  const root = begin(owner, surface);
  for (const copy of unfinished as Record<string, unknown>[]) {
    for (const [key, part] of Object.entries(copy)) {
      if (needsCopy(part)) copy[key] = copies.has(part) ? copies.get(part) : begin(part, askForJson(part, key));
    }
  }
  return root;
}
