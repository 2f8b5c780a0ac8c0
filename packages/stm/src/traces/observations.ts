import { Commute, expose, FREED } from '../core/stored.js';
import type { Transaction } from '../core/transaction.js';
import { BoxKind, isForTables, type VBox } from '../core/vbox.js';
import { committedVersion } from '../core/versions/viewpoint.js';
import { logProbe } from '../journal/journaling.js';
import { ViewpointReader } from '../journal/page-reader.js';
import { type Step, withoutCovered } from '../journal/step.js';
import { allProbes, allReads } from './nested-reads.js';
import { NONE, type Write } from './trace.js';

/** Where an observed value has come from. */
export interface Source {
  /** Whether the value is a user's, and not a part of a collection or a table, or the answers to probes. */
  readonly isUsers: boolean;
  /** Whether the value is the very object that was stored, and not a heap's frozen copy. */
  readonly isLocal: boolean;
  /** The version that committed the value, or NaN. */
  readonly version: number;
}

type Equals = (a: unknown, b: unknown) => boolean;
type Matches = (seen: unknown, now: unknown, source: Source, equals: Equals | null) => boolean;

/** Equal to no value. */
const UNKNOWN = Symbol('unknown');

/** The values that a call read, to compare by content when their versions have changed. */
export class Observations {
  private static readonly NONE = new Observations(NONE, NONE, NONE, NONE);

  constructor(
    readonly boxes: readonly VBox[],
    readonly values: readonly unknown[],
    readonly probes: readonly Step[],
    readonly answers: unknown,
  ) {}

  /**
   * Collects the committed values of `boxes`, the values of `uncommittedReads`, and the answers to the probes `asked` as
   * they are after the first `slots` writes of `transaction`. The array `boxes` is taken over.
   */
  static of(
    boxes: VBox[],
    uncommittedReads: readonly Write[],
    asked: readonly Step[],
    transaction: Transaction,
    slots = 0,
  ): Observations {
    if (boxes.length + uncommittedReads.length + asked.length === 0) return Observations.NONE;
    const probes = withoutCovered(asked);
    const values = boxes.map((box) => transaction.readCommitted(box));
    for (const { box, stored } of uncommittedReads) {
      boxes.push(box);
      values.push(expose(stored));
    }
    if (probes.length === 0) return new Observations(boxes, values, NONE, NONE);
    transaction.takeSnapshot();
    return new Observations(boxes, values, probes, new ViewpointReader(transaction, slots, true).answer(probes));
  }

  /** The values of all that `transaction` has read so far. */
  static ofAll(transaction: Transaction): Observations {
    return Observations.of(allReads(transaction), NONE, allProbes(transaction), transaction);
  }

  /** A copy in which `keep` has replaced each object, and the answers. `transaction` must be the one that saw them. */
  map(transaction: Transaction, keep: (seen: unknown, source: Source) => unknown): Observations {
    const { boxes, probes } = this;
    if (probes.length === 0 && !this.values.some(isObject)) return this;
    const values = this.values.map((value, index) =>
      isObject(value) ? keep(value, sourceOf(boxes[index], transaction, value)) : value,
    );
    const answers = probes.length === 0 ? NONE : keep(this.answers, sourceOfAnswers(probes));
    return new Observations(boxes, values, probes, answers);
  }

  /**
   * Whether every box and probe has a value in `transaction` that `matches` the observed one. Without a user's `equals`, a
   * primitive matches only itself. Logs no read.
   */
  matchIn(transaction: Transaction, matches: Matches, equals: Equals | null): boolean {
    const { boxes, values, probes } = this;
    for (let index = 0; index < boxes.length; index++) {
      const now = peek(transaction, boxes[index]);
      if (Object.is(now, values[index])) continue;
      if (now === UNKNOWN || (equals === null && !isObject(values[index]))) return false;
      if (!matches(values[index], now, sourceOf(boxes[index], transaction, now), equals)) return false;
    }
    if (probes.length === 0) return true;
    if (!probes.every(({ structure }) => transaction.enter(structure.root.store))) return false;
    transaction.takeSnapshot();
    const answers = new ViewpointReader(transaction, Infinity, true).answer(probes);
    return matches(this.answers, answers, sourceOfAnswers(probes), equals);
  }

  readIn(transaction: Transaction): void {
    for (const box of this.boxes) transaction.read(box);
    for (const probe of this.probes) logProbe(transaction, probe);
  }
}

function peek(transaction: Transaction, box: VBox): unknown {
  const { writes } = transaction;
  const slot = writes.find(box);
  if (slot >= 0) {
    const stored = writes.values[slot];
    return stored === FREED || stored instanceof Commute ? UNKNOWN : expose(stored);
  }
  return transaction.isLive(box) ? transaction.readCommitted(box) : UNKNOWN;
}

function isObject(value: unknown): boolean {
  return typeof value === 'object' && value !== null;
}

function sourceOf(box: VBox, transaction: Transaction, value: unknown): Source {
  const isLocal = box.store === null;
  const isCommitted = isLocal && transaction.writes.find(box) < 0 && transaction.readCommitted(box) === value;
  return {
    isUsers: box.kind === BoxKind.Value && !isForTables(box),
    isLocal,
    version: isCommitted ? committedVersion(box, transaction) : Number.NaN,
  };
}

function sourceOfAnswers(probes: readonly Step[]): Source {
  return {
    isUsers: false,
    isLocal: probes.some(({ structure }) => structure.root.store === null),
    version: Number.NaN,
  };
}
