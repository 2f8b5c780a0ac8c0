// Probes and edits. They say what a transaction does to a collection by key, whichever pages hold the key at the time.
import { BoxKind, FOR_TABLES, type VBox } from '../core/vbox.js';
import type { WriteSet } from '../core/write-set.js';

/** The boxes of one collection. */
export interface Structure {
  readonly root: VBox;
  /** The position of index 0, if its keys are positions. */
  readonly start?: VBox<number>;
  /** Set in a shared map whose small values have entries too. */
  readonly entryPerKey?: true;
  /** Set while iterators are open on a thread-local collection. */
  history?: History | null;
}

export interface History {
  /** Comes just before `writes`, which include an edit of the collection, are committed. */
  note(writes: WriteSet): void;
}

/** A query, whose result is primitives, references and arrays of them, or an edit. */
export interface Operation<S extends Structure = never> {
  /** The same in every thread. */
  readonly name: string;
  readonly run: (structure: S, a: never, b: never) => unknown;
  /** If its first argument is the one key that it concerns, a number for that key in this collection. */
  readonly hash?: (structure: S, key: never) => number;
  /** For a query of one key that is kept in another form than the user's. */
  readonly givenKey?: (stored: unknown) => unknown;
  /** For a query of many keys, whether the answer to one probe says all that the answer to another does. */
  readonly covers?: (wide: Step, narrow: Step) => boolean;
  /** For a query that may name a version, which holds in one replica only: a probe that asks the same of any replica. */
  readonly forAnyReplica?: (probe: Step, answerTo: (probe: Step) => unknown) => Step;
  /** For an edit of one key, the query whether that key is there. */
  readonly presence?: Operation<S>;
}

const operations = new Map<string, Operation>();

export function defineOperation<S extends Structure>(operation: Operation<S>): Operation<S> {
  operations.set(operation.name, operation);
  return operation;
}

/** The operations that reading, finding and overwriting an entry stand for. */
export interface EntryOperations {
  readonly get: Operation;
  readonly has: Operation;
  readonly set: Operation;
}

/** Which key an entry belongs to. */
export interface Place {
  readonly operations: EntryOperations;
  readonly structure: Structure;
  readonly key: unknown;
}

/** The subjects that stand for keys, by hash. Keys with the same subject share a queue, but do not conflict. */
const subjects = new Map<number, object>();
const SUBJECTS = 1 << 16;

/** An operation with its arguments. A query that a transaction has made is a probe. */
export class Step {
  constructor(
    readonly operation: Operation,
    readonly structure: Structure,
    readonly a: unknown,
    readonly b: unknown,
  ) {}

  static named(name: string, structure: Structure, a: unknown, b: unknown): Step {
    return new Step(operations.get(name) as Operation, structure, a, b);
  }

  /** Whether the step concerns a field of the record in an ordinary box. The name of such an operation is never stored. */
  get isOfBox(): boolean {
    return this.structure.root.kind === BoxKind.Value;
  }

  get isForTables(): boolean {
    return this.a === FOR_TABLES && this.isOfBox;
  }

  /** Its one key, as the user has given it. */
  get key(): unknown {
    return this.operation.givenKey === undefined ? this.a : this.operation.givenKey(this.a);
  }

  run(): unknown {
    return this.operation.run(this.structure as never, this.a as never, this.b as never);
  }

  /** A number for its one key, or null if it concerns the whole collection. */
  hash(): number | null {
    return this.operation.hash?.(this.structure as never, this.a as never) ?? null;
  }

  /** The subject that transactions queue for: one for the step's key, or else the collection's root. */
  subject(): object {
    const hash = this.hash();
    if (hash === null) return this.structure.root;
    const index = hash & (SUBJECTS - 1);
    if (!subjects.has(index)) subjects.set(index, {});
    return subjects.get(index) as object;
  }
}

/** How many probes of one collection `withoutCovered` compares each later one with. */
const RECENT = 8;

/** Leaves out the probes that a wider one covers. A loop may make any number, each with a very large answer. */
export function withoutCovered(probes: readonly Step[]): readonly Step[] {
  if (probes.length < 2 || probes.every(({ operation }) => operation.covers === undefined)) return probes;
  const kept: Step[] = [];
  const placesByRoot = new Map<VBox, number[]>();
  for (const probe of probes) {
    const { operation, structure } = probe;
    const { covers } = operation;
    if (covers === undefined) {
      kept.push(probe);
      continue;
    }
    const places = placesByRoot.get(structure.root) ?? [];
    const alike = places.filter((place) => kept[place].operation === operation);
    if (alike.some((place) => covers(kept[place], probe))) continue;
    const narrower = alike.find((place) => covers(probe, kept[place]));
    if (narrower === undefined) placesByRoot.set(structure.root, [...places.slice(1 - RECENT), kept.length]);
    kept[narrower ?? kept.length] = probe;
  }
  return kept;
}
