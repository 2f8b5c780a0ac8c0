// Which values compare by content: plain data and Immutable.js values. Anything else is only ever itself.
import { isCollection, isOrdered, isRecord, isSeq } from 'immutable';

export const enum Kind {
  /** A primitive, a box, a function or an instance of any other class. */
  Opaque,
  Array,
  Object,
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
  [Date.prototype, Kind.Date],
  [Map.prototype, Kind.Map],
  [Set.prototype, Kind.Set],
  [Buffer.prototype, Kind.Binary],
]);

export function kindOf(value: unknown): Kind {
  if (typeof value !== 'object' || value === null) return Kind.Opaque;
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Array.prototype) return Kind.Array;
  if (prototype === Object.prototype || prototype === null) {
    // Symbols mark what is more than data: modules, iterators, objects with hidden state.
    return Object.getOwnPropertySymbols(value).length === 0 ? Kind.Object : Kind.Opaque;
  }
  return kindByPrototype.get(prototype) ?? classify(prototype);
}

function classify(prototype: object): Kind {
  let kind = Object.getPrototypeOf(prototype) === TYPED_ARRAY ? Kind.Binary : Kind.Opaque;
  // A Seq is lazy, and may be endless.
  if (isRecord(prototype)) kind = Kind.Ordered;
  else if (isCollection(prototype) && !isSeq(prototype)) kind = isOrdered(prototype) ? Kind.Ordered : Kind.Unordered;
  kindByPrototype.set(prototype, kind);
  return kind;
}

export function isImmutableKind(kind: Kind): boolean {
  return kind === Kind.Ordered || kind === Kind.Unordered;
}

export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}
