// A trace as plain data and shared references, which a heap can hold for other threads. The names of the fields are stored.

import type { TxMap } from './collections/tx-map.js';
import type { Store } from './core/store.js';
import { expose } from './core/stored.js';
import { active, type Transaction } from './core/transaction.js';
import { toStored } from './core/values.js';
import type { VBox } from './core/vbox.js';
import { newest } from './core/versions/viewpoint.js';
import { Answers } from './journal/answers.js';
import { ViewpointReader } from './journal/page-reader.js';
import { Step, type Structure } from './journal/step.js';
import { sharedBoxOf } from './objects/construction.js';
import { boxesOf, probesOf } from './traces/nested-reads.js';
import { Observations } from './traces/observations.js';
import { ReadSet } from './traces/read-set.js';
import { NO_EFFECTS, NONE, Trace } from './traces/trace.js';

type PortableStep = readonly [operation: string, structure: Structure, a: unknown, b: unknown];

export interface PortableTrace {
  readonly reads: ReadNode;
  readonly effects: {
    readonly writes: readonly (readonly [VBox, unknown])[];
    readonly edits: readonly PortableStep[];
    readonly wrote: boolean;
    readonly made: readonly VBox[];
  };
  /** The call's `Observations`, if it is to be checked by value. */
  readonly seen: {
    readonly boxes: readonly VBox[];
    readonly values: readonly unknown[];
    readonly probes: readonly PortableStep[];
    readonly answers: unknown;
  } | null;
}

/**
 * All of a portable trace but its reads, which `SharedReadSets` stores. `trace.isPortable()` must be true. The result may
 * still name local boxes, which a heap will refuse. `omitsCalls` says that `observed` leaves out the reads of nested calls.
 */
export function toPortable(
  { reads, effects, wrote, made }: Trace,
  observed: Observations | null,
  omitsCalls: boolean,
  transaction: Transaction,
): Omit<PortableTrace, 'reads'> {
  const { writes, edits } = effects ?? NO_EFFECTS;
  const seen = observed !== null && omitsCalls ? withNestedCalls(observed, reads, transaction) : observed;
  return {
    effects: {
      writes: writes.map(({ box, stored }) => [box, expose(stored)]),
      edits: edits.map(toPortableStep),
      wrote,
      made: made as VBox[],
    },
    seen:
      seen === null || seen.probes.some((probe) => probe.isOfBox)
        ? null
        : { boxes: seen.boxes, values: seen.values, probes: seen.probes.map(toPortableStep), answers: seen.answers },
  };
}

/** Another thread cannot make the nested calls again, so it compares what they read. Null if they read too much for that. */
function withNestedCalls({ probes }: Observations, reads: ReadSet, transaction: Transaction): Observations | null {
  if (reads.children.some(isLarge)) return null;
  return Observations.of([...new Set(boxesOf([reads]))], [], [...probes, ...probesOf([reads])], transaction);
}

/** `reads` is what `SharedReadSets.load` gave for the portable trace. */
export function fromPortable({ effects, seen }: PortableTrace, reads: ReadSet): [Trace, Observations | null] {
  const observed =
    seen &&
    new Observations(fromPortableBoxes(seen.boxes), [...seen.values], seen.probes.map(fromPortableStep), seen.answers);
  const writes = effects.writes.map(([box, value]) => ({ box, stored: toStored(box, value) }));
  const edits = effects.edits.map(fromPortableStep);
  const own = writes.length + edits.length === 0 ? null : { ...NO_EFFECTS, writes, edits };
  return [new Trace(reads, NONE, own, effects.wrote, 0, fromPortableBoxes(effects.made)), observed];
}

interface PortableReads {
  readonly boxes: readonly VBox[];
  readonly probes: readonly PortableStep[];
  readonly answers: readonly unknown[];
  /** The newest version that was read. */
  readonly version: number;
  /** Each process of a durable heap has its own versions, so there a hash of the values and answers takes their place. */
  readonly digest?: string;
}

interface ReadNode {
  readonly reads: PortableReads;
  /** The ids of the large read sets that are nested in this one. */
  readonly linked: readonly number[];
}

/** The large read sets of one heap, by id. */
export interface ReadGraph {
  readonly nodes: TxMap<number, ReadNode>;
  /** How many links lead to each node. */
  readonly links: TxMap<number, number>;
}

/** A nested read set up to this size is copied into each node that covers it. */
const SMALL = 32;

const ids = new WeakMap<ReadSet, readonly [id: number, madeAt: number]>();
const loaded = new WeakMap<ReadNode, ReadSet>();

/**
 * Keeps read sets in a heap. A large one is stored once, and the calls around it link to it, so nested calls take no more
 * of the heap than they do of a thread. It is removed with the last link to it. Every method needs an active transaction.
 */
export class SharedReadSets {
  constructor(private readonly graph: ReadGraph) {}

  /** In a durable heap, `add` takes a digest of what the active transaction sees, which must be what the call read. */
  canAdd({ reads }: Trace): boolean {
    const { store, snapshot } = active as Transaction;
    return !store?.isDurable || reads.holds(newest(store, snapshot));
  }

  /** Returns the node for the caller to keep, and stores those that it links to. */
  add({ reads }: Trace): ReadNode {
    const { nodes, links } = this.graph;
    const pending: ReadSet[] = [];
    const nodeOf = (own: PortableReads, large: readonly ReadSet[]): ReadNode => {
      for (const set of large) pending.push(set);
      return { reads: own, linked: large.map(idOf) };
    };
    const top = isLarge(reads)
      ? nodeOf({ boxes: [], probes: [], answers: [], version: 0 }, [reads])
      : nodeOf(...toPortableReads(reads));
    for (let set = pending.pop(); set !== undefined; set = pending.pop()) {
      const count = links.get(idOf(set)) ?? 0;
      links.set(idOf(set), count + 1);
      if (count === 0) nodes.set(idOf(set), nodeOf(...toPortableReads(set)));
    }
    return top;
  }

  release({ linked }: ReadNode): void {
    const { nodes, links } = this.graph;
    const pending = [...linked];
    for (let id = pending.pop(); id !== undefined; id = pending.pop()) {
      const count = links.get(id) as number;
      if (count > 1) {
        links.set(id, count - 1);
        continue;
      }
      for (const inner of (nodes.get(id) as ReadNode).linked) pending.push(inner);
      nodes.delete(id);
      links.delete(id);
    }
  }

  /** This thread's read set for `top`, which the active transaction must have found itself. */
  load(top: ReadNode): ReadSet {
    for (const pending = [top]; pending.length > 0; ) {
      const node = pending[pending.length - 1];
      const inner = loaded.has(node) ? [] : node.linked.map((id) => this.graph.nodes.get(id) as ReadNode);
      const missing = inner.filter((each) => !loaded.has(each));
      for (const each of missing) pending.push(each);
      if (missing.length > 0) continue;
      pending.pop();
      if (loaded.has(node)) continue;
      const children = inner.map((each) => loaded.get(each) as ReadSet);
      children.forEach((child, index) => {
        ids.set(child, [node.linked[index], child.madeAt]);
      });
      const set = fromPortableReads(node.reads, children);
      if (set === null) return ReadSet.outdated();
      loaded.set(node, set);
    }
    return loaded.get(top) as ReadSet;
  }
}

function isLarge(set: ReadSet): boolean {
  return set.size > SMALL;
}

function idOf(set: ReadSet): number {
  // Random, because a counter would make all threads conflict.
  if (ids.get(set)?.[1] !== set.madeAt) ids.set(set, [Math.floor(Math.random() * 2 ** 53), set.madeAt]);
  return ids.get(set)?.[0] as number;
}

/** Flattens `root` and the small read sets in it. The large ones are returned apart. */
function toPortableReads(root: ReadSet): [PortableReads, large: ReadSet[]] {
  const [small, large] = [new Set([root]), new Set<ReadSet>()];
  for (const set of small) for (const child of set.children) (isLarge(child) ? large : small).add(child);
  const answered = [...small].flatMap(({ answers }) => answers ?? []);
  const reads = {
    boxes: [...new Set([...small].flatMap(({ boxes }) => boxes))],
    probes: answered.flatMap(({ probes }) => probes.map(toPortableStep)),
    answers: answered.flatMap(({ answers }) => answers),
    version: root.sharedVersion,
  };
  if (!(active as Transaction).store?.isDurable) return [reads, [...large]];
  const steps = answered.flatMap((each) => each.probes);
  const boxes = [...new Set([...reads.boxes, ...steps.flatMap((step) => (step.isOfBox ? [step.structure.root] : []))])];
  const probes = steps.filter((step) => !step.isOfBox).map(forAnyReplica);
  const digest = digestOf(boxes, probes);
  return [{ boxes, probes: probes.map(toPortableStep), answers: [], version: 0, digest }, [...large]];
}

/** Null if the reads have a digest, and the active transaction sees other values. */
function fromPortableReads(reads: PortableReads, children: readonly ReadSet[]): ReadSet | null {
  const boxes = fromPortableBoxes(reads.boxes);
  const probes = reads.probes.map(fromPortableStep);
  if (reads.digest === undefined) {
    const answers = probes.length === 0 ? null : new Answers(probes, reads.answers, null, false);
    return ReadSet.fromOtherThread(boxes, answers, children, reads.version);
  }
  const { store, snapshot } = active as Transaction;
  const viewpoint = newest(store, snapshot);
  if (!children.every((set) => set.holds(viewpoint)) || digestOf(boxes, probes) !== reads.digest) return null;
  return ReadSet.of(boxes, probes.length === 0 ? null : Answers.of(probes, viewpoint, 0), children, viewpoint);
}

function forAnyReplica(probe: Step): Step {
  const answerTo = (step: Step): unknown => new ViewpointReader(active as Transaction, 0, true).answer([step])[0];
  return probe.operation.forAnyReplica?.(probe, answerTo) ?? probe;
}

/** A hash of the values and answers that the snapshot of the active transaction has for these reads. */
function digestOf(boxes: readonly VBox[], probes: readonly Step[]): string {
  const transaction = active as Transaction;
  const store = transaction.store as Required<Store>;
  // If a box is not the heap's own, the heap is going to refuse the whole read set.
  if ([...boxes, ...probes.map(({ structure }) => structure.root)].some((box) => box.store !== store)) return '';
  const values = boxes.map((box) => (transaction.isLive(box) ? [transaction.readCommitted(box)] : null));
  return store.digest([values, new ViewpointReader(transaction, 0, true).answer(probes)]);
}

/** The box that stands for a shared object comes out of a heap as that object. */
function fromPortableBoxes(stored: readonly object[]): VBox[] {
  return stored.map((each) => sharedBoxOf(each) as VBox);
}

function toPortableStep({ operation, structure, a, b }: Step): PortableStep {
  return [operation.name, structure, a, expose(b)];
}

function fromPortableStep([name, structure, a, b]: PortableStep): Step {
  return Step.named(name, structure, a, structure.root.store?.admit(b));
}
