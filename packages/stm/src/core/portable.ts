// A trace as plain data and shared references, which a heap can hold for other threads.
import { Answers } from './answers.js';
import { ReadSet } from './read-set.js';
import { Step, type Structure } from './step.js';
import { expose } from './stored.js';
import { NO_EFFECTS, NONE, Trace } from './trace.js';
import { toStored } from './values.js';
import type { VBox } from './vbox.js';

export type PortableStep = readonly [operation: string, structure: Structure, a: unknown, b: unknown];

export interface PortableReads {
  readonly boxes: readonly VBox[];
  readonly probes: readonly PortableStep[];
  readonly answers: readonly unknown[];
  /** The newest version that was read. */
  readonly version: number;
}

export interface PortableEffects {
  readonly writes: readonly (readonly [VBox, unknown])[];
  readonly edits: readonly PortableStep[];
  readonly wrote: boolean;
  readonly made: readonly VBox[];
}

/** All that `root` covers, but for the sets within it that `isApart`, which it returns too. */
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
  return [reads, [...apart]];
}

export function fromPortableReads(
  { boxes, probes, answers, version }: PortableReads,
  apart: readonly ReadSet[],
): ReadSet {
  const answered = probes.length === 0 ? null : new Answers(probes.map(fromPortableStep), answers, null, false);
  return ReadSet.fromOtherThread([...boxes], answered, apart, version);
}

/** Null if the trace rests on uncommitted writes, or holds functions. It may still name boxes that are not shared. */
export function toPortableEffects({ reads, assumptions, effects, wrote, made }: Trace): PortableEffects | null {
  const { writes, commutes, edits, hooks } = effects ?? NO_EFFECTS;
  if (assumptions.length + commutes.length + hooks.length > 0 || reads.isTentative) return null;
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
  return new Trace(reads, NONE, writes.length + edits.length === 0 ? null : effects, wrote, 0, made);
}

export function toPortableStep({ operation, structure, a, b }: Step): PortableStep {
  return [operation.name, structure, a, expose(b)];
}

export function fromPortableStep([name, structure, a, b]: PortableStep): Step {
  return Step.named(name, structure, a, structure.root.store?.admit(b));
}
