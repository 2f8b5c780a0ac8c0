// A value is a run of words. The first has a tag in its low bits and a small number, often a count, above them.
import { Map as ImmutableMap, Set as ImmutableSet, List, OrderedMap, OrderedSet, Stack } from 'immutable';

export const enum Tag {
  /** The number is the integer. */
  Integer,
  /** The number is a `Constant`. */
  Constant,
  /** Two words follow. */
  Double,
  /** A string of hexadecimal digits follows. */
  BigInt,
  /** The number is the length, and the characters follow, four to a word. */
  ShortString,
  /** The number says whether a character takes two bytes. The length and the characters follow. */
  LongString,
  /** The number is the length, and the elements follow. */
  Array,
  /** The number is a `Packed` shape, over a 1 if it has no prototype. The values follow. */
  Record,
  /** The number is a `Packed` name, over a `BoxKind`. The cell and the serial follow. */
  Reference,
  /** A string. The number is its entry in the table of shapes. */
  Name,
  /** A number follows. */
  Date,
  /** The number indexes `BINARY_TYPES`. The length in bytes and the bytes follow. */
  Binary,
  /** The number indexes `CONTAINERS`. An array of its items follows. */
  Container,
  /** A value follows, which readers get copies of. */
  CopyOnRead,
  /** Only at the start of a body, which the heap reads itself. The number is a weight, and a `Splice` follows. */
  Patch,
}

export const enum Word {
  TagBits = 4,
  TagMask = 15,
  /** Longer strings are copied by Node, which has a fixed cost. */
  MaxShortString = 24,
}

export const enum Constant {
  Undefined,
  Null,
  False,
  True,
  Hole,
}

/** The number of an entry in the table of shapes, or one of these, above a few other bits. */
export const enum Packed {
  /** It has no number, and follows: keys as an array before the values, a name after the serial. */
  Inline = 0,
  NoName = 1,
  /** A record has the keys that were last written inline in the same value. */
  SameKeys = 2,
  LowBits = 3,
  LowMask = 7,
}

/** A collection that is stored as the list of its items. Those of a keyed one are `[key, value]` pairs. */
export interface Container {
  readonly name: string;
  readonly is: (value: object, prototype: object) => boolean;
  readonly keyed: boolean;
  readonly mutable: boolean;
  /** Whether making one calls `hashCode` and `equals` of its members or keys. */
  readonly hashed: boolean;
  readonly of: (items: never[]) => object;
}

const isExactly = (Class: { prototype: object }) => (_: object, prototype: object) => prototype === Class.prototype;

/** An ordered kind comes before the kind whose test it also passes. */
export const CONTAINERS: readonly Container[] = [
  { name: 'Map', is: isExactly(Map), keyed: true, mutable: true, hashed: false, of: (items) => new Map(items) },
  { name: 'Set', is: isExactly(Set), keyed: false, mutable: true, hashed: false, of: (items) => new Set(items) },
  { name: 'List', is: List.isList, keyed: false, mutable: false, hashed: false, of: (items) => List(items) },
  { name: 'Stack', is: Stack.isStack, keyed: false, mutable: false, hashed: false, of: (items) => Stack(items) },
  {
    name: 'OrderedMap',
    is: OrderedMap.isOrderedMap,
    keyed: true,
    mutable: false,
    hashed: true,
    of: (items) => OrderedMap(items),
  },
  {
    name: 'ImmutableMap',
    is: ImmutableMap.isMap,
    keyed: true,
    mutable: false,
    hashed: true,
    of: (items) => ImmutableMap(items),
  },
  {
    name: 'OrderedSet',
    is: OrderedSet.isOrderedSet,
    keyed: false,
    mutable: false,
    hashed: true,
    of: (items) => OrderedSet(items),
  },
  {
    name: 'ImmutableSet',
    is: ImmutableSet.isSet,
    keyed: false,
    mutable: false,
    hashed: true,
    of: (items) => ImmutableSet(items),
  },
];

/** Stands in for a hashed container whose members cannot be asked for their hashes yet. */
export class Unhashed {
  constructor(
    readonly container: Container,
    readonly items: readonly unknown[],
  ) {}
}

export function containerOf(value: object, prototype: object): number {
  return CONTAINERS.findIndex((container) => container.is(value, prototype));
}
