import { RETRY } from '../../../stm/src/recording.js';
import type { Entry } from '../cache/entry.js';
import { isObject } from '../content/kinds.js';
import { Likeness } from '../ownership/likeness.js';
import type { Call } from './call.js';
import { copyOfArguments } from './record.js';

/** Ends a call as the run that left `entry` ended: with its reads, its effects, and its result or error. */
export function answer(call: Call, entry: Entry): unknown {
  const { transaction, line } = call;
  if (line === null) call.memoizer.counters.hits++;
  else call.table.countHit(line);
  report(call, entry);
  entry.trace.replayEffects(transaction);
  if (entry.ending === 'returned') return entry.result;
  if (entry.ending === 'threw') throw entry.result;
  transaction.retrying = true;
  throw RETRY;
}

/** Makes what the entry rests on count in the enclosing call or transaction. */
export function report(call: Call, { trace, result, provenance, loan }: Entry): void {
  const { outer, transaction, memoizer } = call;
  outer?.use(provenance);
  // A child can be called again in place of comparing its reads only if it meets the state that its parent began in.
  const parent = outer !== null && outer.children !== null && outer.recording === transaction.recorder ? outer : null;
  if (!parent?.recording?.isQuiet() || !trace.isQuiet() || loan !== null || memoizer.style === 'by hand') {
    trace.joinReads(transaction);
  } else if (trace.reads.size > 0 || trace.assumptions.length > 0) {
    const { receiver, key, line } = call;
    const child = {
      callee: memoizer,
      receiver,
      args: copyOfArguments(call),
      key: line?.signature?.list ?? key,
      result,
      likeness: isObject(result) ? Likeness.of([result]) : null,
    };
    parent.children?.push([child, provenance]);
    parent.recording.joinUnobserved(trace);
  }
}
