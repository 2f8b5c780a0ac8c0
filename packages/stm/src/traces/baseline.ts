import type { Transaction } from '../core/transaction.js';

/**
 * Where a transaction stood when a recording began, in all that reading does not change.
 * Recordings with only reads between them share one, which keeps the frames of a deep recursion small.
 */
export class Baseline {
  /** The first slot in the write set of the level around the recording, and of the recording's own level. */
  readonly outerStart: number;
  readonly firstSlot: number;
  readonly firstHook: number;
  readonly firstEdit: number;
  readonly writesBefore: number;
  readonly outerReasons: number;
  readonly outerTracking: boolean;
  readonly outerBan: string | null;

  constructor(transaction: Transaction) {
    this.outerStart = transaction.writes.levelStart;
    this.firstSlot = transaction.writes.count;
    this.firstHook = transaction.hooks.length;
    this.firstEdit = transaction.changeCount;
    this.writesBefore = transaction.tracing.writeCount;
    this.outerReasons = transaction.tracing.reasons;
    this.outerTracking = transaction.tracking;
    this.outerBan = transaction.writeBan;
  }

  describes(transaction: Transaction): boolean {
    return (
      this.outerStart === transaction.writes.levelStart &&
      this.firstSlot === transaction.writes.count &&
      this.firstHook === transaction.hooks.length &&
      this.firstEdit === transaction.changeCount &&
      this.writesBefore === transaction.tracing.writeCount &&
      this.outerReasons === transaction.tracing.reasons &&
      this.outerTracking === transaction.tracking &&
      this.outerBan === transaction.writeBan
    );
  }
}

let last: Baseline | null = null;

/** Must be called before the recording opens its level. */
export function baselineOf(transaction: Transaction): Baseline {
  if (last === null || !last.describes(transaction)) last = new Baseline(transaction);
  return last;
}
