import { type Collection, type Record as ImmutableRecord, isRecord } from 'immutable';
import { bytesOf, Kind, kindOf } from './kinds.js';

/** Copies all that compares by content and can be changed in place. Safe on cycles and at any depth. */
export class Copier {
  /** The copy of each mutable part that was met. */
  readonly copies = new Map<unknown, unknown>();

  /** Returns `list` itself if nothing in it can change. */
  copyList(list: readonly unknown[]): readonly unknown[] {
    const copy = list.map((value) => this.start(value));
    // Filling one copy in adds those of its parts, which this loop then reaches.
    for (const [original, empty] of this.copies) this.fill(original as never, empty as never);
    return this.copies.size === 0 ? list : copy;
  }

  /** Returns the copy of `value`, which may still be empty. */
  private start(value: unknown): unknown {
    const kind = kindOf(value);
    if (kind === Kind.Opaque) return value;
    if (kind === Kind.Ordered || kind === Kind.Unordered) return this.rebuild(value as Collection<unknown, unknown>);
    if (!this.copies.has(value)) this.copies.set(value, emptyLike(kind, value as never));
    return this.copies.get(value);
  }

  private rebuild(value: Collection<unknown, unknown> | ImmutableRecord<object>): unknown {
    const items = value.toSeq() as Collection<unknown, unknown>;
    if (items.every((item) => kindOf(item) === Kind.Opaque)) return value;
    if (isRecord(value)) return value.merge(items.map((item) => this.start(item)) as never);
    return (value as Collection<unknown, unknown>).map((item) => this.start(item));
  }

  private fill(original: never, copy: never): void {
    const kind = kindOf(original);
    if (kind === Kind.Array) {
      (original as unknown[]).forEach((item, index) => {
        (copy as unknown[])[index] = this.start(item);
      });
    } else if (kind === Kind.Object) {
      for (const key of Object.keys(copy)) (copy as Record<string, unknown>)[key] = this.start(copy[key]);
    } else if (kind === Kind.Map) {
      for (const [key, item] of original as Map<unknown, unknown>) {
        (copy as Map<unknown, unknown>).set(this.start(key), this.start(item));
      }
    } else if (kind === Kind.Set) {
      for (const item of original as Set<unknown>) (copy as Set<unknown>).add(this.start(item));
    }
  }
}

function emptyLike(kind: Kind, value: never): unknown {
  switch (kind) {
    case Kind.Array:
      return (value as unknown[]).slice();
    case Kind.Object:
      // Spreading makes every key an own one, so that assigning to `__proto__` later sets data.
      return Object.setPrototypeOf({ ...(value as object) }, Object.getPrototypeOf(value));
    case Kind.Date:
      return new Date(value);
    case Kind.Binary: {
      const { buffer } = bytesOf(value).slice();
      const Type = (value as object).constructor as new (buffer: ArrayBufferLike) => unknown;
      return Buffer.isBuffer(value) ? Buffer.from(buffer) : new Type(buffer);
    }
    default:
      return kind === Kind.Map ? new Map() : new Set();
  }
}

/** A list that later changes to the data in `list` do not reach: `list` itself if it has no such data. */
export function copyList(list: readonly unknown[]): readonly unknown[] {
  return list.some((value) => kindOf(value) !== Kind.Opaque) ? new Copier().copyList(list) : list;
}
