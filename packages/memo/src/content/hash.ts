import { isTransactional, serialOf } from '@atom-stm/stm/support';
import {
  ACCESSOR,
  bytesOf,
  isFreezableKind,
  isImmutableKind,
  isObject,
  isRecordKind,
  Kind,
  kindOf,
  partsOf,
} from './kinds.js';

/** What hashing has found in a value. */
export const enum Trait {
  /** Holds something that fast-deep-equal is wrong about, so `equal` must compare it. */
  NeedsOwnEqual = 1,
  /** Holds a part that compares by content and can be changed. */
  Mutable = 2,
  /** Holds an object that compares by identity, and whose changes are not tracked. */
  Instance = 4,
  /** Holds a symbol, or a property that a heap would not store. */
  Hidden = 8,
  Accessor = 16,
  /** Holds a long string, of which only a sample was hashed. */
  Sampled = 32,
  Function = 64,
}

/** Comparing strings is some thirty times faster than hashing them, so longer ones are sampled at first. */
export const LONGEST_HASHED: number = (1 << 14) - 1;
/** Remembering the containers that were met costs more than hashing a small value does, so it starts after this many. */
const REMEMBER_AFTER = 32;

const double = new Float64Array(1);
const doubleWords = new Int32Array(double.buffer);
const identities = new WeakMap<object, number>();
let lastIdentity = 0;

/** A base for the library's own memo arguments, which are too many for `identities`: a weak key slows every garbage collection. */
export class Identified {
  readonly identity: number = ++lastIdentity;
}

/** A container that is being hashed, or has been. */
interface Visit {
  readonly value: object;
  readonly kind: Kind;
  readonly outer: Visit | null;
  readonly parts: readonly unknown[];
  at: number;
  hash: number;
  /** The hash of the key whose value comes next, where their order does not count. */
  keyHash: number;
  traits: number;
}

type Digest = Readonly<Pick<Visit, 'hash' | 'traits'>>;

/** Stands for a container within itself. */
const CYCLE: Digest = { hash: 0, traits: Trait.NeedsOwnEqual | Trait.Mutable };
/** The containers in which hashing has found nothing that can change. They need no copy, and are not hashed again. */
const immutables = new WeakMap<object, Digest>();

/** Hashes argument lists, so that equal ones agree: in every thread, if all their objects are shared. */
class Hasher {
  /** The traits of the last list that was hashed. */
  traits = 0;
  /** How many parts of that list were looked at. */
  size = 0;
  private samples = true;

  /** Gives a small integer, which a `Map` looks up fastest. With `samples`, only a sample of a long string is hashed. */
  hash(list: readonly unknown[], samples = true): number {
    this.samples = samples;
    this.size = 0;
    let traits = 0;
    let hash = list.length;
    for (let index = 0; index < list.length; index++) {
      const value = list[index];
      const kind = kindOf(value);
      this.traits = 0;
      hash = mix(hash, kind === Kind.Opaque ? this.atom(value) : this.container(value as object, kind));
      traits |= this.traits;
    }
    this.traits = traits;
    return hash >> 2;
  }

  /** Does not recurse, so any depth will do. */
  private container(root: object, rootKind: Kind): number {
    const isRootFixed = isFixed(root, rootKind);
    let digest = isRootFixed ? this.recall(root) : undefined;
    let visit = digest === undefined ? open(root, rootKind, isRootFixed, null) : null;
    let met: Map<unknown, Digest> | null = null;
    for (let opened = 0; visit !== null; ) {
      if (visit.at === visit.parts.length) {
        this.size += visit.at;
        digest = close(visit, met, this.samples);
        visit = visit.outer;
        if (visit !== null) absorb(visit, digest.hash, digest.traits);
        continue;
      }
      if (this.absorbPrimitives(visit)) continue;
      const part = visit.parts[visit.at];
      const kind = kindOf(part);
      if (kind === Kind.Opaque) {
        this.traits = 0;
        absorb(visit, this.atom(part), this.traits);
        continue;
      }
      const fixed = isFixed(part as object, kind);
      const known = (fixed ? this.recall(part as object) : undefined) ?? met?.get(part);
      if (known !== undefined) {
        absorb(visit, known.hash, known.traits | Trait.NeedsOwnEqual);
        continue;
      }
      if (++opened === REMEMBER_AFTER) met = new Map();
      met?.set(part, CYCLE);
      visit = open(part as object, kind, fixed, visit);
    }
    // fast-deep-equal recurses, so it is not safe on a value with many containers.
    this.traits = (digest as Digest).traits | (met === null ? 0 : Trait.NeedsOwnEqual);
    return (digest as Digest).hash;
  }

  /** A remembered hash covers only a sample of each long string, so it is of no use for a full hash. */
  private recall(value: object): Digest | undefined {
    const digest = immutables.get(value);
    return this.samples || ((digest?.traits ?? 0) & Trait.Sampled) === 0 ? digest : undefined;
  }

  /** A short cut through the numbers and strings of an array. Returns whether the array is finished. */
  private absorbPrimitives(visit: Visit): boolean {
    if (visit.kind !== Kind.Array) return false;
    const { parts } = visit;
    let { at, hash } = visit;
    this.traits = visit.traits;
    for (; at < parts.length; at++) {
      const part = parts[at];
      if (typeof part === 'number') hash = mix(hash, this.number(part));
      else if (typeof part === 'string') hash = mix(hash, this.text(part));
      else break;
    }
    visit.at = at;
    visit.hash = hash;
    visit.traits = this.traits;
    return at === parts.length;
  }

  private atom(value: unknown): number {
    if (typeof value === 'string') return this.text(value);
    if (typeof value === 'number') return this.number(value);
    if (typeof value === 'function') {
      this.traits |= Trait.Function;
      return identityOf(value);
    }
    if (isObject(value)) {
      const serial = serialOf(value);
      this.traits |=
        serial !== undefined || isTransactional(value) ? Trait.NeedsOwnEqual : Trait.NeedsOwnEqual | Trait.Instance;
      return serial ?? identityOf(value);
    }
    if (value === ACCESSOR) this.traits |= Trait.Accessor | Trait.Mutable;
    if (typeof value === 'symbol') this.traits |= Trait.NeedsOwnEqual | Trait.Hidden;
    return this.text(typeof value === 'bigint' ? value.toString(16) : String(value));
  }

  private number(value: number): number {
    // fast-deep-equal takes -0 for 0.
    if (value === 0 && 1 / value < 0) this.traits |= Trait.NeedsOwnEqual;
    if ((value | 0) === value || Number.isNaN(value)) return value | 0;
    double[0] = value;
    return mix(doubleWords[0], doubleWords[1]);
  }

  private text(text: string): number {
    const isSampled = text.length > LONGEST_HASHED && this.samples;
    if (text.length > LONGEST_HASHED) this.traits |= Trait.Sampled;
    const step = isSampled ? (text.length >> 7) | 1 : 1;
    let hash = 0x811c9dc5 ^ text.length;
    for (let index = 0; index < text.length; index += index < 64 ? 1 : step) {
      hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
    }
    return hash;
  }
}

function isFixed(value: object, kind: Kind): boolean {
  if (!isFreezableKind(kind)) return isImmutableKind(kind);
  // `isFrozen` looks at every key of a large object.
  return !Object.isExtensible(value) && (immutables.has(value) || Object.isFrozen(value));
}

function open(value: object, kind: Kind, fixed: boolean, outer: Visit | null): Visit {
  const prototype = Object.getPrototypeOf(value);
  const isOrdinary = prototype === Object.prototype || prototype === Array.prototype;
  const traits = (isOrdinary ? 0 : Trait.NeedsOwnEqual) | (fixed ? 0 : Trait.Mutable);
  const hash = kind === Kind.Binary ? bytesOf(value as ArrayBufferView).reduce(mix, kind) : kind;
  return { value, kind, outer, parts: partsOf(value, kind), at: 0, hash, keyHash: 0, traits };
}

function absorb(visit: Visit, hash: number, traits: number): void {
  const at = visit.at++;
  visit.traits |= traits;
  if (!isRecordKind(visit.kind) && visit.kind !== Kind.Unordered) {
    visit.hash = mix(visit.hash, hash);
  } else if (at % 2 === 1) {
    visit.hash = (visit.hash + mix(visit.keyHash, hash)) | 0;
  } else {
    visit.keyHash = hash;
    if (isSpecialKey(visit.parts[at])) visit.traits |= Trait.NeedsOwnEqual;
  }
}

/** fast-deep-equal takes these for the methods of those names. */
function isSpecialKey(key: unknown): boolean {
  return key === 'constructor' || key === 'valueOf' || key === 'toString';
}

function close(visit: Visit, met: Map<unknown, Digest> | null, samples: boolean): Digest {
  const { value, hash, traits } = visit;
  met?.set(value, visit);
  if (samples && (traits & Trait.Mutable) === 0) immutables.set(value, { hash, traits: traits | Trait.NeedsOwnEqual });
  return visit;
}

/** Whether hashing has found that nothing in `value` which compares by content can change. */
export function isKnownImmutable(value: unknown): boolean {
  return immutables.has(value as object);
}

export function areKnownToDiffer(one: object, other: object): boolean {
  const hash = immutables.get(one)?.hash;
  return hash !== undefined && hash !== (immutables.get(other)?.hash ?? hash);
}

export function immutableTraitsOf(value: object): number | undefined {
  return immutables.get(value)?.traits;
}

/** Whether `value` is known to be immutable, and holds no instance that could change unnoticed either. */
export function cannotChange(value: object): boolean {
  return ((immutables.get(value)?.traits ?? Trait.Instance) & Trait.Instance) === 0;
}

export function mix(hash: number, value: number): number {
  const mixed = Math.imul(Math.imul(hash, 0x85ebca6b) ^ value, 0x9e3779b1);
  return ((mixed ^ (mixed >>> 15)) + 0x165667b1) | 0;
}

export function identityOf(object: object): number {
  let identity = object instanceof Identified ? object.identity : identities.get(object);
  if (identity === undefined) {
    identity = ++lastIdentity;
    identities.set(object, identity);
  }
  return identity;
}

export const hasher: Hasher = new Hasher();
