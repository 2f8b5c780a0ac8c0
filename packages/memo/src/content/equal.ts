import { isKeyed, prototypeHere } from '@atom-stm/stm/support';
import fastDeepEqual from 'fast-deep-equal/es6/index.js';
import type { Collection } from 'immutable';
import { areKnownToDiffer, hasher, isKnownImmutable } from './hash.js';
import { bytesOf, isImmutableKind, isObject, isRecordKind, Kind, kindOf, partsOf } from './kinds.js';

export type Equals = (a: unknown, b: unknown) => boolean;
type ImmutableValue = Collection<unknown, unknown>;

/** Remembering pairs costs more than comparing small values does, so it starts after this many. */
const REMEMBER_AFTER = 64;
/** For a value that is known to be immutable, the last other such value that it was found equal to. */
const lastEqual = new WeakMap<object, object>();

/** Whether two values have the same content. Safe on cycles and at any depth. `onPair` hears of the parts that match. */
export function equal(first: unknown, second: unknown, onPair?: (a: object, b: object) => void): boolean {
  if (Object.is(first, second)) return true;
  if (!isObject(first) || !isObject(second)) return false;
  if (lastEqual.get(second) === first) return true;
  if (areKnownToDiffer(first, second)) return false;

  const pending: unknown[] = [first, second];
  let met: Map<unknown, Set<unknown>> | null = null;
  for (let compared = 0; pending.length > 0; compared++) {
    const b = pending.pop() as object;
    const a = pending.pop() as object;
    const kind = kindOf(a);
    if (kind === Kind.Opaque || kind !== kindOf(b)) return false;
    if (compared >= REMEMBER_AFTER) {
      met ??= new Map();
      const partners = met.get(a) ?? new Set();
      if (partners.has(b)) continue;
      met.set(a, partners.add(b));
    }
    onPair?.(a, b);
    if (!compareSurface(kind, a, b, pending)) return false;
  }
  if (isKnownImmutable(first) && isKnownImmutable(second)) lastEqual.set(second, first);
  return true;
}

/** `equal` for each item of two lists. */
export function equalLists(
  a: readonly unknown[],
  b: readonly unknown[],
  onPair?: (a: object, b: object) => void,
): boolean {
  return a === b || (a.length === b.length && a.every((item, index) => equal(item, b[index], onPair)));
}

/** Compares what two values of one kind hold directly, and leaves pairs of objects in `pending`. */
function compareSurface(kind: Kind, a: object, b: object, pending: unknown[]): boolean {
  if ((kind === Kind.Binary || isImmutableKind(kind)) && prototypeHere(a) !== prototypeHere(b)) return false;
  if (kind === Kind.Unordered) return compareUnordered(a as ImmutableValue, b as ImmutableValue, pending);
  if (kind === Kind.Binary && !fastDeepEqual(bytesOf(a as Uint8Array), bytesOf(b as Uint8Array))) return false;
  const [ofA, ofB] = [partsOf(a, kind), partsOf(b, kind)];
  return compareParts(ofA, isRecordKind(kind) ? inOrderOf(ofA, ofB) : ofB, pending);
}

function defer(a: unknown, b: unknown, pending: unknown[]): boolean {
  if (Object.is(a, b)) return true;
  pending.push(a, b);
  return typeof a === 'object' && typeof b === 'object';
}

function compareParts(a: readonly unknown[], b: readonly unknown[], pending: unknown[]): boolean {
  if (a.length !== b.length) return false;
  for (let index = 0; index < a.length; index++) if (!defer(a[index], b[index], pending)) return false;
  return true;
}

/** `properties` in the order that `model` has them in, if both have the same keys. */
function inOrderOf(model: readonly unknown[], properties: readonly unknown[]): readonly unknown[] {
  let at = 0;
  while (at < model.length && model[at] === properties[at]) at += 2;
  if (at === model.length || model.length !== properties.length) return properties;
  const places = new Map<unknown, number>();
  for (let place = 0; place < properties.length; place += 2) places.set(properties[place], place);
  return model.map((_, place) => properties[(places.get(model[place & ~1]) ?? 0) + (place & 1)]);
}

function compareUnordered(a: ImmutableValue, b: ImmutableValue, pending: unknown[]): boolean {
  if (a.count() !== b.count()) return false;
  // Immutable.js finds keys by its own equality, so each pair that it matches is still compared here.
  const entryOf = b
    .toKeyedSeq()
    .map((value, key) => [key, value])
    .toMap();
  if (!a.every((_, key) => entryOf.has(key))) return compareParts(inHashOrder(a), inHashOrder(b), pending);
  return a.every((value, key) => defer(isKeyed(a) ? [key, value] : [key, key], entryOf.get(key), pending));
}

/** Lines up keys that Immutable.js tells apart by identity, such as arrays. A tie can only cost a miss. */
function inHashOrder(collection: ImmutableValue): unknown[] {
  const hashed = [...collection].map((entry) => ({ entry, hash: hasher.hash([entry]) }));
  return hashed.sort((a, b) => a.hash - b.hash).map(({ entry }) => entry);
}
