import {
  OptionError,
  type TxArray,
  type TxMap,
  type TxSet,
  type TxSortedMap,
  type TxTable,
  UsageError,
} from '@atom-stm/stm';
import { stretchesOf } from '@atom-stm/stm/recording';
import {
  checkOptions,
  FUNCTION,
  isAsyncFunction,
  type Rule,
  type SortBound,
  type SortKey,
  show,
} from '@atom-stm/stm/support';
import { type MemoControls, Memoizer, type UserFunction } from './cache/memoizer.js';
import { callable } from './memo.js';
import { settingsOf } from './options.js';
import { Reducer } from './reduce/reducer.js';

/** What `memoReduce` computes. Its functions may read any boxes, and write none. */
export interface Reduction<Key, Value, Result> {
  /** Gives the result for one entry. */
  readonly map: (value: Value, key: Key) => Result;
  /** Joins two results, and changes neither. It must be associative, and for a `TxMap`, `TxSet` or `TxTable` commutative too. */
  readonly combine: (a: Result, b: Result) => Result;
  /** The result of an empty collection. It is combined in once, first. */
  readonly initial: Result;
}

/** A memoized reduction. */
export interface MemoizedReduction<Args extends unknown[], Result> extends MemoControls<Args> {
  (...args: Args): Result;
}

const RULES: Readonly<Record<string, Rule>> = {
  map: FUNCTION,
  combine: FUNCTION,
  initial: { allows: () => true, expected: 'any value' },
};

/** Each cached range keeps the reads of an old state, and a range that is not cached costs little more than a stale one. */
const MAX_RANGES = 64;

const WRITE_BAN = "in the 'map' or 'combine' of memoReduce(), which run only for what has changed. Move the write out.";

/** Returns a function that reduces the map, or the keys of `range(from, to)`, and redoes only what has changed. */
export function memoReduce<K extends SortKey, V, Result>(
  collection: TxSortedMap<K, V>,
  reduction: Reduction<K, V, Result>,
): MemoizedReduction<[from?: SortBound<K>, to?: SortBound<K>], Result>;
/** Returns a function that reduces the map, and redoes only what has changed. */
export function memoReduce<K, V, Result>(
  collection: TxMap<K, V>,
  reduction: Reduction<K, V, Result>,
): MemoizedReduction<[], Result>;
/** Returns a function that reduces the set, and redoes only what has changed. */
export function memoReduce<T, Result>(
  collection: TxSet<T>,
  reduction: Reduction<T, T, Result>,
): MemoizedReduction<[], Result>;
/** Returns a function that reduces the array, and redoes only what has changed. */
export function memoReduce<T, Result>(
  collection: TxArray<T>,
  reduction: Reduction<number, T, Result>,
): MemoizedReduction<[], Result>;
/** Returns a function that reduces the rows of the table, and redoes only what has changed. */
export function memoReduce<Row extends object, IndexName extends string, Result>(
  collection: TxTable<Row, IndexName>,
  reduction: Reduction<number | string | bigint, Row, Result>,
): MemoizedReduction<[], Result>;
export function memoReduce(collection: unknown, reduction: Reduction<never, never, unknown>): unknown {
  checkReduction(reduction);
  const { map, combine, initial } = reduction as Reduction<unknown, unknown, unknown>;
  const stretches = stretchesOf(collection, mayUseKey(map));
  if (stretches === null) {
    throw new UsageError(
      `memoReduce() takes a TxMap, TxSet, TxSortedMap, TxArray or TxTable, not ${show(collection)}. Keep the data in one of those.`,
    );
  }
  const reducer = new Reducer(stretches, map, combine, initial);
  function reduce(from: unknown, to: unknown): unknown {
    if (stretches?.hasRanges || (from === undefined && to === undefined)) return reducer.reduce(from, to);
    throw new UsageError(
      `Cannot reduce the range from ${show(from)} to ${show(to)}: only a TxSortedMap has ranges. Pass no arguments.`,
    );
  }
  const settings = settingsOf('memoReduce()', 'memoReduce', { maxEntries: 1 }, MAX_RANGES);
  const memoizer = new Memoizer(
    reduce as UserFunction,
    'plain',
    { ...settings, writeBan: WRITE_BAN },
    stretches.hasRanges ? 2 : 0,
  );
  const reduced = callable<MemoControls<unknown[]>>(memoizer);
  const { clear, delete: remove } = reduced;
  // A user calls these after a change that is not tracked, so the partial results are out of date too.
  return Object.assign(reduced, {
    clear(): void {
      reducer.forget();
      clear();
    },
    delete(...args: unknown[]): boolean {
      reducer.forget();
      return remove(...args);
    },
  });
}

function checkReduction(reduction: Reduction<never, never, unknown>): void {
  checkOptions('memoReduce()', reduction, RULES);
  const missing = Object.keys(RULES).find((name) =>
    name === 'initial' ? !(name in reduction) : reduction?.[name as 'map'] === undefined,
  );
  if (missing !== undefined)
    throw new OptionError(`memoReduce() needs the option '${missing}'. Pass { map, combine, initial }.`);
  if (isAsyncFunction(reduction.map) || isAsyncFunction(reduction.combine))
    throw new UsageError("memoReduce() takes a synchronous 'map' and 'combine'. Await first, and store the results.");
}

/** False only if `map` surely ignores its second argument. `length` omits default and rest parameters, so the source is read too. */
function mayUseKey(map: (value: never, key: never) => unknown): boolean {
  return (
    map.length !== 1 ||
    /\barguments\b|\[native code\]|\.\.\.|,[^)]*=(?![=>])/.test(Function.prototype.toString.call(map))
  );
}
