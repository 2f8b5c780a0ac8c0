// Making, writing and reading the plain objects that have one list of keys: by loops, or by code made for those keys.
// V8 runs `for...in` over an object several times faster than a loop over its keys, and within that it takes
// `hasOwnProperty.call` for granted, which it does not do for `Object.hasOwn`.

export type Fields = Record<string, unknown>;

export const hasOwn: (key: string) => boolean = Object.prototype.hasOwnProperty;

export function isPlain(value: unknown, prototype: object | null): value is Fields {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === prototype;
}

/** Sets a property. `__proto__` is a key like any other. */
export function setOwn(object: Fields, key: string, value: unknown): void {
  if (key === '__proto__')
    Object.defineProperty(object, key, { value, enumerable: true, configurable: true, writable: true });
  else object[key] = value;
}

interface Writer {
  value(part: unknown): void;
  number(part: number): void;
}

interface Reader {
  value(before?: unknown): unknown;
  integer(): number | undefined;
}

export interface RecordCode {
  /** A frozen record whose values are the `parts` from `start` on. */
  make(parts: readonly unknown[], start: number): Fields;
  write(encoder: Writer, record: Fields): void;
  /** A frozen record of the next values, or `before`, which has the same keys, if its values are the same. */
  read(decoder: Reader, before: Fields | null): Fields;
}

export class Loops implements RecordCode {
  constructor(
    private readonly keys: readonly string[],
    private readonly prototype: object | null,
  ) {}

  make(parts: readonly unknown[], start: number): Fields {
    const { keys } = this;
    const record: Fields = this.prototype === null ? Object.create(null) : {};
    for (let index = 0; index < keys.length; index++) setOwn(record, keys[index], parts[start + index]);
    return Object.freeze(record);
  }

  write(encoder: Writer, record: Fields): void {
    for (const key of this.keys) encoder.value(record[key]);
  }

  read(decoder: Reader, before: Fields | null): Fields {
    const parts: unknown[] = [];
    let isSame = before !== null;
    for (const key of this.keys) {
      const old = before?.[key];
      const part = decoder.value(old);
      isSame &&= Object.is(part, old);
      parts.push(part);
    }
    return isSame ? (before as Fields) : this.make(parts, 0);
  }
}

/** Code made for `keys`, or else loops. An object literal takes no spare memory, and no search for each key. */
export function compile(keys: readonly string[]): RecordCode {
  // A key is only ever a quoted string. In a literal, `__proto__` would still set the prototype unless it is computed.
  const quoted = keys.map((key) => JSON.stringify(key));
  const literal = (part: (key: string, index: number) => string): string =>
    `{ ${quoted.map((key, index) => `${key === '"__proto__"' ? `[${key}]` : key}: ${part(key, index)}`).join()} }`;
  const revised = (key: string): string =>
    `(part = decoder.integer() ?? decoder.value(before[${key}]), isSame &&= Object.is(part, before[${key}]), part)`;
  const write = (key: string): string =>
    `if (typeof (part = record[${key}]) === 'number') encoder.number(part); else encoder.value(part);`;
  const source = `return {
    make: (parts, start) => Object.freeze(${literal((_, index) => `parts[start + ${index}]`)}),
    write(encoder, record) { let part; ${quoted.map(write).join('')} },
    read(decoder, before) {
      if (before === null) return Object.freeze(${literal(() => 'decoder.integer() ?? decoder.value(undefined)')});
      let part, isSame = true;
      const record = ${literal(revised)};
      return isSame ? before : Object.freeze(record);
    },
  };`;
  try {
    return new Function(source)();
  } catch {
    return new Loops(keys, Object.prototype);
  }
}
