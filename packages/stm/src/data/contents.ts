// What a box, a collection or an object with boxed fields stands for as data.

/** The method that gives it, one level deep: any value for a box, and else a new object, array, `Map` or `Set`. */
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

export function partsOf(value: object): unknown[] {
  if (isBuiltIn(value, Map)) return [...value.keys(), ...value.values()];
  if (isBuiltIn(value, Set)) return [...value];
  return ArrayBuffer.isView(value) ? [] : Object.values(value);
}

/** Returns a test of whether a value is stateful or holds something that is. It remembers what it has looked at. */
export function stateFinder(): (value: object) => boolean {
  const known = new Map<object, boolean>();
  return (root) => {
    const holders = new Map<object, object | undefined>([[root, undefined]]);
    for (const value of holders.keys()) {
      if (known.get(value) ?? isStateful(value)) {
        for (let each: object | undefined = value; each !== undefined; each = holders.get(each)) known.set(each, true);
        return true;
      }
      if (known.has(value)) continue;
      for (const part of partsOf(value)) if (isObject(part) && !holders.has(part)) holders.set(part, value);
    }
    for (const value of holders.keys()) known.set(value, false);
    return false;
  };
}
