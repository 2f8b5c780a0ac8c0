// A trace as plain data and shared references, which a heap can hold for other threads.
import { Answers } from './answers.js';
import { ReadSet } from './read-set.js';
import { Step, type Structure } from './step.js';
import { expose } from './stored.js';
import { NONE, Trace } from './trace.js';
import { toStored } from './values.js';
import type { VBox } from './vbox.js';

export type PortableStep = readonly [operation: string, structure: Structure, a: unknown, b: unknown];

export interface PortableTrace {
  readonly reads: readonly VBox[];
  readonly probes: readonly PortableStep[];
  readonly answers: readonly unknown[];
  /** The newest version that it read. */
  readonly version: number;
  readonly writes: readonly (readonly [VBox, unknown])[];
  readonly edits: readonly PortableStep[];
  readonly wrote: boolean;
}

/** Null if the trace rests on uncommitted writes, or holds functions. It may still name boxes that are not shared. */
export function toPortable({ reads, assumptions, effects, wrote }: Trace): PortableTrace | null {
  if (assumptions.length > 0 || reads.isTentative) return null;
  if (effects !== null && effects.commutes.length + effects.hooks.length > 0) return null;
  const answered = ReadSet.answersOf([reads]);
  return {
    reads: [...new Set(ReadSet.flatten([reads]))],
    probes: answered.flatMap(({ probes }) => probes.map(toPortableStep)),
    answers: answered.flatMap(({ answers }) => answers),
    version: reads.sharedVersion,
    writes: (effects?.writes ?? NONE).map(({ box, stored }) => [box, expose(stored)]),
    edits: (effects?.edits ?? NONE).map(toPortableStep),
    wrote,
  };
}

export function fromPortable({ reads, probes, answers, version, writes, edits, wrote }: PortableTrace): Trace {
  const stored = writes.map(([box, value]) => ({ box, stored: toStored(box, value) }));
  const effects = { writes: stored, commutes: NONE, edits: edits.map(fromPortableStep), hooks: NONE };
  const answered = probes.length === 0 ? null : new Answers(probes.map(fromPortableStep), answers, null, false);
  const set = ReadSet.fromOtherThread([...reads], answered, version);
  return new Trace(set, NONE, writes.length + edits.length === 0 ? null : effects, wrote, true);
}

export function toPortableStep({ operation, structure, a, b }: Step): PortableStep {
  return [operation.name, structure, a, expose(b)];
}

export function fromPortableStep([name, structure, a, b]: PortableStep): Step {
  return Step.named(name, structure, a, structure.root.store?.admit(b));
}
