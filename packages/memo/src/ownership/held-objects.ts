// Finding out whose objects a result holds.
import { isTransactional } from '@atom-stm/stm/support';
import { cannotChange, immutableTraitsOf, isKnownImmutable, Trait } from '../content/hash.js';
import { ACCESSOR, isFreezableKind, isObject, Kind, kindOf, partsOf } from '../content/kinds.js';

/** How many parts a search may look at beyond those that are hashed anyway, as in the objects behind an instance. */
const BUDGET = 512;

/** The sizes of the objects that were found to exceed the budget. Counting properties means listing them, so it is done once. */
const largeSizes = new WeakMap<object, number>();

/**
 * The results that have been cached, and frozen unless `freeze` is off. A result that is built from them costs only its new
 * parts. Each has `Trait.Function` if it holds a function, and `Trait.Mutable` if it may hold something of a caller's.
 */
const results = new WeakMap<object, number>();

export function isFrozenResult(value: object): boolean {
  return results.has(value) || isKnownImmutable(value);
}

/** Whether `value` is frozen all the way down and holds nothing of a caller's. */
export function isSafeToShare(value: object): boolean {
  return ((results.get(value) ?? Trait.Mutable) & Trait.Mutable) === 0 || isKnownImmutable(value);
}

/** The objects that some roots lead to, through instances too, as far as a short search finds them. */
export class Reachable {
  readonly objects = new Set<object>();
  readonly isComplete: boolean;

  constructor(
    roots: Iterable<unknown>,
    /** Node keeps the context that a socket or a timer was made in under a symbol, and that leads to every argument. */
    private readonly skipsSymbols = false,
    /** How many parts it may look at beyond the budget, because the caller has looked at that many anyway. */
    allowance = 0,
  ) {
    this.isComplete = this.search(roots, BUDGET + allowance);
  }

  private search(roots: Iterable<unknown>, budget: number): boolean {
    try {
      for (const root of roots) typeof root === 'function' ? this.objects.add(root) : this.add([root]);
      for (const object of this.objects) {
        const kind = kindOf(object);
        if ((largeSizes.get(object) ?? sizeOf(object, kind)) > budget) return false;
        const parts = partsOf(object, kind);
        if (parts.length > BUDGET) largeSizes.set(object, parts.length);
        budget -= parts.length + 1;
        if (budget < 0) return false;
        this.add(
          kind === Kind.Opaque && this.skipsSymbols
            ? parts.filter((_, at) => typeof parts[at & ~1] !== 'symbol')
            : parts,
        );
      }
      return true;
    } catch {
      // A proxy has been revoked, or refuses.
      return false;
    }
  }

  private add(parts: Iterable<unknown>): void {
    for (const part of parts)
      if (isObject(part) && !isTransactional(part) && !cannotChange(part)) this.objects.add(part);
  }
}

function sizeOf(container: object, kind: Kind): number {
  if (kind === Kind.Array) return (container as unknown[]).length;
  return kind === Kind.Map || kind === Kind.Set ? (container as Set<unknown>).size : 0;
}

/** What some values hold, sorted by kind. The search stops at `foreign` objects, and at those that compare by identity. */
export class HeldObjects {
  readonly containers = new Set<object>();
  readonly foreign = new Set<object>();
  readonly instances = new Set<object>();
  hasTransactional = false;
  /** The traits that `results` keeps, with those of the known parts. */
  private traits = 0;
  /** Freezing one of these would break a getter that caches its answer in the object. */
  private readonly withAccessors = new Set<object>();

  constructor(
    private readonly roots: readonly unknown[],
    private readonly isForeign: (object: object) => boolean,
    private readonly isKnown: (object: object) => boolean = isSafeToShare,
  ) {
    for (const root of roots) this.add(root, null);
    for (const container of this.containers) {
      for (const part of partsOf(container, kindOf(container))) this.add(part, container);
    }
  }

  static ofAll(value: unknown): HeldObjects {
    const never = (): boolean => false;
    return new HeldObjects([value], never, never);
  }

  /** A function or an accessor may hold anything. */
  get hasFunctions(): boolean {
    return (this.traits & Trait.Function) !== 0;
  }

  freeze(): void {
    for (const container of this.containers) {
      if (isFreezableKind(kindOf(container)) && !this.withAccessors.has(container)) Object.freeze(container);
    }
  }

  /** Notes the roots in `results`, so that later searches stop at them. */
  remember(mayHoldForeign = false): void {
    const traits = this.traits | (mayHoldForeign || this.foreign.size > 0 ? Trait.Mutable : 0);
    if (this.containers.size > 1) for (const root of this.roots) results.set(root as object, traits);
  }

  /** The containers that lead to one of `targets`. */
  pathsTo(targets: Iterable<object>): Set<object> {
    const holders = new Map<unknown, object[]>();
    const paths = new Set(targets);
    const pending = new Set(this.containers);
    for (const container of pending) {
      for (const part of partsOf(container, kindOf(container))) {
        if (!isObject(part)) continue;
        // The array that `partsOf` gives for a hidden property is new each time, so `containers` does not have it.
        if (!this.foreign.has(part) && Array.isArray(part) && typeof part[0] === 'symbol') pending.add(part);
        const known = holders.get(part);
        if (known === undefined) holders.set(part, [container]);
        else known.push(container);
      }
    }
    for (const object of paths) for (const holder of holders.get(object) ?? []) paths.add(holder);
    return paths;
  }

  private add(part: unknown, holder: object | null): void {
    if (typeof part === 'function') this.traits |= Trait.Function;
    if (!isObject(part)) return;
    if (this.isForeign(part)) {
      this.foreign.add(part);
    } else if (kindOf(part) === Kind.Opaque) {
      if (isTransactional(part)) this.hasTransactional = true;
      else this.instances.add(part);
    } else if (this.isKnown(part)) {
      this.traits |= immutableTraitsOf(part) ?? results.get(part) ?? 0;
    } else {
      this.containers.add(part);
      if (holder !== null && Array.isArray(part) && part[0] === ACCESSOR) this.withAccessors.add(holder);
    }
  }
}

export function isPlainData(value: unknown): boolean {
  const { hasFunctions, hasTransactional, instances } = HeldObjects.ofAll(value);
  return !hasFunctions && !hasTransactional && instances.size === 0;
}
