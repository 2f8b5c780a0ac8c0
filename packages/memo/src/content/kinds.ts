// Which values compare by content: plain data and Immutable.js values. Anything else is only ever itself.
import { Buffer, inspect, isCollection, isOrdered, isRecord, isSeq, prototypeHere } from '@atom-stm/stm/support';
import type { Collection } from 'immutable';

export const enum Kind {
  /** A primitive, a box, a function or an instance of any other class. */
  Opaque,
  Array,
  Object,
  /** An object that inherits nothing. */
  NoPrototype,
  Date,
  Binary,
  Map,
  Set,
  /** Immutable.js values whose order does, and does not, count. */
  Ordered,
  Unordered,
}

const TYPED_ARRAY: object = Object.getPrototypeOf(Int8Array.prototype);

const kindByPrototype = new WeakMap<object, Kind>([
  [Object.prototype, Kind.Object],
  [Array.prototype, Kind.Array],
  [Date.prototype, Kind.Date],
  [Map.prototype, Kind.Map],
  [Set.prototype, Kind.Set],
  [Buffer.prototype, Kind.Binary],
]);

export function kindOf(value: unknown): Kind {
  if (typeof value !== 'object' || value === null) return Kind.Opaque;
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Array.prototype) return Kind.Array;
  let kind = Kind.Object;
  if (prototype !== Object.prototype) kind = kindByPrototype.get(prototype) ?? classify(value, prototype);
  if (!isRecordKind(kind)) return kind;
  // These mark what is more than data, such as a module or an iterator.
  return Symbol.toStringTag in value || Symbol.iterator in value || Symbol.asyncIterator in value ? Kind.Opaque : kind;
}

function classify(value: object, prototype: object): Kind {
  const here = prototypeHere(value);
  if (here === null) return Kind.NoPrototype;
  let kind = kindByPrototype.get(here) ?? (Object.getPrototypeOf(here) === TYPED_ARRAY ? Kind.Binary : Kind.Opaque);
  if (isRecord(here)) kind = Kind.Ordered;
  // A Seq is lazy, and may be endless.
  else if (isCollection(here) && !isSeq(here)) kind = isOrdered(here) ? Kind.Ordered : Kind.Unordered;
  kindByPrototype.set(prototype, kind);
  return kind;
}

export function isRecordKind(kind: Kind): boolean {
  return kind === Kind.Object || kind === Kind.NoPrototype;
}

export function isImmutableKind(kind: Kind): boolean {
  return kind === Kind.Ordered || kind === Kind.Unordered;
}

/** Whether `Object.freeze` stops every change to a value of this kind. */
export function isFreezableKind(kind: Kind): boolean {
  return kind === Kind.Array || isRecordKind(kind);
}

export function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

// Listing what a value holds directly, hidden properties included, without running a getter.

/** `[HIDDEN, value]` stands for a property that is not enumerable, and `[ACCESSOR, get, set]` for one that has no value. */
const HIDDEN: unique symbol = Symbol('hidden');
export const ACCESSOR: unique symbol = Symbol('accessor');
const HOLE: unique symbol = Symbol('hole');
/** Comes between the items of a container and its named properties. */
const NAMED: unique symbol = Symbol('named');

const NONE: readonly never[] = [];
/** Listing the keys of a longer array is slower than asking Node whether any of them is no index. */
const LONGEST_LISTED = 64;
const NAMED_ONLY = { showHidden: true, maxArrayLength: 0, depth: 0, customInspect: false, breakLength: Infinity };
/** What `inspect` shows of an array that has only indexes. For a typed array it shows the properties of the class too. */
const NOTHING_NAMED = new RegExp(
  String.raw`^[\w() ]*(\[Uint8Array\] )?\[ \.\.\. \d+ more items, (\[length\]: \d+|` +
    String.raw`\[BYTES_PER_ELEMENT\]: \d, \[length\]: \d+, \[byteLength\]: \d+, \[byteOffset\]: \d+, ` +
    String.raw`\[buffer\]: \[?\w+(\]| \{ \[?byteLength\]?: \d+ \})(, \[?parent\]?: \[Getter\], \[?offset\]?: \[Getter\])?) \]$`,
);

/** The items of `value`, and then the key and the value of each property. Do not change the list: it may be `value`. */
export function partsOf(value: object, kind: Kind): readonly unknown[] {
  if (kind === Kind.Opaque || isRecordKind(kind)) return propertiesOf(value, namedKeysOf(value, kind));
  const items = itemsOf(value, kind);
  const keys = namedKeysOf(value, kind);
  return keys.length === 0 ? items : [...items, NAMED, ...propertiesOf(value, keys)];
}

/** The keys of the own properties of `value`, except for its elements and its length. */
export function namedKeysOf(value: object, kind: Kind): readonly PropertyKey[] {
  if (isImmutableKind(kind)) return NONE;
  const symbols = Object.getOwnPropertySymbols(value);
  const names =
    kind === Kind.Array || kind === Kind.Binary
      ? namesBesideElements(value as unknown[])
      : Object.getOwnPropertyNames(value);
  const keys = symbols.length === 0 ? names : [...names, ...symbols];
  return kind === Kind.Date || kind === Kind.Map || kind === Kind.Set
    ? keys.filter((key) => !isPatch(value, key))
    : keys;
}

/** Fake timers and `freezeValues` put hidden methods on a Date, Map or Set, over the inherited ones. Those are not content. */
function isPatch(value: object, key: PropertyKey): boolean {
  const { value: part, enumerable } = Object.getOwnPropertyDescriptor(value, key) as PropertyDescriptor;
  return typeof part === 'function' && !enumerable && key in Object.getPrototypeOf(value);
}

function namesBesideElements(list: readonly unknown[]): readonly string[] {
  if (list.length > LONGEST_LISTED && NOTHING_NAMED.test(inspect(list, NAMED_ONLY))) return NONE;
  // The indexes come first.
  const names = Object.getOwnPropertyNames(list);
  if (names[names.length - 1] === 'length' && Array.isArray(list)) return NONE;
  const first = Array.isArray(list) ? names.lastIndexOf('length') + 1 : list.length;
  return first === names.length ? NONE : names.slice(first);
}

function propertiesOf(object: object, keys: readonly PropertyKey[]): unknown[] {
  const parts: unknown[] = new Array(2 * keys.length);
  for (let index = 0; index < keys.length; index++) {
    const property = Object.getOwnPropertyDescriptor(object, keys[index]) as PropertyDescriptor;
    parts[2 * index] = keys[index];
    if (property.writable === undefined) parts[2 * index + 1] = Object.freeze([ACCESSOR, property.get, property.set]);
    else parts[2 * index + 1] = property.enumerable ? property.value : Object.freeze([HIDDEN, property.value]);
  }
  return parts;
}

function itemsOf(value: object, kind: Kind): readonly unknown[] {
  if (kind === Kind.Array) {
    const array = value as readonly unknown[];
    return array.includes(undefined) ? Array.from(array, (item, index) => (index in array ? item : HOLE)) : array;
  }
  if (kind === Kind.Date) return [Date.prototype.getTime.call(value)];
  if (kind === Kind.Binary) return NONE;
  if (kind === Kind.Set) return [...(value as Set<unknown>)];
  const items: unknown[] = [];
  const keyed = kind === Kind.Map ? (value as Map<unknown, unknown>) : (value as Collection<unknown, unknown>).toSeq();
  (keyed as Map<unknown, unknown>).forEach((item, key) => {
    items.push(key, item);
  });
  return items;
}
