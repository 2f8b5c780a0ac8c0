// Plain objects. V8 runs `for...in` over one several times faster than a loop over its keys, whatever its shape.

export type Fields = Record<string, unknown>;

export function isPlain(value: unknown, prototype: object | null): value is Fields {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === prototype;
}

/** Whether these are its keys, in this order. */
export function hasKeys(object: Fields, keys: readonly string[]): boolean {
  let count = 0;
  for (const key in object) {
    if (count === keys.length || key !== keys[count++] || !Object.hasOwn(object, key)) return false;
  }
  return count === keys.length;
}

/** Sets a property. `__proto__` is a key like any other. */
export function setOwn(object: Fields, key: string, value: unknown): void {
  if (key === '__proto__')
    Object.defineProperty(object, key, { value, enumerable: true, configurable: true, writable: true });
  else object[key] = value;
}
