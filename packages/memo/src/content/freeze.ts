import { Copier } from './copy.js';
import { Kind, kindOf } from './kinds.js';

/** Frozen all the way down, so that a result made of earlier results costs only its new parts. */
const finished = new WeakSet<object>();

/**
 * Freezes the plain arrays and objects in `result`, but for those of `args`, which stay the caller's.
 * Returns false if it met any of those.
 */
export function freezeResult(result: unknown, args: readonly unknown[]): boolean {
  if (kindOf(result) === Kind.Opaque) return true;
  const callers = new Copier();
  callers.copyList(args);

  let isWhole = true;
  const parts = new Set<unknown>([result]);
  for (const part of parts) {
    if (callers.copies.has(part)) isWhole = false;
    if (callers.copies.has(part) || finished.has(part as object)) continue;
    const kind = kindOf(part);
    for (const item of itemsOf(kind, part as never)) if (kindOf(item) !== Kind.Opaque) parts.add(item);
    if (kind === Kind.Array || kind === Kind.Object) Object.freeze(part);
  }
  if (isWhole && parts.size > 1) finished.add(result as object);
  return isWhole;
}

function itemsOf(kind: Kind, value: never): Iterable<unknown> {
  if (kind === Kind.Array) return value;
  if (kind === Kind.Object) return Object.values(value);
  return kind === Kind.Map || kind === Kind.Set ? (value as Set<unknown>).values() : [];
}
