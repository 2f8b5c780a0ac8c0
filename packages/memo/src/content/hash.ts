import { serialOf } from '../../../stm/src/recording.js';
import { bytesOf, isImmutableKind, Kind, kindOf } from './kinds.js';

/** Each container shares its budget out among its parts, so that cycles and shared parts end the walk. */
const BUDGET = 4096;
const MAX_DEPTH = 32;
const LONGEST_HASHED = 1 << 14;
/** Keys that fast-deep-equal takes for the methods of those names. */
const SPECIAL_KEYS: ReadonlySet<string> = new Set(['constructor', 'valueOf', 'toString']);

const double = new Float64Array(1);
const doubleWords = new Int32Array(double.buffer);
const identities = new WeakMap<object, number>();
let lastIdentity = 0;
/** The hashes of whole arguments that are Immutable.js values with nothing mutable in them. */
const settled = new WeakMap<object, number>();

/** Hashes argument lists, so that equal ones agree: in every thread, if all their objects are shared. */
class Hasher {
  /** Whether the last list was a tree of arrays, objects and primitives that fast-deep-equal is right about. */
  wasTame = true;
  /** Whether it had parts that could be changed in place. */
  wasMutable = false;

  /** A small integer, which a `Map` looks up fastest. */
  hash(list: readonly unknown[]): number {
    this.wasTame = true;
    this.wasMutable = false;
    let hash = list.length;
    for (let index = 0; index < list.length; index++) hash = mix(hash, this.argument(list[index]));
    return hash >> 2;
  }

  private argument(value: unknown): number {
    if (typeof value !== 'object' || value === null) return this.primitive(value);
    const serial = serialOf(value);
    if (serial !== undefined) return this.untamed(serial);
    if (!isImmutableKind(kindOf(value))) return this.value(value, BUDGET, 0);

    const known = settled.get(value);
    if (known !== undefined) return this.untamed(known);
    const hash = this.value(value, BUDGET, 0);
    if (!this.wasMutable) settled.set(value, hash);
    return hash;
  }

  private value(value: unknown, budget: number, depth: number): number {
    if (typeof value !== 'object' || value === null) return this.primitive(value);
    const kind = kindOf(value);
    if (kind === Kind.Opaque) return this.untamed(serialOf(value) ?? identityOf(value));
    if (budget < 0 || depth === MAX_DEPTH) {
      this.wasMutable = true;
      return this.untamed(kind);
    }
    this.wasMutable ||= !isImmutableKind(kind);
    if (kind === Kind.Array) return this.sequence(value as unknown[], budget, depth);
    if (kind === Kind.Object) return this.record(value as Record<string, unknown>, budget, depth);
    this.wasTame = false;
    if (kind === Kind.Date) return this.primitive((value as Date).getTime());
    if (kind === Kind.Binary) return bytesOf(value as ArrayBufferView).reduce(mix, kind);
    return this.collection(kind, value as Iterable<unknown> & object, budget, depth);
  }

  private sequence(items: readonly unknown[], budget: number, depth: number): number {
    const share = shareOf(budget, items.length);
    let hash = items.length;
    for (let index = 0; index < items.length; index++) hash = mix(hash, this.value(items[index], share, depth + 1));
    return hash;
  }

  private record(object: Record<string, unknown>, budget: number, depth: number): number {
    const keys = Object.keys(object);
    const share = shareOf(budget, keys.length);
    if (Object.getPrototypeOf(object) === null) this.wasTame = false;
    let hash = Kind.Object as number;
    for (const key of keys) {
      if (SPECIAL_KEYS.has(key)) this.wasTame = false;
      hash = (hash + mix(hashOfText(key), this.value(object[key], share, depth + 1))) | 0;
    }
    return hash;
  }

  /** Adds the items up, so that their order does not count. */
  private collection(kind: Kind, collection: Iterable<unknown> & object, budget: number, depth: number): number {
    const entries = 'entries' in collection ? (collection as Map<unknown, unknown>).entries() : collection;
    const items = [...(entries as Iterable<[unknown, unknown]>)];
    const share = shareOf(budget, 2 * items.length);
    let hash = kind as number;
    for (const [key, item] of items) {
      hash = (hash + mix(this.value(key, share, depth + 1), this.value(item, share, depth + 1))) | 0;
    }
    return hash;
  }

  private primitive(value: unknown): number {
    if (typeof value === 'string') return hashOfText(value);
    if (typeof value === 'function') return identityOf(value);
    // fast-deep-equal takes a hole for `undefined`, and -0 for 0.
    if (value === undefined || Object.is(value, -0)) return this.untamed(1);
    if (typeof value !== 'number') return hashOfText(typeof value === 'bigint' ? value.toString(16) : String(value));
    if ((value | 0) === value || Number.isNaN(value)) return value | 0;
    double[0] = value;
    return mix(doubleWords[0], doubleWords[1]);
  }

  private untamed(hash: number): number {
    this.wasTame = false;
    return hash;
  }
}

/** A container with no budget hashes its own primitives, and nothing below. */
function shareOf(budget: number, parts: number): number {
  return budget === 0 ? -1 : Math.floor(budget / parts);
}

export function mix(hash: number, value: number): number {
  const mixed = Math.imul(Math.imul(hash, 0x85ebca6b) ^ value, 0x9e3779b1);
  return ((mixed ^ (mixed >>> 15)) + 0x165667b1) | 0;
}

function hashOfText(text: string): number {
  // Comparing long strings is some thirty times faster than hashing them, so they are only sampled.
  const step = text.length <= LONGEST_HASHED ? 1 : (text.length >> 7) | 1;
  let hash = 0x811c9dc5 ^ text.length;
  for (let index = 0; index < text.length; index += index < 64 ? 1 : step)
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return hash;
}

function identityOf(object: object): number {
  if (!identities.has(object)) identities.set(object, ++lastIdentity | 0);
  return identities.get(object) as number;
}

export const hasher: Hasher = new Hasher();
