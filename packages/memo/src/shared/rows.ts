// A cache entry as a heap holds it. The names of the fields are stored.
import { fromPortable, type PortableTrace, type Trace, type Transaction, toPortable } from '@atom-stm/stm/recording';
import { CacheEntry } from '../cache/entry.js';
import type { Provenance } from '../cache/provenance.js';
import { Copier } from '../content/copy.js';
import { hasher, Trait } from '../content/hash.js';
import type { Settings } from '../options.js';
import { type CallId, callIdOf, callIdsBelow } from './marks.js';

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
