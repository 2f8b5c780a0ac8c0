// A trace as plain data and shared references, which a heap can hold for other threads.
import { ReadSet } from './read-set.js';
import { expose } from './stored.js';
import { NONE, Trace } from './trace.js';
import { toStored } from './values.js';
import type { VBox } from './vbox.js';

export interface PortableTrace {
  readonly reads: readonly VBox[];
  /** The newest version that it read. */
  readonly version: number;
  readonly writes: readonly (readonly [VBox, unknown])[];
  readonly wrote: boolean;
}

/** Null if the trace rests on uncommitted writes, or holds functions. It may still name boxes that are not shared. */
export function toPortable({ reads, assumptions, effects, wrote }: Trace): PortableTrace | null {
  if (assumptions.length > 0 || (effects !== null && effects.commutes.length + effects.hooks.length > 0)) return null;
  return {
    reads: [...new Set(ReadSet.flatten([reads]))],
    version: reads.sharedVersion,
    writes: (effects?.writes ?? NONE).map(({ box, stored }) => [box, expose(stored)]),
    wrote,
  };
}

export function fromPortable({ reads, version, writes, wrote }: PortableTrace): Trace {
  const stored = writes.map(([box, value]) => ({ box, stored: toStored(box, value) }));
  const effects = stored.length === 0 ? null : { writes: stored, commutes: NONE, hooks: NONE };
  return new Trace(ReadSet.fromOtherThread([...reads], version), NONE, effects, wrote, true);
}
