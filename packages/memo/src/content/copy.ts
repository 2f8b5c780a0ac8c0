import { type Collection, isKeyed, isRecord } from 'immutable';
import { bytesOf, isImmutableKind, Kind, kindOf } from './kinds.js';

type Persistent = Collection<unknown, unknown>;

/** Copies all that compares by content and can be changed in place. Safe on cycles and at any depth. */
export class Copier {
  /** The copy of each mutable part that was met. */
  readonly copies = new Map<unknown, unknown>();
  private rebuilt: Map<unknown, unknown> | null = null;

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
    if (isImmutableKind(kind)) return this.rebuild(value as Persistent);
    if (!this.copies.has(value)) this.copies.set(value, emptyLike(kind, value as never));
    return this.copies.get(value);
  }

  /** An Immutable.js value cannot be filled in later, so those inside it are rebuilt first. */
  private rebuild(root: Persistent): unknown {
    this.rebuilt ??= new Map();
    const { rebuilt } = this;
    const pending = [root];
    while (!rebuilt.has(root)) {
      const value = pending.at(-1) as Persistent;
      const parts = rebuilt.has(value) ? [] : partsOf(value);
      const inner = parts.filter((part) => isImmutableKind(kindOf(part)) && !rebuilt.has(part));
      for (const part of inner) pending.push(part as Persistent);
      if (inner.length > 0) continue;
      pending.pop();
      if (parts.some((part) => this.start(part) !== part)) rebuilt.set(value, this.withCopiedParts(value));
      else if (!rebuilt.has(value)) rebuilt.set(value, value);
    }
    return rebuilt.get(root);
  }

  private withCopiedParts(value: Persistent): unknown {
    const copy = (part: unknown): unknown => this.start(part);
    if (isKeyed(value)) return value.mapEntries(([key, item]) => [copy(key), copy(item)]);
    const items = value.toSeq() as Persistent;
    return isRecord(value) ? value.merge(items.map(copy) as never) : value.map(copy);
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

/** The keys and items of an Immutable.js value that compare by content. */
function partsOf(value: Persistent): unknown[] {
  const parts: unknown[] = [];
  (value.toSeq() as Persistent).forEach((item, key) => {
    if (kindOf(key) !== Kind.Opaque) parts.push(key);
    if (kindOf(item) !== Kind.Opaque) parts.push(item);
  });
  return parts;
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
