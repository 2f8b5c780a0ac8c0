// Which values compare by content: plain data and Immutable.js values. Anything else is only ever itself.
import { Buffer, isCollection, isOrdered, isRecord, isSeq, prototypeHere } from '@atom-stm/stm/support';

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
