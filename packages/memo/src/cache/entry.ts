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
  /** Shows whether `result` has been changed in place, as an object that a box holds may be. */
  readonly shallowCopy: ShallowCopy | null;
  readonly provenance: Provenance;
}

/** What the value policy compares: what a call read itself, and what the calls within it returned, in order. */
export interface Inputs {
  readonly observed: Observations;
  readonly children: readonly Child[];
  /** The other memoized calls that it used, which a check does not make again. */
  readonly others: readonly Provenance[];
}

export type Ending = 'returned' | 'threw' | 'retried';

/** The trace of an entry that has only its values left. */
const OUTDATED = Trace.outdated();

/** A call's trace and result, for one state of the boxes. */
export class CacheEntry {
  /** The next older entry for the same arguments. */
  next: CacheEntry | null = null;
  /** Whether the read set and the provenance alone decide a hit, and a hit has nothing to replay. */
  readonly isSimple: boolean;
  /** Whether the entry is simple and has read nothing, so that it is valid in every state. */
  readonly isConstant: boolean;
  /** The deletion epoch in which a simple entry needs no look at its provenance. `constantAt` is the same for a constant one. */
  trustedAt = -1;
  constantAt = -1;

  constructor(
    readonly trace: Trace,
    /** The result or, if the run threw, the error. */
    public result: unknown,
    readonly provenance: Provenance,
    public inputs: Inputs | null,
    readonly reuseTerms: ReuseTerms | null,
    /** An entry of a run that threw or retried is not cached. Only the callers that have waited for that run get it. */
    readonly ending: Ending = 'returned',
  ) {
    this.isSimple = trace.hasOnlyRead() && trace.uncommittedReads.length === 0 && reuseTerms === null;
    this.isConstant = this.isSimple && trace.reads.size === 0;
  }

  isInvalidForGood(): boolean {
    if (this.inputs === null && this.trace.isObsolete) return true;
    if (this.trustedAt === epoch) return false;
    const { provenance } = this;
    if (provenance.hasExpired() || provenance.isDeleted()) return true;
    if (this.isSimple && provenance.expires === null && provenance.remotes.length === 0) this.trustedAt = epoch;
    if (this.isConstant) this.constantAt = this.trustedAt;
    return false;
  }

  /** Whether the entry has come from `withOnlyValues`. */
  get hasOnlyValues(): boolean {
    return this.trace === OUTDATED;
  }

  /** What the value policy still needs of a simple entry whose versions are overwritten, in case the same values come back. */
  withOnlyValues(): CacheEntry {
    const entry = new CacheEntry(OUTDATED, this.result, this.provenance, this.inputs, null);
    entry.trustedAt = this.trustedAt;
    return entry;
  }

  /** The entry as a caller with `args` may have it. Null if it holds objects that only other callers may have. */
  forCaller(args: readonly unknown[]): CacheEntry | null {
    if (this.reuseTerms === null) return this;
    const values = this.reuseTerms.valuesFor(args);
    if (values === null) return null;
    const { provenance, inputs, reuseTerms, ending } = this;
    const trace = this.trace.withLocalValues(values.slice(1));
    const result = ending === 'returned' ? values[0] : this.result;
    return new CacheEntry(trace, result, provenance, inputs, reuseTerms, ending);
  }
}
