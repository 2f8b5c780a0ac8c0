// What a box, a collection or an object with boxed fields stands for as data.

/** The method that gives that data, one level deep: any value for a box, and else a new object, array, `Map` or `Set`. */
export const CONTENTS: unique symbol = Symbol('contents');

export interface Stateful {
  [CONTENTS](): unknown;
}

export function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

export function isStateful(value: unknown): value is Stateful {
  return isObject(value) && CONTENTS in value;
}

/** `instanceof` that also knows the instances of another `vm` context, as under Jest. */
export function isBuiltIn<T extends object>(value: object, Class: new (...args: never) => T): value is T {
  return value instanceof Class || Object.prototype.toString.call(value) === `[object ${Class.name}]`;
}

export function isPlain(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  const isBare = prototype === null || Object.getPrototypeOf(prototype) === null;
  return Array.isArray(value) || (isBare && !(Symbol.toStringTag in value));
}

/** The properties that JSON would have of it. */
export function propertiesOf(value: object): object {
  return Array.isArray(value) ? Array.prototype.slice.call(value) : Object.fromEntries(Object.entries(value));
}

/** The values that `value` holds directly. Runs no getter. */
export function partsOf(value: object): unknown[] {
  if (Array.isArray(value)) return value;
  if (isBuiltIn(value, Map)) return [...value.keys(), ...value.values()];
  if (isBuiltIn(value, Set)) return [...value];
  if (ArrayBuffer.isView(value)) return [];
  return Object.keys(value).map((key) => Object.getOwnPropertyDescriptor(value, key)?.value);
}

/** Returns a test of whether a value is stateful, or its `parts` lead to one that is. It looks into each object once. */
export function stateFinder(parts: (value: object) => unknown[] = partsOf): (value: object) => boolean {
  const known = new Map<object, boolean>();
  return (root) => {
    const holders = new Map<object, object[]>([[root, []]]);
    const found = new Set<object>();
    for (const value of holders.keys()) {
      if (known.get(value) ?? isStateful(value)) found.add(value);
      if (known.has(value) || found.has(value)) continue;
      known.set(value, false);
      for (const part of parts(value)) {
        if (!isObject(part)) continue;
        if (holders.has(part)) holders.get(part)?.push(value);
        else holders.set(part, [value]);
      }
    }
    for (const value of found) {
      known.set(value, true);
      for (const holder of holders.get(value) as object[]) found.add(holder);
    }
    return found.has(root);
  };
}

export function hide(object: object, key: PropertyKey, value: unknown): void {
  Object.defineProperty(object, key, { value, writable: true, configurable: true });
}

/** Lets `copy` pass for an instance of the class of `original`, with no `toJSON` to call. */
export function disguise<T extends object>(copy: T, original: object): T {
  if (isPlain(original)) return copy;
  hide(copy, 'toJSON', undefined);
  return Object.setPrototypeOf(copy, Object.getPrototypeOf(original));
}
