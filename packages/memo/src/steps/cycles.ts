import { Trait } from '../content/hash.js';
import { CycleError } from '../errors.js';
import type { Call } from './call.js';

/** Throws if the same call is under way around `call`, and nothing has changed since it began. */
export function refuseCycle(call: Call): void {
  const { entryList, transaction } = call;
  const runner = entryList?.runner as Call | null | undefined;
  if (runner == null || (entryList?.signature?.traits ?? 0) & Trait.Accessor) return;
  const isAsync = call.memoizer.style === 'async';
  // Each asynchronous run is a fork, which counts its writes from 0.
  if (transaction.tracing.writeCount !== (isAsync ? 0 : runner.writesBefore)) return;

  const cycle = [call];
  for (let { outer } = call; cycle.length === 1 || cycle.at(-1)?.entryList !== entryList; outer = outer.outer) {
    if (outer === null || (isAsync && (outer.pendingRun == null || !outer.recording?.hasOnlyRead()))) return;
    cycle.push(outer);
  }
  // A call that catches the error has a result that depends on where the cycle was entered.
  transaction.markUncacheable('met a cycle');
  throw new CycleError(cycle.reverse().map(({ memoizer, args }) => memoizer.describe(args)));
}
