import { Buffer, isKeyed, isRecord } from '@atom-stm/stm/support';
import type { Collection, Record as ImmutableRecord } from 'immutable';
import { isKnownImmutable } from './hash.js';
import { bytesOf, isImmutableKind, isObject, Kind, kindOf, namedKeysOf } from './kinds.js';

type ImmutableValue = Collection<unknown, unknown>;

/** Gives a value to use in place of a copy of `part`, or `undefined` to have it copied. */
export type Replace = (part: object) => unknown;

const unlessImmutable: Replace = (part) => (isKnownImmutable(part) ? part : undefined);

/** Copies all that compares by content. Safe on cycles and at any depth, and runs no getter. */
export class Copier {
  /** The copy of each part that was met, except for Immutable.js values. */
  readonly copies = new Map<object, object>();
  /** The copy of each Immutable.js value. One with nothing to copy in it maps to itself. */
  readonly rebuilt = new Map<unknown, unknown>();

  constructor(private readonly replace: Replace = unlessImmutable) {}

  copyList(list: readonly unknown[]): unknown[] {
    const copy = list.map((value) => this.start(value));
    // Filling in one copy adds those of its parts to the map, and this loop then reaches them.
    for (const [original, empty] of this.copies) this.fill(original as never, empty as never);
    return copy;
  }

  /** Returns the copy of `value`, which may still be empty. */
  private start(value: unknown): unknown {
    if (!isObject(value)) return value;
    const known = this.copies.get(value) ?? this.replace(value);
    if (known !== undefined) return known;
    const kind = kindOf(value);
    if (kind === Kind.Opaque) return value;
    if (isImmutableKind(kind)) return this.rebuild(value as ImmutableValue);
    const empty = emptyLike(kind, value as never);
    this.copies.set(value, empty);
    return empty;
  }

  /** An Immutable.js value cannot be filled in later, so those inside it are rebuilt first. */
  private rebuild(root: ImmutableValue): unknown {
    const { rebuilt } = this;
    const pending = [root];
    while (!rebuilt.has(root)) {
      const value = pending.at(-1) as ImmutableValue;
      const parts = rebuilt.has(value) ? [] : objectsIn(value);
      const inner = parts.filter(
        (part) => this.replace(part) === undefined && isImmutableKind(kindOf(part)) && !rebuilt.has(part),
      );
      for (const part of inner) pending.push(part as ImmutableValue);
      if (inner.length > 0) continue;
      pending.pop();
      if (parts.some((part) => this.start(part) !== part)) rebuilt.set(value, this.withCopiedParts(value));
      else if (!rebuilt.has(value)) rebuilt.set(value, value);
    }
    return rebuilt.get(root);
  }

  private withCopiedParts(value: ImmutableValue): unknown {
    const copy = (part: unknown): unknown => this.start(part);
    if (isKeyed(value))
      return (value as Collection.Keyed<unknown, unknown>).mapEntries(([key, item]) => [copy(key), copy(item)]);
    const items = value.toSeq() as ImmutableValue;
    return isRecord(value)
      ? (value as unknown as ImmutableRecord<object>).merge(items.map(copy) as never)
      : value.map(copy);
  }

  private fill(original: never, copy: never): void {
    const kind = kindOf(original);
    if (kind === Kind.Array) {
      (original as unknown[]).forEach((item, index) => {
        (copy as unknown[])[index] = this.start(item);
      });
    } else if (kind === Kind.Map) {
      for (const [key, item] of original as Map<unknown, unknown>) {
        (copy as Map<unknown, unknown>).set(this.start(key), this.start(item));
      }
    } else if (kind === Kind.Set) {
      for (const item of original as Set<unknown>) (copy as Set<unknown>).add(this.start(item));
    }
    for (const key of namedKeysOf(original, kind)) {
      const property = Object.getOwnPropertyDescriptor(original, key) as PropertyDescriptor;
      if (!('value' in property)) Object.defineProperty(copy, key, property);
      else if (property.enumerable && !(key in copy)) (copy[key] as unknown) = this.start(property.value);
      else Object.defineProperty(copy, key, { ...property, value: this.start(property.value), writable: true });
    }
  }
}

/** The keys and items of an Immutable.js value that are objects. */
function objectsIn(value: ImmutableValue): object[] {
  const objects: object[] = [];
  (value.toSeq() as ImmutableValue).forEach((item, key) => {
    if (isObject(key)) objects.push(key);
    if (isObject(item)) objects.push(item);
  });
  return objects;
}

function emptyLike(kind: Kind, value: never): object {
  switch (kind) {
    case Kind.Array:
      return (value as unknown[]).slice();
    case Kind.Object:
    case Kind.NoPrototype:
      return Object.create(Object.getPrototypeOf(value));
    case Kind.Date:
      return new Date(value);
    case Kind.Binary: {
      const { buffer } = bytesOf(value).slice();
      const Type = (value as object).constructor as new (buffer: ArrayBufferLike) => object;
      return (value as object) instanceof Buffer ? Buffer.from(buffer) : new Type(buffer);
    }
    default:
      return kind === Kind.Map ? new Map() : new Set();
  }
}

/** A list that later changes to the data in `list` do not reach: `list` itself if it has no such data. */
export function copyList(list: readonly unknown[]): readonly unknown[] {
  return list.some((value) => kindOf(value) !== Kind.Opaque && !isKnownImmutable(value))
    ? new Copier().copyList(list)
    : list;
}
