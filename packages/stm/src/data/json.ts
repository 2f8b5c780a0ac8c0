// `JSON.stringify` reads each part when it comes to it, and other threads commit in between. So the first `toJSON` that
// it calls reads all that lies below, in one transaction.
import { query } from '../run/atomic.js';
import { isBuiltIn, isObject, propertiesOf, stateFinder } from './contents.js';

let isCopying = false;

/** What `toJSON` returns, given its `surface`. A user who calls that with no `key` gets the parts themselves. */
export function jsonOf<T>(owner: object, key: unknown, surface: () => T): T {
  if (isCopying || key === undefined) return query(surface);
  return query(() => {
    isCopying = true;
    try {
      return copyForJson(owner, surface()) as T;
    } finally {
      isCopying = false;
    }
  });
}

/** What `JSON.stringify` would go on with in place of `value`. */
export function askForJson(value: unknown, key: unknown): unknown {
  const { toJSON } = Object(value);
  return typeof toJSON === 'function' ? toJSON.call(value, key) : value;
}

/** What holds no state is left as it is, for a replacer to see. So are cycles, for that or for the usual error. */
function copyForJson(owner: object, surface: unknown): unknown {
  const holdsState = stateFinder();
  const needsCopy = (value: unknown): value is object =>
    isObject(value) && !isBuiltIn(value, Map) && !isBuiltIn(value, Set) && holdsState(value);
  const copies = new Map<object, unknown>();
  const unfinished: object[] = [];
  const begin = (original: object, data: unknown): unknown => {
    const copy = needsCopy(data) ? propertiesOf(data) : data;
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
