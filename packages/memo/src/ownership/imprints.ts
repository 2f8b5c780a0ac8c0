// The value policy compares what a box holds with what it held. A thread-local box holds the user's own object, which may
// have been changed in place before it was written again, so an entry keeps a copy to compare with.
import { isTransactional, type Source } from '../../../stm/src/recording.js';
import { Copier } from '../content/copy.js';
import { type Equals, equal } from '../content/equal.js';
import { hasher, Trait } from '../content/hash.js';
import { Kind, kindOf } from '../content/kinds.js';
import { partsOf } from '../content/parts.js';
import { Survey } from './survey.js';

class Imprint {
  constructor(
    readonly original: object,
    readonly version: number,
    /** A copy of it, and of the fields of the instances in it. Null if nothing in it can change. */
    readonly copy: unknown,
  ) {}
}

/** The last imprint of each value, which serves until its box is written. */
const imprints = new WeakMap<object, Imprint>();

function imprintOf(value: object, version: number): Imprint {
  let imprint = imprints.get(value);
  if (imprint === undefined || (imprint.version !== version && imprint.copy !== null)) {
    imprint = new Imprint(value, version, copyOf(value));
    imprints.set(value, imprint);
  }
  return imprint;
}

function copyOf(value: object): unknown {
  hasher.hash([value]);
  const { traits } = hasher;
  if ((traits & (Trait.Mutable | Trait.Instance)) === 0) return null;
  const instances = traits & Trait.Instance ? [...Survey.ofAll(value).instances] : [];
  return new Copier().copyList([value, ...instances.map((instance) => partsOf(instance, Kind.Opaque))]);
}

/** What an entry keeps of an object that it has read. */
export function keepSeen(seen: unknown, { isLocal, version }: Source): unknown {
  if (!isLocal || isTransactional(seen as object)) return seen;
  const imprint = imprintOf(seen as object, version);
  return imprint.copy === null ? seen : imprint;
}

/** Whether a box that had what `keepSeen` was given now holds an equal value. */
export function isAsSeen(kept: unknown, now: unknown, source: Source, usersEquals: Equals | null): boolean {
  const equals = source.isUsers ? usersEquals : null;
  if (!(kept instanceof Imprint)) return (equals ?? equal)(kept, now);
  const { original, copy } = kept;
  if (now === original) return equal(copy, imprintOf(original, source.version).copy);
  if (equals !== null) return equals(original, now) && equal(copy, copyOf(original));
  return kindOf(now) !== Kind.Opaque && equal(copy, imprintOf(now as object, source.version).copy ?? [now]);
}
