import type { VBox } from '../vbox.js';

/** The read sets that outlive their transactions, and so must hear of writes. */
export interface Dependents {
  /** Hears of a committed write, by any thread. */
  noteWrite(box: VBox): void;
  /** Comes when some writes have been missed. */
  forgetAll(): void;
}

/** Null in a browser bundle that records no calls, which does without their code. */
export let dependents: Dependents | null = null;

export function setDependents<T extends Dependents>(given: T): T {
  dependents = given;
  return given;
}
