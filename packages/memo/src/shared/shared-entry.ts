// A cache entry as a heap holds it. The names of the fields are stored.

import { fromPortable, type PortableTrace, type Trace, type Transaction, toPortable } from '@atom-stm/stm/recording';
import { CacheEntry } from '../cache/entry.js';
import { type Provenance, UNKNOWN_USES } from '../cache/provenance.js';
import { Copier } from '../content/copy.js';
import { hasher, Trait } from '../content/hash.js';
import type { Settings } from '../options.js';

export interface SharedEntry extends PortableTrace {
  /** The receiver, and then the key. */
  readonly key: readonly unknown[];
  readonly result: unknown;
  readonly expires: number | null;
  /** The calls that the entry rests on. It is out of date once a deletion after the first `since` names one of them. */
  readonly marks: readonly CallId[];
  readonly since: number;
}

/** Whether a heap, if it accepts `values` at all, gives back equal ones. */
export function isStoredWhole(values: readonly unknown[]): boolean {
  hasher.hash(values);
  return (hasher.traits & (Trait.Hidden | Trait.Instance)) === 0;
}

/** Null if another thread would not get the same answer from `entry`. */
export function toSharedEntry(
  key: readonly unknown[],
  entry: CacheEntry,
  transaction: Transaction,
  since: number,
): Omit<SharedEntry, 'reads'> | null {
  const { trace, result, provenance, inputs, reuseTerms } = entry;
  if (!trace.isPortable() || reuseTerms !== null || !isStoredWhole([result])) return null;
  // A thread that deletes cannot find the entries of receivers that it does not know, so such an entry names its own call too.
  const marks = [...callIdsBelow(provenance), ...(key[0] === undefined ? [] : [callIdOf(provenance)])];
  const hasChildren = inputs !== null && inputs.children.length > 0;
  const { effects, seen } = toPortable(trace, inputs?.observed ?? null, hasChildren, transaction);
  return { key, effects, result, seen, expires: provenance.expires, marks, since };
}

export function fromSharedEntry(
  stored: SharedEntry,
  reads: Trace['reads'],
  provenance: Provenance,
  { freeze }: Settings,
): CacheEntry {
  const [trace, observed] = fromPortable(stored, reads);
  const inputs = observed && { observed, children: [], others: provenance.uses ?? [] };
  const [result] = freeze ? [stored.result] : new Copier(() => undefined).copyList([stored.result]);
  return new CacheEntry(trace, result, provenance, inputs, null);
}

// A shared entry has no provenance. It has a short list of the calls whose deletion would concern it.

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
