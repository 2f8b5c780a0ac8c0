import type { Observations, Trace } from '../../../stm/src/recording.js';
import { copyList } from '../content/copy.js';
import { equal } from '../content/equal.js';
import { freezeResult } from '../content/freeze.js';

/** A memoized call that another one made, and what it returned then. */
export interface Child {
  /** The `Memoizer` of its function. */
  readonly callee: object;
  readonly receiver: unknown;
  readonly args: readonly unknown[];
  readonly result: unknown;
}

/** What the value policy compares: what a call read itself, and what the calls within it returned, in order. */
export interface Inputs {
  readonly observed: Observations;
  readonly children: readonly Child[];
}

/** The caller's own arguments, which a result, a write or a hook may hold on to, and what they were at the call. */
export interface Borrowed {
  readonly args: readonly unknown[];
  readonly copy: readonly unknown[];
  /** Whether parts of them were seen in the result, and left unfrozen. */
  readonly areInResult: boolean;
  /** A copy of such a result, once one has been needed. */
  detached?: unknown;
}

/** The second level of a cache: a call's read set, write set and result, for one state of the boxes. */
export class Entry {
  /** The next older entry for the same arguments. */
  next: Entry | null = null;
  /** Whether its read set alone decides a hit, and a hit has nothing to replay. */
  readonly isSimple: boolean;
  /** Whether it is also valid in every state. */
  readonly isConstant: boolean;

  constructor(
    readonly trace: Trace,
    readonly result: unknown,
    readonly inputs: Inputs | null,
    readonly expires: number | null,
    readonly borrowed: Borrowed | null,
  ) {
    this.isSimple = trace.isQuiet() && trace.assumptions.length === 0 && expires === null && borrowed === null;
    this.isConstant = this.isSimple && trace.reads.size === 0;
  }

  /** The result for a memoized call that passed `args`. It will freeze and keep it, so it must be nobody else's. */
  resultToKeep(args: readonly unknown[]): unknown {
    const { borrowed, result } = this;
    if (!borrowed?.areInResult || borrowed.args.every((arg, index) => Object.is(arg, args[index]))) return result;
    if (borrowed.detached === undefined) {
      [borrowed.detached] = copyList([result]);
      freezeResult(borrowed.detached, []);
    }
    return borrowed.detached;
  }

  /** Whether it can never be valid again. */
  isSpent(): boolean {
    if (this.inputs === null && this.trace.reads.obsolete) return true;
    if (this.expires !== null && now() >= this.expires) return true;
    return this.borrowed !== null && !equal(this.borrowed.args, this.borrowed.copy);
  }
}

/** Milliseconds on a clock that all threads share, and that setting the time does not move. */
export function now(): number {
  return performance.timeOrigin + performance.now();
}

export function earlier(a: number | null, b: number | null): number | null {
  return a === null || (b !== null && b < a) ? b : a;
}
