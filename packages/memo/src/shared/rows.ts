// An entry as a heap holds it, and the way back.
import {
  boxesOf,
  fromPortable,
  fromPortableBoxes,
  fromPortableStep,
  Observations,
  type PortableEffects,
  type PortableReads,
  type PortableStep,
  probesOf,
  type ReadSet,
  type Transaction,
  toPortableEffects,
  toPortableStep,
} from '@atom-stm/stm/recording';
import { CacheEntry } from '../cache/entry.js';
import type { Provenance } from '../cache/provenance.js';
import { Copier } from '../content/copy.js';
import { hasher, Trait } from '../content/hash.js';
import type { Settings } from '../options.js';
import { type Mark, markOf, marksBelow } from './marks.js';
import { isLarge, type ReadNode } from './read-graph.js';

export interface Row {
  /** The receiver, and then the key. */
  readonly key: readonly unknown[];
  readonly reads: ReadNode;
  readonly effects: PortableEffects;
  readonly result: unknown;
  /** Under the value policy, what each box held, and what the probes found. */
  readonly seen: {
    readonly boxes: PortableReads['boxes'];
    readonly values: readonly unknown[];
    readonly probes: readonly PortableStep[];
    readonly answers: unknown;
  } | null;
  readonly expires: number | null;
  /** It is out of date once a deletion after the first `since` names one of `marks`. */
  readonly marks: readonly Mark[];
  readonly since: number;
}

/** Whether a heap, if it takes `values` at all, gives back equal ones. */
export function isStoredWhole(values: readonly unknown[]): boolean {
  hasher.hash(values);
  return (hasher.traits & (Trait.Hidden | Trait.Instance)) === 0;
}

/** Null if another thread would not get the same answer from it. */
export function rowOf(
  key: readonly unknown[],
  entry: CacheEntry,
  transaction: Transaction,
  since: number,
): Omit<Row, 'reads'> | null {
  const { trace, result, provenance, reuseTerms } = entry;
  const effects = toPortableEffects(trace);
  if (effects === null || reuseTerms !== null || !isStoredWhole([result])) return null;
  // A deletion cannot find the rows of the receivers that its thread does not know.
  const marks = [...marksBelow(provenance), ...(key[0] === undefined ? [] : [markOf(provenance)])];
  return { key, effects, result, seen: seenBy(entry, transaction), expires: provenance.expires, marks, since };
}

/** Another thread cannot make the nested calls again, so it compares what they read, unless that is much. */
function seenBy({ inputs, trace }: CacheEntry, transaction: Transaction): Row['seen'] {
  if (inputs === null || (inputs.children.length > 0 && trace.reads.children.some(isLarge))) return null;
  const sets = [trace.reads];
  const { boxes, values, probes, answers } =
    inputs.children.length === 0
      ? inputs.observed
      : Observations.of([...new Set(boxesOf(sets))], [], [...inputs.observed.probes, ...probesOf(sets)], transaction);
  if (probes.some((probe) => probe.isOfBox)) return null;
  return { boxes, values, probes: probes.map(toPortableStep), answers };
}

export function entryOf(
  { effects, result, seen }: Row,
  reads: ReadSet,
  provenance: Provenance,
  { freeze }: Settings,
): CacheEntry {
  const observed =
    seen &&
    new Observations(fromPortableBoxes(seen.boxes), [...seen.values], seen.probes.map(fromPortableStep), seen.answers);
  const inputs = observed && { observed, children: [], others: provenance.uses ?? [] };
  const [own] = freeze ? [result] : new Copier(() => undefined).copyList([result]);
  return new CacheEntry(fromPortable(reads, effects), own, provenance, inputs, null);
}
