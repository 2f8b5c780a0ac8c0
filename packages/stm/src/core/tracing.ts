import type { Store } from './store.js';
import type { VBox } from './vbox.js';
import { newMark, type Viewpoint } from './versions/viewpoint.js';

/** A box that a call has made, or those of a call within it. */
export type Made = VBox | readonly Made[];

/** What a transaction needs to know of the innermost recording that is open in it. */
export interface Recorder {
  /** What another package, such as memo, is running in this recording or in one around it. */
  readonly owner: object | null;
  /** Hears of a read of an uncommitted write. */
  noteOwnRead(box: VBox, slot: number): void;
  noteMade(made: Made): void;
  /** Ends the recording without a result. */
  dismiss(): void;
}

/** The reads of a call that an attempt has made or reused. */
export interface NestedReadSet {
  readonly size: number;
  readonly store: Store | null;
  mark: number;
  /** A box that conflicts if `attempt` commits at `now`, or null. Skips the read sets in `seen`, and adds those it visits. */
  findChanged(attempt: Viewpoint, now: Viewpoint, seen: Set<NestedReadSet>): VBox | null;
}

/** What an attempt keeps so that calls in it can be recorded, and their traces checked and replayed. */
export class Tracing {
  /** The innermost open recording. */
  recorder: Recorder | null = null;
  nestedReadSets: NestedReadSet[] = [];
  /** Counts writes, undone ones too. */
  writeCount = 0;
  /** The `Reason`s, as bits, why the innermost recording could not be replayed. */
  reasons = 0;
  /** 0 until `epoch` is asked for. */
  private knownEpoch = 0;

  /** A read set that has been checked in the attempt needs no other check until this changes. */
  get epoch(): number {
    if (this.knownEpoch === 0) this.knownEpoch = newMark();
    return this.knownEpoch;
  }

  endEpoch(): void {
    this.knownEpoch = 0;
  }

  noteWrite(isFirstToBox: boolean): void {
    this.writeCount++;
    if (isFirstToBox) this.knownEpoch = 0;
  }

  markUncacheable(reason: Reason): void {
    this.reasons |= bitOf(reason);
  }

  /** Each call of a memoized function must make boxes of its own, unless it is told to share them. */
  noteMade(box: VBox): void {
    this.markUncacheable('made a box');
    this.recorder?.noteMade(box);
  }

  /** Ends the recordings that were opened since `recorder` was the innermost, and were left open. */
  dismissRecordings(recorder: Recorder | null): void {
    while (this.recorder !== recorder) (this.recorder as Recorder).dismiss();
  }

  clear(): void {
    while (this.nestedReadSets.length > 0) this.nestedReadSets.pop();
    this.recorder = null;
    this.writeCount = this.reasons = this.knownEpoch = 0;
  }
}

// Why what a call did cannot be repeated from its trace. A transaction keeps them as bits, for each recorded level.

const BITS = {
  'made a box': 1,
  'freed a box': 2,
  'used a commuted box': 4,
  'waited with a time limit': 8,
  'read a pending write untracked': 16,
  'was refused': 32,
  'met a cycle': 64,
  subscribed: 128,
} as const;

export type Reason = keyof typeof BITS;

export function bitOf(reason: Reason): number {
  return BITS[reason];
}

export function reasonsIn(bits: number): Reason[] {
  return (Object.keys(BITS) as Reason[]).filter((reason) => bits & BITS[reason]);
}
