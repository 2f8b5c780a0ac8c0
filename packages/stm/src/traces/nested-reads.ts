// Lists what some read sets cover, with those nested in them, and what a whole attempt has read.
import type { Transaction } from '../core/transaction.js';
import type { VBox } from '../core/vbox.js';
import { placeOf, presenceProbeFor, probeFor } from '../journal/entries.js';
import { journalIfAny } from '../journal/journal.js';
import type { Place, Step } from '../journal/step.js';
import type { ReadSet } from './read-set.js';

export function nestedReadSetsOf({ tracing }: Transaction): ReadSet[] {
  return tracing.nestedReadSets as ReadSet[];
}

/** A box may appear more than once. */
export function boxesOf(sets: readonly ReadSet[], into: VBox[] = []): VBox[] {
  for (const set of reach(sets)) for (const box of set.boxes) into.push(box);
  return into;
}

export function probesOf(sets: readonly ReadSet[]): Step[] {
  return [...reach(sets)].flatMap(({ answers }) => answers?.probes ?? []);
}

/** The boxes that an attempt has read outside recorded calls. A collection's entry is left out, and counts as a probe. */
export function ownReads({ reads, readCount }: Transaction): VBox[] {
  return reads.slice(0, readCount).filter((box) => placeOf(box) === null);
}

export function ownProbes(transaction: Transaction): Step[] {
  const journal = journalIfAny(transaction);
  const probes = journal?.probes.concat(journal.found.map((entry) => presenceProbeFor(placeOf(entry) as Place))) ?? [];
  for (let index = 0; index < transaction.readCount; index++) {
    const place = placeOf(transaction.reads[index]);
    if (place !== null) probes.push(probeFor(place));
  }
  return probes;
}

export function allReads(transaction: Transaction): VBox[] {
  return boxesOf(nestedReadSetsOf(transaction), ownReads(transaction));
}

export function allProbes(transaction: Transaction): Step[] {
  return ownProbes(transaction).concat(probesOf(nestedReadSetsOf(transaction)));
}

function reach(sets: readonly ReadSet[]): Set<ReadSet> {
  const seen = new Set(sets);
  for (const set of seen) for (const child of set.children) seen.add(child);
  return seen;
}
