import fastDeepEqual from 'fast-deep-equal/es6/index.js';
import { type Collection, isKeyed } from 'immutable';
import { hasher } from './hash.js';
import { bytesOf, Kind, kindOf } from './kinds.js';

/** Remembering pairs costs more than comparing small values does, so it starts after this many. */
const REMEMBER_AFTER = 64;

/** Whether two values have the same content. Safe on cycles and at any depth. */
export function equal(first: unknown, second: unknown): boolean {
  if (Object.is(first, second)) return true;
  if (typeof first !== 'object' || typeof second !== 'object') return false;

  const pending: unknown[] = [first, second];
  const met = new Map<unknown, Set<unknown>>();
  for (let compared = 0; pending.length > 0; compared++) {
    const b = pending.pop();
    const a = pending.pop();
    const kind = kindOf(a);
    if (kind === Kind.Opaque || kind !== kindOf(b) || Object.getPrototypeOf(a) !== Object.getPrototypeOf(b))
      return false;
    if (compared >= REMEMBER_AFTER) {
      const partners = met.get(a) ?? new Set();
      if (partners.has(b)) continue;
      met.set(a, partners.add(b));
    }
    if (!compareSurface(kind, a as never, b as never, pending)) return false;
  }
  return true;
}

/** Compares what two values of one kind hold directly, and leaves pairs of objects in `pending`. */
function compareSurface(kind: Kind, a: never, b: never, pending: unknown[]): boolean {
  switch (kind) {
    case Kind.Array:
      return compareArrays(a, b, pending);
    case Kind.Object:
      return compareObjects(a, b, pending);
    case Kind.Date:
      return Object.is((a as Date).getTime(), (b as Date).getTime());
    case Kind.Binary:
      return fastDeepEqual(bytesOf(a), bytesOf(b));
    case Kind.Unordered:
      return compareUnordered(a, b, pending);
    default:
      return compareArrays([...(a as Iterable<unknown>)], [...(b as Iterable<unknown>)], pending);
  }
}

function defer(a: unknown, b: unknown, pending: unknown[]): boolean {
  if (Object.is(a, b)) return true;
  pending.push(a, b);
  return typeof a === 'object' && typeof b === 'object';
}

function compareArrays(a: readonly unknown[], b: readonly unknown[], pending: unknown[]): boolean {
  if (a.length !== b.length) return false;
  for (let index = 0; index < a.length; index++) {
    if (!defer(a[index], b[index], pending) || (a[index] === undefined && index in a !== index in b)) return false;
  }
  return true;
}

function compareObjects(a: Record<string, unknown>, b: Record<string, unknown>, pending: unknown[]): boolean {
  const keys = Object.keys(a);
  if (keys.length !== Object.keys(b).length) return false;
  return keys.every((key) => Object.hasOwn(b, key) && defer(a[key], b[key], pending));
}

function compareUnordered(
  a: Collection<unknown, unknown>,
  b: Collection<unknown, unknown>,
  pending: unknown[],
): boolean {
  if (a.count() !== b.count()) return false;
  // Immutable.js finds keys by its own equality, so each pair that it matches is still compared here.
  const entryOf = b
    .toKeyedSeq()
    .map((value, key) => [key, value])
    .toMap();
  if (!a.every((_, key) => entryOf.has(key))) return compareArrays(inHashOrder(a), inHashOrder(b), pending);
  return a.every((value, key) => defer(isKeyed(a) ? [key, value] : [key, key], entryOf.get(key), pending));
}

/** Lines up keys that Immutable.js tells apart by identity, such as arrays. A tie can only cost a miss. */
function inHashOrder(collection: Collection<unknown, unknown>): unknown[] {
  const hashed = [...collection].map((entry) => ({ entry, hash: hasher.hash([entry]) }));
  return hashed.sort((a, b) => a.hash - b.hash).map(({ entry }) => entry);
}
