import { runActive } from './context.js';
import type { Hook } from './hooks.js';
import type { ReadSet } from './read-set.js';
import type { Step } from './step.js';
import type { Change } from './stored.js';
import type { Transaction } from './transaction.js';
import { type VBox, View } from './vbox.js';

export interface Write {
  readonly box: VBox;
  readonly stored: unknown;
}

/** What a call did besides returning. */
export interface Effects {
  readonly writes: readonly Write[];
  readonly commutes: readonly { readonly box: VBox; readonly change: Change }[];
  readonly edits: readonly Step[];
  readonly hooks: readonly Hook[];
}

export const NONE: readonly never[] = [];

/** What a call read and did, in a form that can be checked and repeated in another transaction. */
export class Trace {
  constructor(
    readonly reads: ReadSet,
    /** The uncommitted writes of the enclosing transaction that it read. */
    readonly assumptions: readonly Write[],
    readonly effects: Effects | null,
    /** Whether it wrote at all, if only in a level that was undone. */
    readonly wrote: boolean,
    /** False if it did something that must not happen twice or cannot be checked, such as making a box. */
    readonly repeatable: boolean,
  ) {}

  /** Whether the call only read. */
  isQuiet(): boolean {
    return this.effects === null && !this.wrote && this.repeatable;
  }

  /** Whether running the call in `transaction` would read just what it read before. */
  holdsIn(transaction: Transaction): boolean {
    if (this.wrote && transaction.writeBan !== null) return false;
    const { reads } = this;
    if (reads.store?.isClosed) reads.obsolete = true;
    if (reads.obsolete || !this.assumptionsHoldIn(transaction)) return false;
    if (reads.store !== null && transaction.store === null) transaction.bind(reads.store);
    return reads.holds(transaction);
  }

  /** Whether `transaction` has the uncommitted writes that the call read. */
  assumptionsHoldIn({ writes }: Transaction): boolean {
    for (const { box, stored } of this.assumptions) {
      const slot = writes.find(box);
      if (slot < 0 || !Object.is(writes.values[slot], stored)) return false;
    }
    return true;
  }

  /** Counts its reads as reads of `transaction`, and of the recording that is open there. */
  joinReads(transaction: Transaction): void {
    transaction.logReadSet(this.reads);
    this.joinAssumptions(transaction);
  }

  joinAssumptions(transaction: Transaction): void {
    if (transaction.recorder === null) return;
    for (const { box } of this.assumptions) transaction.recorder.noteOwnRead(box, transaction.writes.find(box));
  }

  /** Does in `transaction` what the call did, all of it or nothing. */
  replayEffects(transaction: Transaction): void {
    if (this.wrote) transaction.writeCount++;
    if (!this.repeatable) transaction.taints++;
    if (this.effects === null) return;
    const { editCount } = transaction;
    const outerStart = transaction.writes.openLevel();
    try {
      for (const { box, stored } of this.effects.writes) {
        const isNew = !this.repeatable && box.store !== null && box.cell === View.UnbornCell;
        if (isNew && transaction.writes.find(box) < 0) transaction.create(box, stored);
        else transaction.write(box, stored);
      }
      for (const { box, change } of this.effects.commutes) transaction.commute(box, change);
      for (const edit of this.effects.edits) runActive(transaction, () => transaction.edit(edit));
    } catch (error) {
      transaction.taints++;
      transaction.undoLevel(outerStart, transaction.hooks.length, editCount);
      throw error;
    }
    transaction.writes.keepLevel(outerStart);
    for (const hook of this.effects.hooks) transaction.hooks.push(hook);
  }
}
