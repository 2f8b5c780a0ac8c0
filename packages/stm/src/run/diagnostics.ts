import type { VBox } from '../core/vbox.js';
import { show } from '../options.js';
import { channel, nextTurn } from '../platform.js';

/** A box, as a report on conflicts shows it. */
export interface ConflictingBox {
  /** The box itself, to compare with your own. For a field or a collection it is an internal one. */
  readonly box: object;
  /** Its name. One that was given none is `Class.field` in a field, or else a collection's root or kind. */
  readonly name: string | undefined;
  /** The key or index, if the conflict was over one of a collection's. A hotspot has its commonest, and an object as text. */
  readonly key?: unknown;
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
  /** Strong until the thread next yields: V8 keeps the target of every new `WeakRef` until then, dropped or not. */
  box: VBox | WeakRef<VBox>;
  conflicts: number;
  /** The key that is ahead in a majority vote, and by how much. */
  leader: ConflictKey;
  lead: number;
}

/** Empty unless a conflict was over one key. */
export type ConflictKey = Pick<ConflictingBox, 'key'>;

const HOTSPOTS = 100;

export const counters: { commits: number; conflicts: number; retries: number } = {
  commits: 0,
  conflicts: 0,
  retries: 0,
};
const conflictChannel = channel('atom-stm:conflict');
const tallyOf = new WeakMap<VBox, Tally>();
let tallies: Tally[] = [];
let isWeakeningDue = false;

export function reportConflict(box: VBox, conflictKey: ConflictKey, attempt: number): void {
  counters.conflicts++;
  const tally = tallyOf.get(box) ?? startTally(box);
  tally.conflicts++;
  // A tally must keep no object alive.
  const vote = Object(conflictKey.key) === conflictKey.key ? { key: show(conflictKey.key) } : conflictKey;
  if (tally.lead === 0) tally.leader = vote;
  tally.lead += Object.is(tally.leader.key, vote.key) ? 1 : -1;
  if (conflictChannel.hasSubscribers)
    conflictChannel.publish({ box, name: box.name, ...conflictKey, attempt } satisfies ConflictEvent);
}

function startTally(box: VBox): Tally {
  if (tallies.length === 4 * HOTSPOTS) {
    for (const dropped of rank().splice(HOTSPOTS)) tallyOf.delete(boxOf(dropped) as VBox);
  }
  const tally: Tally = { box, conflicts: 0, leader: {}, lead: 0 };
  tallyOf.set(box, tally);
  tallies.push(tally);
  if (!isWeakeningDue) nextTurn(weaken).unref?.();
  isWeakeningDue = true;
  return tally;
}

function weaken(): void {
  isWeakeningDue = false;
  for (const tally of tallies) if (!(tally.box instanceof WeakRef)) tally.box = new WeakRef(tally.box);
}

function boxOf({ box }: Tally): VBox | undefined {
  return box instanceof WeakRef ? box.deref() : box;
}

function rank(): Tally[] {
  tallies = tallies.filter((tally) => boxOf(tally) !== undefined).sort((a, b) => b.conflicts - a.conflicts);
  return tallies;
}

/** Returns this thread's counts of commits, conflicts and retries, and the boxes that conflict most. */
export function transactionStats(): TransactionStats {
  const hotspots = rank()
    .slice(0, HOTSPOTS)
    .map((tally) => {
      const box = boxOf(tally) as VBox;
      return { box, name: box.name, ...tally.leader, conflicts: tally.conflicts };
    });
  return { ...counters, hotspots };
}
