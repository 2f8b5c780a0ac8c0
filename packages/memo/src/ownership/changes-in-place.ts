// Noticing that an object has been changed in place. The value policy compares what a box holds with what it held. A local
// box holds the user's own object, which may have been changed before it was written again, so an entry keeps a copy.

import type { Source } from '@atom-stm/stm/recording';
import { isBuiltIn, isTransactional } from '@atom-stm/stm/support';
import { Copier } from '../content/copy.js';
import { type Equals, equal, equalLists } from '../content/equal.js';
import { cannotChange, hasher, Trait } from '../content/hash.js';
import { isFreezableKind, Kind, kindOf, partsOf } from '../content/kinds.js';
import { HeldObjects, Reachable } from './held-objects.js';

class DeepCopy {
  constructor(
    readonly original: object,
    readonly version: number,
    /** A copy of `original`, and of the fields of the instances in it. Null if nothing in it can change. */
    readonly copy: unknown,
    /** False if `original` may change in a way that `copy` would not show. */
    readonly isWhole: boolean,
  ) {}
}

/** The last deep copy of each value, which serves until its box is written. */
const deepCopies = new WeakMap<object, DeepCopy>();

function deepCopyOf(value: object, version: number): DeepCopy {
  let deepCopy = deepCopies.get(value);
  if (deepCopy === undefined || (deepCopy.version !== version && deepCopy.copy !== null)) {
    deepCopy = takeDeepCopy(value, version);
    deepCopies.set(value, deepCopy);
  }
  return deepCopy;
}

function takeDeepCopy(value: object, version: number): DeepCopy {
  try {
    return copyDeeply(value, version);
  } catch (error) {
    // A proxy has been revoked, or an array detached. No other copy is equal to this one.
    if (error instanceof TypeError) return new DeepCopy(value, version, Symbol(), false);
    throw error;
  }
}

function copyDeeply(value: object, version: number): DeepCopy {
  hasher.hash([value]);
  const { traits } = hasher;
  if ((traits & (Trait.Mutable | Trait.Instance)) === 0) return new DeepCopy(value, version, null, true);
  if ((traits & Trait.Instance) === 0) return new DeepCopy(value, version, new Copier().copyList([value]), true);

  const { instances } = HeldObjects.ofAll(value);
  const fields = [...instances].map(fieldsOf);
  // The instances within those instances may lead to all of the program, so the search for them is limited.
  const inner = [...HeldObjects.ofAll(fields).instances].filter((instance) => !instances.has(instance));
  const { objects, isComplete } = new Reachable(inner, false, 16 * instances.size);
  const deeper = isComplete ? [...objects].filter((each) => kindOf(each) === Kind.Opaque && !instances.has(each)) : [];
  const allFields = [...fields, ...deeper.map(fieldsOf)];
  const isWhole =
    isComplete && allFields.every(({ length }) => length > 0) && ![...instances, ...deeper].some(hasInternalSlots);
  return new DeepCopy(value, version, new Copier().copyList([value, ...allFields]), isWhole);
}

function fieldsOf(instance: object): readonly unknown[] {
  return partsOf(instance, Kind.Opaque);
}

function hasInternalSlots(instance: object): boolean {
  return [Map, Set, Date].some((Class) => isBuiltIn<object>(instance, Class));
}

/** What an entry keeps of an object that it has read. */
export function keepSeen(seen: unknown, { isLocal, version }: Source): unknown {
  if (!isLocal || isTransactional(seen as object)) return seen;
  const deepCopy = deepCopyOf(seen as object, version);
  return deepCopy.copy === null ? seen : deepCopy;
}

/** Whether `now` equals the value that was read, of which `keepSeen` made `kept`. */
export function isAsSeen(kept: unknown, now: unknown, source: Source, usersEquals: Equals | null): boolean {
  const equals = source.isUsers ? usersEquals : null;
  if (!(kept instanceof DeepCopy)) return (equals ?? equal)(kept, now);
  const { original, copy } = kept;
  const isAsKept = (deepCopy: DeepCopy): boolean => equal(copy, deepCopy.copy ?? [deepCopy.original]);
  if (now === original) {
    const deepCopy = deepCopyOf(original, source.version);
    return deepCopy === kept || (kept.isWhole && isAsKept(deepCopy));
  }
  const isEqual =
    equals !== null
      ? equals(original, now)
      : kindOf(now) !== Kind.Opaque && isAsKept(deepCopyOf(now as object, source.version));
  // The entry's result may hold the original, so that must be unchanged too.
  return isEqual && isAsKept(takeDeepCopy(original, source.version));
}

/** What the objects near the top of some values held. It shows a change in place at a bounded cost. */
export class ShallowCopy {
  private constructor(private readonly before: readonly (readonly [object: object, parts: readonly unknown[]])[]) {}

  /** Null if none of `values` can change. */
  static of(values: readonly unknown[], except?: ReadonlySet<object>): ShallowCopy | null {
    if (values.length === 1 && cannotChange(values[0] as object)) return null;
    const before: [object, unknown[]][] = [];
    for (const object of new Reachable(values, true).objects) {
      const kind = kindOf(object);
      if (except?.has(object) || (isFreezableKind(kind) && Object.isFrozen(object))) continue;
      before.push([object, [...partsOf(object, kind)]]);
    }
    return before.length === 0 ? null : new ShallowCopy(before);
  }

  holds(): boolean {
    return this.before.every(([object, parts]) => equalLists(parts, partsOf(object, kindOf(object))));
  }
}
