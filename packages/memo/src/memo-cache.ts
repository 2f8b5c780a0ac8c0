import { OptionError, UsageError } from '../../stm/src/index.js';
import {
  active,
  checkOutcome,
  needStack,
  Observations,
  show,
  type Transaction,
  traceSoFar,
} from '../../stm/src/recording.js';
import type { Line } from './cache/line.js';
import { BY_HAND, type MemoControls, Memoizer } from './cache/memoizer.js';
import type { MemoStats } from './cache/stats.js';
import { copyList } from './content/copy.js';
import { equal } from './content/equal.js';
import { NotFoundError } from './errors.js';
import { DEFAULT_MAX, type MemoOptions, settingsOf } from './options.js';
import { Call, innermost } from './steps/call.js';
import { recheck } from './steps/recheck.js';
import { Search } from './steps/search.js';

/** The ATOM paper's cache, for memoizing by hand. Call both its steps in one synchronous transaction. */
export class MemoCache<Args extends unknown[] = unknown[], Result = unknown> {
  readonly #memoizer: Memoizer;
  readonly #controls: MemoControls<Args>;

  constructor(options?: Omit<MemoOptions<Args>, 'shared' | 'maxWait'>) {
    const settings = settingsOf('MemoCache', 'MemoCache', options as MemoOptions, DEFAULT_MAX);
    if (settings.shared !== undefined) throw new OptionError("A MemoCache cannot be 'shared'. Use memo() for that.");
    this.#memoizer = new Memoizer(BY_HAND, settings, false, false);
    this.#controls = this.#memoizer.controls();
  }

  /** Returns the result of a valid entry, and replays its writes. Else starts recording, and throws `NotFoundError`. */
  search(args: Args): Result {
    const transaction = transactionFor('search', args);
    const memoizer = this.#memoizer;
    const call = Call.of(memoizer, undefined, args);
    let entry = call.lookUp(transaction);
    if (entry === null && call.line !== null) {
      // These entries have no children, so the check ends at its first step.
      entry = recheck(transaction, call.line, memoizer.settings, call).next().value as typeof entry;
    }
    if (entry !== null) return call.hit(transaction, entry) as Result;

    this.#withLine(call, (line) => call.table.countMiss(line));
    new Search(transaction, memoizer, copyList([...args]));
    throw new NotFoundError(`No valid entry for ${show(args)}. Compute the result, then call collectInformation().`);
  }

  /** Caches `result` with what the transaction has read and written since `search(args)` missed, and returns it. */
  collectInformation(args: Args, result: Result): Result {
    const transaction = transactionFor('collectInformation', args);
    const memoizer = this.#memoizer;
    const { byValue } = memoizer.settings;
    checkOutcome(transaction, undefined);
    const search = this.#openSearch(transaction, args);
    const observed = byValue ? search?.observe() : null;
    // Without a search, all that the transaction has read may have gone into the result.
    const trace = search?.keep() ?? traceSoFar(transaction);
    if (trace === null) {
      memoizer.counters.uncacheable++;
      return result;
    }
    trace.joinReads(transaction);

    const call = Call.of(memoizer, undefined, [...args]);
    call.outer = innermost;
    call.argsBefore = memoizer.remember(call.args);
    call.expires = search?.expires ?? null;
    const inputs =
      observed === undefined
        ? Observations.of(transaction.allReads(), [], transaction.allProbes(), transaction)
        : observed;
    const entry = memoizer.makeEntry(call, trace, result, inputs);
    call.passExpiryOn(transaction, entry?.expires ?? call.expires);
    if (entry !== null) this.#withLine(call, (line) => call.table.add(line, entry));
    return result;
  }

  /** Returns its hits, its misses by cause, and its size. */
  stats(): MemoStats {
    return this.#controls.stats();
  }

  /** Forgets the entries for these arguments, and says whether there were any. */
  delete(args: Args): boolean {
    return this.#controls.delete(...args);
  }

  /** Forgets every entry. */
  clear(): void {
    this.#controls.clear();
  }

  /** The search for `args`, unless a level other than a search has been opened since and is still open. */
  #openSearch(transaction: Transaction, args: Args): Search | undefined {
    let { depth } = transaction.writes;
    for (let open = transaction.recorder; open instanceof Search && open.depth === depth--; open = open.outer) {
      if (open.memoizer === this.#memoizer && equal(open.argsBefore, [...args])) return open;
    }
    return undefined;
  }

  #withLine({ table, key }: Call, use: (line: Line) => void): void {
    const line = table.hold(key, table.index.find(key));
    use(line);
    table.release(line);
  }
}

function transactionFor(method: string, args: unknown): Transaction {
  if (!Array.isArray(args))
    throw new UsageError(`MemoCache.${method}() takes an array of arguments, not ${show(args)}.`);
  needStack();
  if (active !== null) return active;
  throw new UsageError(`MemoCache.${method}() needs a synchronous transaction. Wrap the whole call in atomic().`);
}
