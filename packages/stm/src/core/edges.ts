// All that some read sets cover, with those that their edges lead to.
import type { ReadSet } from './read-set.js';
import type { Step } from './step.js';
import type { VBox } from './vbox.js';

/** A box may appear more than once. */
export function boxesOf(sets: readonly ReadSet[], into: VBox[] = []): VBox[] {
  for (const set of reach(sets)) for (const box of set.boxes) into.push(box);
  return into;
}

export function probesOf(sets: readonly ReadSet[]): Step[] {
  return [...reach(sets)].flatMap(({ answers }) => answers?.probes ?? []);
}

function reach(sets: readonly ReadSet[]): Set<ReadSet> {
  const seen = new Set(sets);
  for (const set of seen) for (const child of set.children) seen.add(child);
  return seen;
}
