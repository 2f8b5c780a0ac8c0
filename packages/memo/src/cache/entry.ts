import { type Observations, Trace } from '@atom-stm/stm/recording';
import type { ReuseTerms } from '../ownership/reuse-terms.js';
import type { ShallowCopy } from '../ownership/shallow-copy.js';
import { epoch, type Provenance } from './provenance.js';

/** A memoized call that another one made, and what it returned then. */
export interface Child {
  /** The `Memoizer` of its function. */
  readonly callee: object;
  readonly receiver: unknown;
  readonly args: readonly unknown[];
  readonly key: readonly unknown[];
  readonly result: unknown;
  /** The result may be an object that a box holds, and be changed there. */
  readonly shallowCopy: ShallowCopy | null;
  readonly provenance: Provenance;
}

/** What the value policy compares: what a call read itself, and what the calls within it returned, in order. */
export interface Inputs {
  readonly observed: Observations;
  readonly children: readonly Child[];
  /** The other memoized calls that it used, which are not made again. */
  readonly others: readonly Provenance[];
}

export type Ending = 'returned' | 'threw' | 'retried';

/** That of a call which only read, and of which only the values are kept. */
const OUTDATED = Trace.outdated();

/** The second level of a cache: a call's read set, write set and result, for one state of the boxes. */
export class CacheEntry {
  /** The next older entry for the same arguments. */
  next: CacheEntry | null = null;
  /** Whether its read set and its provenance alone decide a hit, and a hit has nothing to replay. */
  readonly isSimple: boolean;
  /** Whether it is also valid in every state. */
  readonly isConstant: boolean;
  /** The epoch in which it is simple and needs no look at its provenance, and that in which it is constant too. */
  trustedAt = -1;
  constantAt = -1;

  constructor(
    readonly trace: Trace,
    /** Or the error. */
    public result: unknown,
    readonly provenance: Provenance,
    public inputs: Inputs | null,
    readonly reuseTerms: ReuseTerms | null,
    /** Only the callers that have waited for a run get an entry that did not return. */
    readonly ending: Ending = 'returned',
  ) {
    this.isSimple = trace.isQuiet() && trace.uncommittedReads.length === 0 && reuseTerms === null;
    this.isConstant = this.isSimple && trace.reads.size === 0;
  }

  /** Whether it can never be valid again. */
  isSpent(): boolean {
    if (this.inputs === null && this.trace.isObsolete) return true;
    if (this.trustedAt === epoch) return false;
    const { provenance } = this;
    if (provenance.hasExpired() || provenance.isDeleted()) return true;
    if (this.isSimple && provenance.expires === null && provenance.remotes.length === 0) this.trustedAt = epoch;
    if (this.isConstant) this.constantAt = this.trustedAt;
    return false;
  }

  /** Whether it is no more than the `remains` of another. */
  get isRemains(): boolean {
    return this.trace === OUTDATED;
  }

  /** What the value policy still needs of a simple entry whose versions are gone, for when its values come back. */
  remains(): CacheEntry {
    const remains = new CacheEntry(OUTDATED, this.result, this.provenance, this.inputs, null);
    remains.trustedAt = this.trustedAt;
    return remains;
  }

  /** The entry as a caller with `args` may have it, or null if it holds what only other callers may. */
  lendTo(args: readonly unknown[]): CacheEntry | null {
    if (this.reuseTerms === null) return this;
    const values = this.reuseTerms.valuesFor(args);
    if (values === null) return null;
    const { provenance, inputs, reuseTerms, ending } = this;
    const trace = this.trace.withLocalValues(values.slice(1));
    const result = ending === 'returned' ? values[0] : this.result;
    return new CacheEntry(trace, result, provenance, inputs, reuseTerms, ending);
  }
}
