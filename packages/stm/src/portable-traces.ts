// A trace as plain data and shared references, which a heap can hold for other threads.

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
import { ReadSet } from './traces/read-set.js';
import { NO_EFFECTS, NONE, Trace } from './traces/trace.js';

export type PortableStep = readonly [operation: string, structure: Structure, a: unknown, b: unknown];

export interface PortableReads {
  readonly boxes: readonly VBox[];
  readonly probes: readonly PortableStep[];
  readonly answers: readonly unknown[];
  /** The newest version that was read. */
  readonly version: number;
  /** In a durable heap, whose processes each have their own versions, this stands for all that was found. */
  readonly digest?: string;
}

export interface PortableEffects {
  readonly writes: readonly (readonly [VBox, unknown])[];
  readonly edits: readonly PortableStep[];
  readonly wrote: boolean;
  readonly made: readonly VBox[];
}

/** All that `root` covers, but for the sets within it that `isApart`, which it returns too. See `isPortable`. */
export function toPortableReads(root: ReadSet, isApart: (set: ReadSet) => boolean): [PortableReads, ReadSet[]] {
  const [within, apart] = [new Set([root]), new Set<ReadSet>()];
  for (const set of within) for (const child of set.children) (isApart(child) ? apart : within).add(child);
  const answered = [...within].flatMap(({ answers }) => answers ?? []);
  const reads = {
    boxes: [...new Set([...within].flatMap(({ boxes }) => boxes))],
    probes: answered.flatMap(({ probes }) => probes.map(toPortableStep)),
    answers: answered.flatMap(({ answers }) => answers),
    version: root.sharedVersion,
  };
  if (!(active as Transaction).store?.isDurable) return [reads, [...apart]];
  const steps = answered.flatMap((each) => each.probes);
  const boxes = [...new Set([...reads.boxes, ...steps.flatMap((step) => (step.isOfBox ? [step.structure.root] : []))])];
  const probes = steps.filter((step) => !step.isOfBox).map(forAnyReplica);
  const digest = digestOf(boxes, probes);
  return [{ boxes, probes: probes.map(toPortableStep), answers: [], version: 0, digest }, [...apart]];
}

function forAnyReplica(probe: Step): Step {
  const answerTo = (step: Step): unknown => new ViewpointReader(active as Transaction, 0, true).answer([step])[0];
  return probe.operation.forAnyReplica?.(probe, answerTo) ?? probe;
}

/** Whether the running transaction can make `root` portable. For a digest, it must see what was read. */
export function isPortable(root: ReadSet): boolean {
  const transaction = active as Transaction;
  return !transaction.store?.isDurable || root.holds(newest(transaction.store, transaction.snapshot));
}

/** Of what the running transaction's snapshot has for these reads. */
function digestOf(boxes: readonly VBox[], probes: readonly Step[]): string {
  const transaction = active as Transaction;
  const store = transaction.store as Required<Store>;
  // The heap is going to refuse those that are not its own.
  if ([...boxes, ...probes.map(({ structure }) => structure.root)].some((box) => box.store !== store)) return '';
  const values = boxes.map((box) => (transaction.isLive(box) ? [transaction.readCommitted(box)] : null));
  return store.digest([values, new ViewpointReader(transaction, 0, true).answer(probes)]);
}

/** Null unless the running transaction sees what the digest stands for. */
function fromDigest(boxes: VBox[], { probes, digest }: PortableReads, apart: readonly ReadSet[]): ReadSet | null {
  const transaction = active as Transaction;
  const viewpoint = newest(transaction.store, transaction.snapshot);
  const steps = probes.map(fromPortableStep);
  if (!apart.every((set) => set.holds(viewpoint)) || digestOf(boxes, steps) !== digest) return null;
  return ReadSet.of(boxes, steps.length === 0 ? null : Answers.of(steps, viewpoint, 0), apart, viewpoint);
}

/** Null if it is known not to hold. */
export function fromPortableReads(reads: PortableReads, apart: readonly ReadSet[]): ReadSet | null {
  const { probes, answers, version, digest } = reads;
  const boxes = fromPortableBoxes(reads.boxes);
  if (digest !== undefined) return fromDigest(boxes, reads, apart);
  const answered = probes.length === 0 ? null : new Answers(probes.map(fromPortableStep), answers, null, false);
  return ReadSet.fromOtherThread(boxes, answered, apart, version);
}

/** The box that stands for a shared object comes out of a heap as that object. */
export function fromPortableBoxes(stored: readonly object[]): VBox[] {
  return stored.map((each) => sharedBoxOf(each) as VBox);
}

/** Null if the trace rests on uncommitted writes, or holds functions. It may still name boxes that are not shared. */
export function toPortableEffects({ reads, uncommittedReads, effects, wrote, made }: Trace): PortableEffects | null {
  const { writes, commutes, edits, hooks } = effects ?? NO_EFFECTS;
  if (uncommittedReads.length + commutes.length + hooks.length > 0 || reads.isTentative) return null;
  return {
    writes: writes.map(({ box, stored }) => [box, expose(stored)]),
    edits: edits.map(toPortableStep),
    wrote,
    made: made as VBox[],
  };
}

export function fromPortable(reads: ReadSet, { writes, edits, wrote, made }: PortableEffects): Trace {
  const stored = writes.map(([box, value]) => ({ box, stored: toStored(box, value) }));
  const effects = { ...NO_EFFECTS, writes: stored, edits: edits.map(fromPortableStep) };
  return new Trace(reads, NONE, writes.length + edits.length === 0 ? null : effects, wrote, 0, fromPortableBoxes(made));
}

export function toPortableStep({ operation, structure, a, b }: Step): PortableStep {
  return [operation.name, structure, a, expose(b)];
}

export function fromPortableStep([name, structure, a, b]: PortableStep): Step {
  return Step.named(name, structure, a, structure.root.store?.admit(b));
}
