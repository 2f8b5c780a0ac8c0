// A synchronous call, from the cheapest way to answer it to the dearest.
import type { Transaction } from '../../../stm/src/recording.js';
import type { Child, Entry } from '../cache/entry.js';
import type { Line } from '../cache/line.js';
import type { Memoizer } from '../cache/memoizer.js';
import { copyList } from '../content/copy.js';
import type { Claim } from '../shared/claims.js';
import { Call } from './call.js';
import { currentFlight } from './flight.js';
import { recheck } from './recheck.js';

/** Answers a call in a transaction. */
export type Resolve = (transaction: Transaction, call: Call) => unknown;

/** Answers a call of an ordinary function, on the call stack. `resolveChild` answers those that an entry made. */
export function fetch(transaction: Transaction, call: Call, resolveChild: Resolve): unknown {
  const known = call.lookUp(transaction);
  if (known !== null) return call.hit(transaction, known);

  const line = call.open(transaction);
  const { memoizer } = call;
  try {
    const entry = findByValue(transaction, call, line, resolveChild) ?? findInOtherThreads(transaction, call);
    if (entry !== null) return call.hit(transaction, entry);
    call.start(transaction);
    return call.finish(transaction, memoizer.body.apply(call.receiver, call.args as never));
  } catch (error) {
    call.abandon(transaction);
    throw error;
  } finally {
    call.close();
  }
}

/** A new call that repeats one that an entry made. */
export function repeat({ callee, receiver, args }: Child): Call {
  return Call.of(callee as Memoizer, receiver, copyList(args));
}

function findByValue(transaction: Transaction, call: Call, line: Line, resolveChild: Resolve): Entry | null {
  const { settings } = call.memoizer;
  if (!settings.byValue || line.entries === null) return null;
  const steps = recheck(transaction, line, settings, call);
  let step = steps.next();
  while (!step.done) {
    let result: unknown;
    try {
      result = resolveChild(transaction, repeat(step.value));
    } catch (error) {
      step = steps.throw(error);
      continue;
    }
    step = steps.next(result);
  }
  return step.value;
}

/** A valid entry that another thread has made or is making. Failing that, the call gets the claim to make one. */
export function findInOtherThreads(transaction: Transaction, call: Call): Entry | null {
  const { shared } = call.memoizer;
  if (shared === null) return null;
  call.claim = shared.claimFor(call.memoizer.relevant(call.receiver), call.key, enclosingClaim(call));
  const entry = call.claim?.obtain(transaction) ?? null;
  if (entry !== null) call.table.add(call.line as Line, entry);
  return entry;
}

function enclosingClaim(call: Call): Claim | null {
  let outer = call.outer;
  while (outer !== null && outer.claim === null) outer = outer.outer;
  return outer?.claim ?? currentFlight()?.nearestClaim() ?? null;
}
