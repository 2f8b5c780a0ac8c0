// The provenance of an entry as other threads can have it: a short list of the calls whose deletion would concern it.
import { type Provenance, UNKNOWN_USES } from '../cache/provenance.js';

/** A function and the hash of an argument list, or null for any. */
export type Mark = readonly [id: number, hash: number | null];

/** The id that stands for every function. No hash is so large. */
export const ANY_FUNCTION: number = 2 ** 31;

const EVERYTHING: readonly Mark[] = [[ANY_FUNCTION, null]];
/** More marks than this give way to coarser ones. */
const MAX_MARKS = 32;
const MAX_DEPTH = 64;

const known = new WeakMap<Provenance, readonly Mark[]>();

/** The marks of the calls that `provenance` has used, at any depth. */
export function marksBelow(provenance: Provenance, depth = 0): readonly Mark[] {
  const { uses } = provenance;
  if (uses === null) return [];
  let marks = known.get(provenance);
  if (marks !== undefined) return marks;
  if (uses === UNKNOWN_USES || depth === MAX_DEPTH) return EVERYTHING;
  marks = distinct(uses.flatMap((used) => [markOf(used), ...marksBelow(used, depth + 1)]));
  if (marks.length > MAX_MARKS) marks = distinct(marks.map(([id]) => [id, null]));
  if (marks.length > MAX_MARKS) marks = EVERYTHING;
  known.set(provenance, marks);
  return marks;
}

export function markOf({ deletions, hash }: Provenance): Mark {
  return [deletions.id, deletions.hasTrueHashes ? hash : null];
}

export function overlap([id, hash]: Mark, [otherId, otherHash]: Mark): boolean {
  return id === ANY_FUNCTION || (id === otherId && (hash === null || otherHash === null || hash === otherHash));
}

function distinct(marks: readonly Mark[]): Mark[] {
  return [...new Map(marks.map((mark) => [mark.join(), mark])).values()];
}
