// If an entry's result or writes hold objects of its first caller's, another caller may reuse it only on these terms.
import { Copier } from '../content/copy.js';
import { equalLists } from '../content/equal.js';
import { identityOf } from '../content/hash.js';
import type { ShallowCopy } from './changes-in-place.js';

/** A result, and then what the call gave to thread-local boxes and collections. */
export type Values = readonly unknown[];

export interface ReuseTerms {
  /** The values for a caller with `args`, or null if that caller must run the function itself. */
  valuesFor(args: readonly unknown[]): Values | null;
}

/** For arguments that compare by content: each caller gets its own objects in the places of the first caller's. */
export class Substitution implements ReuseTerms {
  private readonly copy: readonly unknown[];
  private readonly originals: readonly object[];
  /** The parts of `copy` that stand for `originals`. */
  private readonly places: unknown[];
  /** The last caller's objects in those places, and the values that it got, so that it gets the same result again. */
  private last: { readonly parts: readonly unknown[]; readonly values: Values };

  constructor(
    args: readonly unknown[],
    private readonly values: Values,
    originals: readonly object[],
    /** The containers that lead to `originals`. Null if they cannot be rebuilt, so that only the same objects will do. */
    private readonly paths: ReadonlySet<object> | null,
    /** The first caller's arguments, if an instance may hold them unseen. Once those change, nobody can reuse the entry. */
    private readonly watched: readonly unknown[] | null,
  ) {
    const copier = new Copier();
    this.copy = copier.copyList(args);
    const placeOf = (part: object): unknown => copier.copies.get(part) ?? copier.rebuilt.get(part);
    // The array that `partsOf` gives for a hidden property is new each time, and has no place in the copy.
    this.originals = originals.filter(placeOf);
    this.places = this.originals.map(placeOf);
    this.last = { parts: this.originals, values };
  }

  valuesFor(args: readonly unknown[]): Values | null {
    try {
      if (this.watched !== null && !equalLists(this.copy, this.watched)) return null;
      const parts = this.partsIn(args);
      if (parts.every((part, index) => part === this.last.parts[index])) return this.last.values;
      if (this.paths === null || parts.includes(null)) return null;
      this.last = { parts, values: this.rebuild(parts, this.paths) };
      return this.last.values;
    } catch {
      // An object of the first caller's has been revoked or transferred.
      return null;
    }
  }

  /** The parts of `args` in `places`. Null where the first caller passed one object twice, and this one has two. */
  private partsIn(args: readonly unknown[]): unknown[] {
    if (this.places.length === 0) return [];
    const partners = new Map<unknown, object | null>();
    equalLists(this.copy, args, (place, part) => {
      partners.set(place, partners.has(place) && partners.get(place) !== part ? null : part);
    });
    return this.places.map((place) => partners.get(place) ?? null);
  }

  private rebuild(parts: readonly unknown[], paths: ReadonlySet<object>): Values {
    const replacements = new Map(this.originals.map((part, index) => [part, parts[index]]));
    const copier = new Copier((part) => replacements.get(part) ?? (paths.has(part) ? undefined : part));
    const values = copier.copyList(this.values);
    for (const [original, copy] of copier.copies) if (Object.isFrozen(original)) Object.freeze(copy);
    return values;
  }
}

/** For arguments that a `key` or `equals` stands for: a caller with other objects gets a copy, if there is one. */
export class CopyForOthers implements ReuseTerms {
  /** The identities of the first caller's arguments, as numbers, which keep no argument alive. */
  private readonly identities: readonly number[];

  constructor(
    args: readonly unknown[],
    private readonly values: Values,
    private readonly copy: Values | null,
  ) {
    this.identities = args.map(identityOrZero);
  }

  valuesFor(args: readonly unknown[]): Values | null {
    return this.identities.every((identity, index) => identity === identityOrZero(args[index]))
      ? this.values
      : this.copy;
  }
}

/** For a call that has written new data to a local box. If the data are then changed in place, a replay would write that change. */
export class WhileUnchanged implements ReuseTerms {
  constructor(
    private readonly inner: ReuseTerms | null,
    private readonly values: Values,
    private readonly written: ShallowCopy,
  ) {}

  valuesFor(args: readonly unknown[]): Values | null {
    if (!this.written.holds()) return null;
    return this.inner === null ? this.values : this.inner.valuesFor(args);
  }
}

function identityOrZero(value: unknown): number {
  return Object(value) === value ? identityOf(value as object) : 0;
}
