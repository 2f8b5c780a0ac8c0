// A shared entry has no provenance. It has a short list of the calls whose deletion would concern it.
import { type Provenance, UNKNOWN_USES } from '../cache/provenance.js';

/** A function and the hash of an argument list, or null for any. */
export type CallId = readonly [id: number, hash: number | null];

/** The id that stands for every function. No hash is so large. */
export const ANY_FUNCTION: number = 2 ** 31;

const EVERYTHING: readonly CallId[] = [[ANY_FUNCTION, null]];
/** A longer list names only the functions or, if that is still too long, everything. */
const MAX_CALL_IDS = 32;
const MAX_DEPTH = 64;

const known = new WeakMap<Provenance, readonly CallId[]>();

/** The calls that `provenance` has used, at any depth. */
export function callIdsBelow(provenance: Provenance, depth = 0): readonly CallId[] {
  const { uses } = provenance;
  if (uses === null) return [];
  let callIds = known.get(provenance);
  if (callIds !== undefined) return callIds;
  if (uses === UNKNOWN_USES || depth === MAX_DEPTH) return EVERYTHING;
  callIds = distinct(uses.flatMap((used) => [callIdOf(used), ...callIdsBelow(used, depth + 1)]));
  if (callIds.length > MAX_CALL_IDS) callIds = distinct(callIds.map(([id]) => [id, null]));
  if (callIds.length > MAX_CALL_IDS) callIds = EVERYTHING;
  known.set(provenance, callIds);
  return callIds;
}

export function callIdOf({ deletions, hash }: Provenance): CallId {
  return [deletions.id, deletions.hasTrueHashes ? hash : null];
}

export function overlap([id, hash]: CallId, [otherId, otherHash]: CallId): boolean {
  return id === ANY_FUNCTION || (id === otherId && (hash === null || otherHash === null || hash === otherHash));
}

function distinct(callIds: readonly CallId[]): CallId[] {
  return [...new Map(callIds.map((callId) => [callId.join(), callId])).values()];
}
