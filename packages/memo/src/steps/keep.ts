import type { Trace } from '@atom-stm/stm/recording';
import type { EntryList } from '../cache/entry.js';
import { CacheEntry, type Ending, type Inputs } from '../cache/entry.js';
import { Unkeyed } from '../cache/memoizer.js';
import type { Provenance } from '../cache/provenance.js';
import type { UncachedReason } from '../cache/stats.js';
import { equalLists } from '../content/equal.js';
import { Trait } from '../content/hash.js';
import { isObject } from '../content/kinds.js';
import { safeguard } from '../ownership/safeguard.js';
import type { Call } from './call.js';
import { dropRun, type Outcome } from './record.js';

const NONE: readonly never[] = [];

/** Caches a run that has returned. Returns its entry, or null if it must not be cached. */
export function keep(call: Call, trace: Trace, outcome: Outcome): CacheEntry | null {
  const { settings, counters } = call.memoizer;
  const obstacle =
    trace.reasons !== 0 ? trace.listReasons()[0] : trace.wrote && !settings.cachesWriters ? 'wrote' : null;
  const entry =
    obstacle ?? entryFor(call, outcome.shared === null ? trace : trace.sharing(outcome.shared), outcome, 'returned');
  if (!(entry instanceof CacheEntry)) {
    dropRun(call, entry);
    return null;
  }
  counters.noteEntry(trace.reads.size);
  if (call.pendingRun?.isOverdue && call.entryList?.runner !== call) return entry;
  call.cache.add(call.entryList as EntryList, entry);
  call.claim?.publish(entry);
  return entry;
}

/** The entry that gives other callers what this one got, or why there can be none. */
export function entryFor(
  call: Call,
  trace: Trace,
  { result, observed }: Outcome,
  ending: Ending,
): CacheEntry | UncachedReason {
  if (call.key[0] instanceof Unkeyed) return 'was a callback over a long array';
  if ((call.entryList?.signature?.traits ?? 0) & Trait.Accessor) return 'had a getter in its arguments';
  try {
    if (isIterator(result)) return 'returned an iterator';
    if (call.args.length > 0 && call.argsBefore && !equalLists(call.argsBefore, call.args))
      return 'had its arguments changed';
    const reuseTerms = safeguard(call, call.memoizer.settings, ending === 'returned' ? result : undefined, trace);
    const provenance = call.finalProvenance();
    const inputs = observed && inputsOf(call, provenance, observed);
    return call.entryWith(trace, result, provenance, inputs, reuseTerms, ending);
  } catch (error) {
    // A proxy has been revoked, or an array detached.
    if (error instanceof TypeError) return 'held what cannot be inspected';
    throw error;
  }
}

function inputsOf({ children }: Call, { uses }: Provenance, observed: Inputs['observed']): Inputs {
  if (children === null || children.length === 0 || uses === null)
    return { observed, children: children ?? NONE, others: uses ?? NONE };
  let isAll = uses.length === children.length;
  for (let index = 0; isAll && index < uses.length; index++) isAll = uses[index] === children[index].provenance;
  if (isAll) return { observed, children, others: NONE };
  const theirs = new Set(children.map(({ provenance }) => provenance));
  return { observed, children, others: uses.filter((used) => !theirs.has(used)) };
}

/** An iterator can be used only once. */
function isIterator(value: unknown): boolean {
  return isObject(value) && 'next' in value && (Symbol.iterator in value || Symbol.asyncIterator in value);
}
