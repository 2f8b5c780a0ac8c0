// The driver of `MemoCache`. Its user runs the function between `search` and `collect`, and may never call `collect`.

import { checkOutcome, Observations, Recording, type Transaction } from '@atom-stm/stm/recording';
import { show } from '@atom-stm/stm/support';
import type { Memoizer } from '../cache/memoizer.js';
import { countOpenCalls } from '../cache/provenance.js';
import { copyList } from '../content/copy.js';
import { equalLists } from '../content/equal.js';
import { NotFoundError } from '../errors.js';
import { keepSeen } from '../ownership/changes-in-place.js';
import { answer } from '../steps/answer.js';
import { Call, enclosingCall } from '../steps/call.js';
import { keep } from '../steps/keep.js';
import { startLifetime, startRun } from '../steps/record.js';
import { checkAtOnce, lookUp } from '../steps/validate.js';
import { finish } from './synchronous.js';

let hasSearched = false;

/** The recording from a `search` that missed until its `collect`, or else until the enclosing level ends. */
class Search extends Recording {
  readonly depth: number;
  readonly args: readonly unknown[];

  constructor(readonly call: Call) {
    super(call.transaction, call.memoizer.settings.writeBan, call);
    this.depth = call.transaction.writes.depth;
    this.args = copyList(call.args);
    // A search that is never collected ends unnoticed. So from the first search on, one call always counts as open.
    if (!hasSearched) countOpenCalls(1);
    hasSearched = true;
  }
}

export function search(transaction: Transaction, memoizer: Memoizer, args: readonly unknown[]): unknown {
  const call = new Call(memoizer, undefined, args).enter(transaction, enclosingCall());
  const entry = lookUp(call) ?? checkAtOnce(call);
  if (entry !== null) return answer(call, entry);
  whileOpen(call, () => startRun(call, new Search(call)));
  throw new NotFoundError(`No valid entry for ${show(args)}. Compute the result, then call collectInformation().`);
}

export function collect(transaction: Transaction, memoizer: Memoizer, args: readonly unknown[], result: unknown): void {
  checkOutcome(transaction, undefined);
  const searched = searchFor(transaction, memoizer, args)?.call;
  if (searched === undefined) {
    collectAll(new Call(memoizer, undefined, args).enter(transaction, enclosingCall()), result);
    return;
  }
  searched.replaceArguments(args);
  searched.key = memoizer.keyOf(undefined, args);
  whileOpen(searched, () => finish(searched, result));
}

/** Without a search, all that the transaction has read may have gone into the result. */
function collectAll(call: Call, result: unknown): void {
  const { transaction, memoizer } = call;
  const trace = Recording.traceOfAll(transaction);
  if (trace === null) {
    memoizer.counters.noteUncacheable('was not searched for');
    return;
  }
  const observed = memoizer.settings.byValue ? Observations.ofAll(transaction).map(transaction, keepSeen) : null;
  whileOpen(call, () => {
    call.resetProvenance();
    startLifetime(call, result);
    keep(call, trace, { result, observed, shared: null });
    call.outer?.use(call.provenance);
  });
}

/** The search for `args`, unless a level other than a search has been opened since and is still open. */
function searchFor(transaction: Transaction, memoizer: Memoizer, args: readonly unknown[]): Search | undefined {
  let { depth } = transaction.writes;
  for (let open = transaction.tracing.recorder; open instanceof Search && open.depth === depth--; open = open.outer) {
    if (open.call.memoizer === memoizer && equalLists(open.args, args)) return open;
  }
  return undefined;
}

function whileOpen(call: Call, step: () => unknown): void {
  call.findEntryList();
  call.open();
  try {
    step();
  } finally {
    call.close();
  }
}
