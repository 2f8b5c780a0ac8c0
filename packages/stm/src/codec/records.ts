// Copying, writing and reading the plain objects that have one list of keys: by loops, or by code made for those keys.
// V8 runs `for...in` over an object several times faster than a loop over its keys, and within that it takes
// `hasOwnProperty.call` for granted, which it does not do for `Object.hasOwn`.

import type { Store } from '../core/store.js';
import type { VBox } from '../core/vbox.js';
import { identity } from '../objects/slots.js';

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

export interface FieldCopier {
  /** The store whose objects need no copy. */
  readonly store: Store | null;
  copyField(record: Fields, key: string, part: unknown, before: Fields | undefined, depth: number): unknown;
}

interface Writer {
  value(part: unknown): void;
  number(part: number): void;
  reference(box: VBox): void;
}

interface Reader {
  value(before?: unknown): unknown;
  integer(): number | undefined;
}

export interface RecordCode {
  /** A frozen record of the copies of its values. */
  copy(copier: FieldCopier, record: Fields, before: Fields | undefined, depth: number): Fields;
  write(encoder: Writer, record: Fields): void;
  /** A frozen record of the next values, or `before`, which has the same keys, if its values are the same. */
  read(decoder: Reader, before: Fields | null): Fields;
}

export class Loops implements RecordCode {
  constructor(
    private readonly keys: readonly string[],
    private readonly prototype: object | null,
  ) {}

  copy(copier: FieldCopier, record: Fields, before: Fields | undefined, depth: number): Fields {
    const copy = this.empty();
    for (const key of this.keys) setOwn(copy, key, copier.copyField(record, key, record[key], before, depth));
    return Object.freeze(copy);
  }

  write(encoder: Writer, record: Fields): void {
    for (const key of this.keys) encoder.value(record[key]);
  }

  read(decoder: Reader, before: Fields | null): Fields {
    const record = this.empty();
    let isSame = before !== null;
    for (const key of this.keys) {
      const old = before?.[key];
      const part = decoder.value(old);
      isSame &&= Object.is(part, old);
      setOwn(record, key, part);
    }
    return isSame ? (before as Fields) : Object.freeze(record);
  }

  private empty(): Fields {
    return this.prototype === null ? Object.create(null) : {};
  }
}

/** Code made for `keys`, or else loops. An object literal takes no spare memory, and no search for each key. */
export function compile(keys: readonly string[]): RecordCode {
  // A key is only ever a quoted string. In a literal, `__proto__` would still set the prototype unless it is computed.
  const quoted = keys.map((key) => JSON.stringify(key));
  const literal = (part: (key: string) => string): string =>
    `{ ${quoted.map((key) => `${key === '"__proto__"' ? `[${key}]` : key}: ${part(key)}`).join()} }`;
  // A test for a shared object is several times faster where it meets only a few classes.
  const isShared = `typeof part === 'object' && part !== null && !Array.isArray(part) && #content in part`;
  const copied = (key: string): string =>
    `typeof (part = record[${key}]) === 'number' || (${isShared} && part.#content.store === copier.store) ? part
      : copier.copyField(record, ${key}, part, before, depth)`;
  const revised = (key: string): string =>
    `(part = decoder.integer() ?? decoder.value(before[${key}]), isSame &&= Object.is(part, before[${key}]), part)`;
  const write = (key: string): string =>
    `if (typeof (part = record[${key}]) === 'number') encoder.number(part);
    else if (${isShared}) encoder.reference(part.#content); else encoder.value(part);`;
  const source = `({
    copy(copier, record, before, depth) { let part; return Object.freeze(${literal(copied)}); },
    write(encoder, record) { let part; ${quoted.map(write).join('')} },
    read(decoder, before) {
      if (before === null) return Object.freeze(${literal(() => 'decoder.integer() ?? decoder.value(undefined)')});
      let part, isSame = true;
      const record = ${literal(revised)};
      return isSame ? before : Object.freeze(record);
    },
  })`;
  try {
    return identity.compile(source) as RecordCode;
  } catch {
    return new Loops(keys, Object.prototype);
  }
}
