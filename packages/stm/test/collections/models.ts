// The built-in models that say what a random program must do.
import assert from 'node:assert/strict';
import { type Key, type Kind, OPERATIONS, type Program, type Target } from './programs.js';

/** Set by a model when a call does what a collection counts as a write. */
let hasWritten = false;

function noteWrite<T>(result: T, isWrite = true): T {
  hasWritten ||= isWrite;
  return result;
}

class MapModel extends Map<Key, unknown> {
  override set(key: Key, value: unknown): this {
    return noteWrite(super.set(key, value));
  }

  override delete(key: Key): boolean {
    return super.delete(key) && noteWrite(true);
  }

  override clear(): void {
    noteWrite(super.clear());
  }
}

class SetModel extends Set<Key> {
  override add(key: Key): this {
    return this.has(key) ? this : noteWrite(super.add(key));
  }

  override delete(key: Key): boolean {
    return super.delete(key) && noteWrite(true);
  }

  override clear(): void {
    noteWrite(super.clear());
  }
}

class SortedModel extends MapModel {
  range(from?: Key, to?: Key) {
    const isInside = ([key]: [Key, unknown]) => (from === undefined || key >= from) && (to === undefined || key < to);
    return [...super.entries()]
      .filter(isInside)
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .values();
  }

  first() {
    return [...this].at(0);
  }

  last() {
    return [...this].at(-1);
  }

  override [Symbol.iterator]() {
    return this.range();
  }

  override keys() {
    return new Map(this).keys();
  }

  override values() {
    return new Map(this).values();
  }

  override forEach(visit: (value: unknown, key: Key, map: Map<Key, unknown>) => void): void {
    new Map(this).forEach(visit);
  }
}

function arrayModel(items: Iterable<unknown>): Target {
  const array = [...items];
  const splice = (start: number, count: number, ...added: unknown[]): unknown[] => {
    const removed = array.splice(start, count, ...added);
    return noteWrite(removed, removed.length + added.length > 0);
  };
  return {
    get length() {
      return array.length;
    },
    get: (index: number) => array[index],
    set: (index: number, value: unknown) => splice(index, 1, value),
    at: (index: number) => array.at(index),
    slice: (from: number, to: number) => array.slice(from, to),
    push: (...added: unknown[]) => noteWrite(array.push(...added)),
    unshift: (...added: unknown[]) => noteWrite(array.unshift(...added)),
    pop: () => splice(-1, 1)[0],
    shift: () => splice(0, 1)[0],
    clear: () => void noteWrite(array.splice(0)),
    splice,
    keys: () => array.keys(),
    values: () => array.values(),
    forEach: (visit: () => void) => array.forEach(visit),
    [Symbol.iterator]: () => array.values(),
  };
}

function makeModel(kind: Kind, items: readonly unknown[]): Target {
  if (kind === 'TxArray') return arrayModel(items);
  return new ({ TxMap: MapModel, TxSet: SetModel, TxSortedMap: SortedModel }[kind] as Target)(items);
}

interface Outcome {
  readonly results: unknown[];
  readonly items: readonly unknown[];
  readonly wrote: boolean;
}

/** What `program` does to a built-in that holds `items`. */
function simulate(kind: Kind, items: readonly unknown[], program: Program, results: unknown[] = []): Outcome {
  let model = makeModel(kind, items);
  let wrote = false;
  for (const step of program) {
    if ('level' in step) {
      const inner = simulate(kind, [...model], step.level, results);
      if (step.throws) continue;
      model = makeModel(kind, inner.items);
      wrote ||= inner.wrote;
    } else {
      hasWritten = false;
      results.push(OPERATIONS[kind][step.name](model, step));
      wrote ||= hasWritten;
    }
  }
  return { results, items: [...model], wrote };
}

/** The last attempt of a transaction. */
export interface Commit {
  readonly program: Program;
  readonly results: readonly unknown[];
  /** How many commits its snapshot includes. */
  readonly snapshot: number;
}

/**
 * Replays `commits` in order on a built-in. Each must have read its snapshot, and each that wrote must read the same
 * at its own place in the order. `readers` have no place in it. Returns how many writers were overtaken by another.
 */
export function assertSerial(
  kind: Kind,
  items: readonly unknown[],
  commits: readonly Commit[],
  collection: Target,
  readers: readonly Commit[] = [],
): number {
  const states = [items];
  const explain = ({ program, results }: Commit, at: number): Outcome => {
    const outcome = simulate(kind, states[at], program);
    assert.deepEqual(results, outcome.results);
    return outcome;
  };
  let overtaken = 0;
  for (const [place, commit] of commits.entries()) {
    let outcome = explain(commit, commit.snapshot);
    if (outcome.wrote && states[commit.snapshot] !== states[place]) {
      outcome = explain(commit, place);
      overtaken++;
    }
    states.push(outcome.wrote ? outcome.items : states[place]);
  }
  for (const reader of readers) explain(reader, reader.snapshot);
  const last = states[commits.length];
  assert.deepEqual([...collection], last);
  assert.equal(collection.size ?? collection.length, last.length);
  return overtaken;
}
