// Finding out whose objects a result holds.
import { isTransactional } from '@atom-stm/stm/support';
import { isSealed, isSettled, settledTraitsOf, Trait } from '../content/hash.js';
import { isFreezableKind, isObject, Kind, kindOf } from '../content/kinds.js';
import { ACCESSOR, partsOf } from '../content/parts.js';

/** How many parts a search looks at where nothing else has to, as in the objects behind an instance. */
const BUDGET = 512;

/** How many parts the objects had that were found to have more. Counting properties takes listing them. */
const largeSizes = new WeakMap<object, number>();

/**
 * Results that a cache has taken, and frozen unless told not to, so that one made of them costs only the rest. Each has the trait `Function` if it holds one,
 * and `Mutable` if it may hold something of a caller's.
 */
const results = new WeakMap<object, number>();

export function isFrozenResult(value: object): boolean {
  return results.has(value) || isSettled(value);
}

/** Whether it is frozen all the way down and holds nothing of a caller's. */
export function isFinished(value: object): boolean {
  return ((results.get(value) ?? Trait.Mutable) & Trait.Mutable) === 0 || isSettled(value);
}

/** The objects that some roots lead to, through instances too, as far as a short search finds them. */
export class Reach {
  readonly objects = new Set<object>();
  readonly isComplete: boolean;

  constructor(
    roots: Iterable<unknown>,
    /** Node keeps the context that a socket or a timer was made in under a symbol, and that leads to every argument. */
    private readonly skipsSymbols = false,
    /** How many more parts it may look at, since that many are looked at anyway. */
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
    for (const part of parts) if (isObject(part) && !isTransactional(part) && !isSealed(part)) this.objects.add(part);
  }
}

function sizeOf(container: object, kind: Kind): number {
  if (kind === Kind.Array) return (container as unknown[]).length;
  return kind === Kind.Map || kind === Kind.Set ? (container as Set<unknown>).size : 0;
}

/** What some values hold, down to the objects that are `foreign` and those that compare by identity. */
export class Survey {
  readonly containers = new Set<object>();
  readonly foreign = new Set<object>();
  readonly instances = new Set<object>();
  hasTransactional = false;
  /** As for `results`, the parts that were known included. */
  private traits = 0;
  /** Freezing one would break a getter that keeps its answer there. */
  private readonly withAccessors = new Set<object>();

  constructor(
    private readonly roots: readonly unknown[],
    private readonly isForeign: (object: object) => boolean,
    private readonly isKnown: (object: object) => boolean = isFinished,
  ) {
    for (const root of roots) this.add(root, null);
    for (const container of this.containers) {
      for (const part of partsOf(container, kindOf(container))) this.add(part, container);
    }
  }

  static ofAll(value: unknown): Survey {
    const never = (): boolean => false;
    return new Survey([value], never, never);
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

  /** Spares later surveys the roots. */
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
        // What stands for a hidden property is made anew each time.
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
      this.traits |= settledTraitsOf(part) ?? results.get(part) ?? 0;
    } else {
      this.containers.add(part);
      if (holder !== null && Array.isArray(part) && part[0] === ACCESSOR) this.withAccessors.add(holder);
    }
  }
}

export function isPlainData(value: unknown): boolean {
  const { hasFunctions, hasTransactional, instances } = Survey.ofAll(value);
  return !hasFunctions && !hasTransactional && instances.size === 0;
}
