import { OptionError, UsageError } from '@atom-stm/stm';
import { active, listLocalReads, type Transaction } from '@atom-stm/stm/recording';
import { needStack, show } from '@atom-stm/stm/support';
import { type MemoControls, Memoizer } from './cache/memoizer.js';
import type { MemoStats } from './cache/stats.js';
import { collect, search } from './drivers/by-hand.js';
import { DEFAULT_MAX, type MemoOptions, settingsOf } from './options.js';

/** The ATOM paper's cache, for memoizing by hand. Call both its steps in one synchronous transaction. */
export class MemoCache<Args extends unknown[] = unknown[], Result = unknown> {
  readonly #memoizer: Memoizer;
  readonly #controls: MemoControls<Args>;

  constructor(options?: Omit<MemoOptions<Args, Result>, 'shared' | 'maxWait'>) {
    const settings = settingsOf('MemoCache', 'MemoCache', options as MemoOptions, DEFAULT_MAX);
    if (settings.shared !== undefined) throw new OptionError("A MemoCache cannot be 'shared'. Use memo() for that.");
    this.#memoizer = new Memoizer(() => {}, 'by hand', settings, Infinity);
    this.#controls = this.#memoizer.controls();
    listLocalReads();
  }

  /** Returns the result of a valid entry, and replays its writes. Else starts recording, and throws `NotFoundError`. */
  search(args: Args): Result {
    return search(transactionFor('search', args), this.#memoizer, [...args]) as Result;
  }

  /** Caches `result` with what the transaction has read and written since `search(args)` missed, and returns it. */
  collectInformation(args: Args, result: Result): Result {
    collect(transactionFor('collectInformation', args), this.#memoizer, [...args], result);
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
}

function transactionFor(method: string, args: unknown): Transaction {
  if (!Array.isArray(args))
    throw new UsageError(`MemoCache.${method}() takes an array of arguments, not ${show(args)}.`);
  needStack();
  if (active !== null) return active;
  throw new UsageError(`MemoCache.${method}() needs a synchronous transaction. Wrap the whole call in atomic().`);
}
