import { type AsyncTransaction, settle } from '@atom-stm/stm/recording';
import type { CacheEntry } from '../cache/entry.js';
import type { Call } from './call.js';
import { isDeep, noteDeepCall } from './descend.js';
import { childOf } from './repeat.js';

/** Ends a call as the run that left `entry` ended: with its reads, its effects, and its result or error. */
export function answer(call: Call, entry: CacheEntry): unknown {
  const { transaction, entryList } = call;
  if (entryList === null) call.memoizer.counters.hits++;
  else call.cache.countHit(entryList);
  report(call, entry);
  entry.trace.replayEffects(transaction);
  if (entry.ending === 'returned') return entry.result;
  return settle(transaction as AsyncTransaction, { ending: entry.ending, value: entry.result });
}

/** Makes what the entry rests on count in the enclosing call or transaction. */
export function report(call: Call, { trace, result, provenance, reuseTerms }: CacheEntry): void {
  const { outer, transaction, memoizer } = call;
  outer?.use(provenance);
  // A check may repeat a child in place of comparing its reads only if the child ran in the state that its parent began in.
  const recording = outer?.recording === transaction.tracing.recorder ? outer.recording : null;
  const isWanted = recording !== null && (outer?.children !== null || isDeep(provenance));
  if (
    !isWanted ||
    !recording.hasOnlyRead() ||
    !trace.hasOnlyRead() ||
    reuseTerms !== null ||
    memoizer.style === 'by hand'
  ) {
    trace.joinReads(transaction);
    return;
  }
  const parent = outer as Call;
  if (parent.children === null) {
    noteDeepCall(parent, call, provenance);
    trace.joinReads(transaction);
  } else if (trace.reads.size > 0 || trace.uncommittedReads.length > 0) {
    recording.joinUnobserved(trace);
    const { children } = parent;
    // A loop may make the same call many times in a row, and one of those is enough.
    if (children.length === 0) parent.children = [childOf(call, result, provenance)];
    else if (children.at(-1)?.provenance !== provenance) children.push(childOf(call, result, provenance));
  }
}
