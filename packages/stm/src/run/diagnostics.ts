import { channel } from 'node:diagnostics_channel';
import type { VBox } from '../core/vbox.js';

/** A box, as a report on conflicts shows it. */
export interface ConflictingBox {
  /** The box itself, to compare with your own. For a field or a collection it is an internal one. */
  readonly box: object;
  /** Its name: `Class.field` for a boxed field. */
  readonly name: string | undefined;
}

/** What the `diagnostics_channel` named `atom-stm:conflict` publishes. */
export interface ConflictEvent extends ConflictingBox {
  /** The number of the attempt that failed, from 1. */
  readonly attempt: number;
}

/** What this thread's transactions have done since it started. */
export interface TransactionStats {
  /** Outermost transactions that ended well. */
  readonly commits: number;
  /** Attempts thrown away because a box that they read had changed. */
  readonly conflicts: number;
  /** Attempts that ended in `retry()`. */
  readonly retries: number;
  /** The boxes that caused the most conflicts, worst first. */
  readonly hotspots: readonly (ConflictingBox & { readonly conflicts: number })[];
}

interface Tally {
  readonly box: WeakRef<VBox>;
  conflicts: number;
}

const HOTSPOTS = 100;

/** @internal */
export const counters: { commits: number; conflicts: number; retries: number } = {
  commits: 0,
  conflicts: 0,
  retries: 0,
};
const conflictChannel = channel('atom-stm:conflict');
const tallyOf = new WeakMap<VBox, Tally>();
let tallies: Tally[] = [];

/** @internal */
export function reportConflict(box: VBox, attempt: number): void {
  counters.conflicts++;
  (tallyOf.get(box) ?? startTally(box)).conflicts++;
  if (conflictChannel.hasSubscribers) conflictChannel.publish({ box, name: box.name, attempt } satisfies ConflictEvent);
}

function startTally(box: VBox): Tally {
  if (tallies.length === 4 * HOTSPOTS) {
    for (const dropped of rank().splice(HOTSPOTS)) tallyOf.delete(dropped.box.deref() as VBox);
  }
  const tally: Tally = { box: new WeakRef(box), conflicts: 0 };
  tallyOf.set(box, tally);
  tallies.push(tally);
  return tally;
}

function rank(): Tally[] {
  tallies = tallies.filter(({ box }) => box.deref() !== undefined).sort((a, b) => b.conflicts - a.conflicts);
  return tallies;
}

/** Returns this thread's counts of commits, conflicts and retries, and the boxes that conflict most. */
export function transactionStats(): TransactionStats {
  const hotspots = rank()
    .slice(0, HOTSPOTS)
    .map((tally) => {
      const box = tally.box.deref() as VBox;
      return { box, name: box.name, conflicts: tally.conflicts };
    });
  return { ...counters, hotspots };
}
