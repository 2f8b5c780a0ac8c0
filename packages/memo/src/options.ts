import { SharedHeap } from '@atom-stm/stm';
import { BOOLEAN, COUNT, checkOptions, FUNCTION, MILLISECONDS, oneOf, type Rule } from '@atom-stm/stm/support';
import type { Equals } from './content/equal.js';

/** `Map`-like storage for a cache. Its keys and values are the cache's own, and it may drop any of them. */
export interface MemoStore {
  /** Returns what was stored under `key`, or `undefined`. */
  get(key: never): unknown;
  /** Stores `value` itself, not a copy, under `key`. */
  set(key: never, value: never): unknown;
  /** Removes what was stored under `key`. */
  delete(key: never): unknown;
  /** Removes everything. */
  clear?(): unknown;
  /** The number of keys. */
  readonly size?: number;
}

/** The options of `memo`, `memoAsync`, `memoRecursive` and `@Memo`. */
// biome-ignore lint/suspicious/noExplicitAny: the types of a decorated method are not known where its options are
export interface MemoOptions<Args extends unknown[] = any[], Result = any> {
  /** An entry is valid while no box that it read was written (`'version'`, the default) or holds another `'value'`. */
  readonly policy?: 'version' | 'value';
  /** A hit can `'replay'` the call's writes (the default). Or `'skip'` caching a call that wrote, or `'forbid'` writes. */
  readonly writes?: 'replay' | 'skip' | 'forbid';
  /** How many argument lists to keep: 10,000 by default, and no bound with `memoRecursive` or a `store`. */
  readonly max?: number;
  /** Which list goes when there are too many: the least recently used (the default), or the oldest. */
  readonly eviction?: 'lru' | 'fifo';
  /** How many entries to keep for one argument list, each for another state of the boxes: 4 by default. */
  readonly maxEntries?: number;
  /** Milliseconds after which an entry expires, together with the entries of the calls that used it. */
  readonly ttl?: number | ((result: Result) => number);
  /** With `'share'`, a call that makes boxes or objects is cached, and all its callers get the same ones. */
  readonly creates?: 'share';
  /** Gives the value that stands for the arguments in the cache. */
  readonly key?: (...args: Args) => unknown;
  /** Compares two arguments, or two keys, and under the `'value'` policy also two values that were read. */
  // biome-ignore lint/suspicious/noExplicitAny: it gets whatever the function takes and reads
  readonly equals?: (a: any, b: any) => boolean;
  /** Where to keep the entries, in place of a `Map`. */
  readonly store?: MemoStore;
  /** Whether to freeze the plain arrays and objects in a result, which every caller gets: true by default. */
  readonly freeze?: boolean;
  /** Makes one cache for all the threads that give the same heap and name. */
  readonly shared?: { readonly heap: SharedHeap; readonly name: string };
  /** Milliseconds to wait for another caller before computing too: 30,000 by default. */
  readonly maxWait?: number;
}

/** Checked options, with their defaults. */
export interface Settings {
  readonly name: string;
  readonly byValue: boolean;
  readonly cachesWriters: boolean;
  /** The end of the sentence that refuses a write, if writes are forbidden. */
  readonly writeBan: string | null;
  readonly max: number;
  readonly isLru: boolean;
  readonly maxEntries: number;
  readonly ttl: number | ((result: unknown) => unknown);
  readonly sharesCreations: boolean;
  readonly key: ((...args: unknown[]) => unknown) | null;
  readonly equals: Equals | null;
  readonly store: MemoStore | null;
  readonly freeze: boolean;
  readonly shared: MemoOptions['shared'];
  readonly maxWait: number | undefined;
}

export const DEFAULT_MAX = 10_000;
export const DEFAULT_MAX_WAIT_MS = 30_000;

const hasMethods = (value: unknown, names: readonly string[]): boolean =>
  names.every((name) => typeof (value as Record<string, unknown> | null)?.[name] === 'function');

export const MEMO_RULES: Readonly<Record<string, Rule>> = {
  policy: oneOf('version', 'value'),
  writes: oneOf('replay', 'skip', 'forbid'),
  max: COUNT,
  eviction: oneOf('lru', 'fifo'),
  maxEntries: COUNT,
  ttl: {
    allows: (value) => MILLISECONDS.allows(value) || FUNCTION.allows(value),
    expected: `${MILLISECONDS.expected}, or a function that gives one for a result`,
  },
  creates: oneOf('share'),
  key: FUNCTION,
  equals: FUNCTION,
  store: {
    allows: (value) => hasMethods(value, ['get', 'set', 'delete']),
    expected: 'an object with get, set and delete',
  },
  freeze: BOOLEAN,
  shared: {
    allows: (value) => {
      const { heap, name } = (value ?? {}) as Record<string, unknown>;
      return heap instanceof SharedHeap && typeof name === 'string';
    },
    expected: '{ heap, name }, with a SharedHeap and a string',
  },
  maxWait: MILLISECONDS,
};

/** Checks the options that `owner` was given for the function called `name`. */
export function settingsOf(
  owner: string,
  name: string,
  options: MemoOptions | undefined,
  defaultMax: number,
): Settings {
  checkOptions(owner, options, MEMO_RULES);
  const { policy, writes, max, eviction, maxEntries, ttl, creates, key, equals, store, freeze, shared, maxWait } =
    options ?? {};
  const known = name || shared?.name || 'anonymous';
  return {
    name: known,
    byValue: policy === 'value',
    cachesWriters: writes !== 'skip',
    writeBan:
      writes === 'forbid'
        ? `in the memoized function ${known}(), which has writes: 'forbid'. Move the write out, or allow 'replay'.`
        : null,
    max: max ?? (store === undefined ? defaultMax : Infinity),
    isLru: eviction !== 'fifo',
    maxEntries: maxEntries ?? 4,
    ttl: ttl ?? Infinity,
    sharesCreations: creates === 'share',
    key: key ?? null,
    equals: equals ?? null,
    store: store ?? null,
    freeze: freeze ?? true,
    shared,
    maxWait,
  };
}
