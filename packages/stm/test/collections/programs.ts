// Random programs for one collection, as plain data.
import { type CollectionOptions, TxArray, TxMap, TxSet, TxSortedMap } from 'atom-stm';

export const KINDS = ['TxMap', 'TxSet', 'TxSortedMap', 'TxArray'] as const;
export type Kind = (typeof KINDS)[number];
export type Random = (bound: number) => number;

export type Key = number | string;
// biome-ignore lint/suspicious/noExplicitAny: any of the four collections, or its model
export type Target = any;

export interface Call {
  readonly name: string;
  readonly key: Key;
  /** Neighbouring keys from `key` on. Writing many of them splits or merges pages. */
  readonly run: readonly Key[];
  readonly value: unknown;
}

export interface Level {
  readonly level: Program;
  readonly throws: boolean;
}

export type Program = readonly (Call | Level)[];
type Operations = Readonly<Record<string, (target: Target, call: Call) => unknown>>;

const lastOf = (run: readonly Key[]): Key => run[run.length - 1];

function firstThree(items: Iterable<unknown>): unknown[] {
  const seen: unknown[] = [];
  for (const item of items) if (seen.push(item) === 3) break;
  return seen;
}

function firstTwo([first, second]: Iterable<unknown>): unknown[] {
  return [first, second];
}

const LISTINGS: Operations = {
  entries: (target) => [...target],
  keys: (target) => [...target.keys()],
  values: (target) => [...target.values()],
  breakEarly: (target) => firstThree(target),
  destructure: (target) => firstTwo(target.values()),
  next: (target) => target.keys().next().value,
  forEach(target) {
    const seen: unknown[] = [];
    target.forEach((value: unknown, key: Key) => void seen.push(key, value));
    return seen;
  },
};

const SET_WRITES: Operations = {
  delete: (target, { key }) => target.delete(key),
  deleteRun: (target, { run }) => run.map((key) => target.delete(key)),
};

const MAP_READS: Operations = { get: (map, { key }) => map.get(key), has: (map, { key }) => map.has(key) };

const MAP_WRITES: Operations = {
  ...SET_WRITES,
  set: (map, { key, value }) => void map.set(key, value),
  setRun(map, { run, value }) {
    for (const key of run) map.set(key, value);
  },
  copy: (map, { key, run }) => void map.set(lastOf(run), map.get(key)),
  toggle: (map, { key, value }) => map.delete(key) || void map.set(key, value),
};

const SIZE: Operations = { size: (target) => target.size };
const CLEAR: Operations = { clear: (target) => target.clear() };

interface Repertoire {
  /** These two use only the keys of their call. */
  readonly reads: Operations;
  readonly writes: Operations;
  /** These use the span from the first key of their call to the last. */
  readonly spans?: Operations;
  readonly wideReads: Operations;
  readonly wideWrites: Operations;
}

const REPERTOIRES: Readonly<Record<Kind, Repertoire>> = {
  TxMap: { reads: MAP_READS, writes: MAP_WRITES, wideReads: { ...LISTINGS, ...SIZE }, wideWrites: CLEAR },
  TxSet: {
    reads: { has: MAP_READS.has },
    writes: {
      ...SET_WRITES,
      add: (set, { key }) => void set.add(key),
      addRun(set, { run }) {
        for (const key of run) set.add(key);
      },
      toggle: (set, { key }) => set.delete(key) || void set.add(key),
    },
    wideReads: { ...LISTINGS, ...SIZE },
    wideWrites: CLEAR,
  },
  TxSortedMap: {
    reads: MAP_READS,
    writes: MAP_WRITES,
    spans: {
      range: (map, { key, run }) => [...map.range(key, lastOf(run))],
      startOfRange: (map, { key, run }) => firstThree(map.range(key, lastOf(run))),
    },
    wideReads: {
      ...LISTINGS,
      ...SIZE,
      first: (map) => map.first(),
      last: (map) => map.last(),
      below: (map, { key }) => [...map.range(undefined, key)],
      ceiling: (map, { key }) => map.range(key).next().value,
    },
    wideWrites: CLEAR,
  },
  TxArray: {
    reads: { get: (array, { key }) => array.get(key) },
    writes: {
      // No element is undefined, so this finds the end without reading the length.
      set: (array, { key, value }) => array.get(key) !== undefined && void array.set(key, value),
      setRun(array, { run, value }) {
        if (array.get(lastOf(run)) !== undefined) for (const index of run) array.set(index, value);
      },
    },
    spans: { slice: (array, { key, run }) => array.slice(key, lastOf(run)) },
    wideReads: { ...LISTINGS, length: (array) => array.length, last: (array) => array.at(-1) },
    wideWrites: {
      ...CLEAR,
      push: (array, { run, value }) => array.push(...run.map(() => value)),
      unshift: (array, { run, value }) => array.unshift(...run.map(() => value)),
      pop: (array) => array.pop(),
      shift: (array) => array.shift(),
      insert: (array, { key, value }) => array.splice(key, 0, value),
      cut: (array, { key, run }) => array.splice(key, run.length),
    },
  },
};

/** A value of each stored form: in place, in a page of its own, and copied for each reader. */
export function valueFor(id: number): unknown {
  return [id, `v${id}`, `${id}`.padEnd(80, '.'), { id }, [id, { id }]][id % 5];
}

/** What a random program may do. */
export interface Scope {
  readonly kind: Kind;
  /** In rising order. */
  readonly keys: readonly Key[];
  /** Whether no other keys than these lie between the first and the last. */
  readonly isContiguous: boolean;
  /** How many calls in a hundred use the whole collection. */
  readonly widePercent: number;
  readonly writePercent: number;
  /** How many different values there are. */
  readonly values: number;
}

export function keysFor(kind: Kind, count: number, asStrings: boolean): Key[] {
  const keyAt = (index: number): Key => (asStrings && kind !== 'TxArray' ? `k${1000 + index}` : index);
  return Array.from({ length: count }, (_, index) => keyAt(index));
}

/** The keys of one of several owners: a block of them, or every so many. */
export function shareOf(keys: readonly Key[], owner: number, owners: number, isContiguous: boolean): Key[] {
  const ownerOf = (index: number): number =>
    isContiguous ? Math.floor((index * owners) / keys.length) : index % owners;
  return keys.filter((_, index) => ownerOf(index) === owner);
}

export function randomProgram(random: Random, scope: Scope, longest: number, depth = 0): Program {
  return Array.from({ length: 1 + random(longest) }, () =>
    depth < 2 && random(7) === 0
      ? { level: randomProgram(random, scope, 3, depth + 1), throws: random(2) === 0 }
      : randomCall(random, scope),
  );
}

function randomCall(random: Random, scope: Scope): Call {
  const { kind, keys } = scope;
  const { reads, writes, spans, wideReads, wideWrites } = REPERTOIRES[kind];
  const isWrite = random(100) < scope.writePercent;
  let operations = isWrite ? writes : { ...reads, ...(scope.isContiguous ? spans : {}) };
  // Frequent clears would keep a collection small.
  if (random(100) < scope.widePercent) operations = isWrite && random(3) === 0 ? wideWrites : wideReads;
  const names = Object.keys(operations);
  const from = random(keys.length);
  const run = keys.slice(from, from + 1 + random(random(2) === 0 ? 4 : keys.length));
  return { name: names[random(names.length)], key: run[0], run, value: valueFor(random(scope.values)) };
}

/** The first items of a collection: none, or about half of `keys`, or all. */
export function randomItems(random: Random, kind: Kind, keys: readonly Key[]): unknown[] {
  if (kind === 'TxArray') return keys.map((_, index) => valueFor(index));
  const share = random(5);
  const present = keys.filter(() => random(4) < share);
  return kind === 'TxSet' ? present : present.map((key, index) => [key, valueFor(index)]);
}

export function makeCollection(kind: Kind, items: readonly unknown[], options: CollectionOptions): Target {
  return new ({ TxMap, TxSet, TxSortedMap, TxArray }[kind] as Target)(items, options);
}

export const OPERATIONS = Object.fromEntries(
  KINDS.map((kind) => [kind, Object.assign({}, ...Object.values(REPERTOIRES[kind])) as Operations]),
);

export const SEED = Number(process.env.SEED ?? 20_110_212);

/** Checks `property` for consecutive seeds, and names the one that fails. */
export async function forSeeds(count: number, property: (seed: number) => Promise<void>): Promise<void> {
  for (let seed = SEED; seed < SEED + Number(process.env.RUNS ?? count); seed++) {
    await property(seed).catch((cause) => {
      throw new Error(`It fails with SEED=${seed}`, { cause });
    });
  }
}
