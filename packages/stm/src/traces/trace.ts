import { runActive } from '../core/context.js';
import type { Hook } from '../core/hooks.js';
import { type Change, rewrites } from '../core/stored.js';
import { type Made, type Reason, reasonsIn } from '../core/tracing.js';
import type { Transaction } from '../core/transaction.js';
import { type VBox, View } from '../core/vbox.js';
import { makeEdit } from '../journal/journaling.js';
import { Step } from '../journal/step.js';
import { probesOf } from './nested-reads.js';
import { ReadSet } from './read-set.js';

export interface Write {
  readonly box: VBox;
  readonly stored: unknown;
}

/** An uncommitted write that a call has read. */
export interface UncommittedRead extends Write {
  /** `rewrites.count` at the time of the read. */
  readonly rewrites: number;
}

/** What a call did besides returning. */
export interface Effects {
  readonly writes: readonly Write[];
  readonly commutes: readonly { readonly box: VBox; readonly change: Change }[];
  readonly edits: readonly Step[];
  readonly hooks: readonly Hook[];
}

export const NONE: readonly never[] = [];
export const NO_EFFECTS: Effects = { writes: NONE, commutes: NONE, edits: NONE, hooks: NONE };

/** What a call read and did, in a form that can be checked and repeated in another transaction. */
export class Trace {
  /** The `madeAt` of `reads`, when this trace was made or last renewed. */
  madeAt: number;

  constructor(
    readonly reads: ReadSet,
    /** The uncommitted writes of the enclosing transaction that the call read. */
    readonly uncommittedReads: readonly UncommittedRead[],
    readonly effects: Effects | null,
    /** Whether the call wrote at all, if only in a level that was undone. */
    readonly wrote: boolean,
    /** A bit for each `Reason`: something that the call did which must not happen twice, or cannot be checked. */
    readonly reasons = 0,
    /** The boxes that the call made. If 'made a box' is not among the reasons, all who repeat the call share them. */
    readonly made: readonly Made[] = NONE,
  ) {
    this.madeAt = reads.madeAt;
  }

  /** A trace that holds in no transaction. */
  static outdated(): Trace {
    return new Trace(ReadSet.outdated(), NONE, null, false);
  }

  /** Whether a commit has overwritten something that the call read. */
  get isObsolete(): boolean {
    return this.reads.obsolete || this.reads.madeAt !== this.madeAt;
  }

  /** For use outside any transaction: whether the trace is known to hold for the newest state. */
  isFresh(): boolean {
    return this.reads.madeAt === this.madeAt && this.reads.isFresh();
  }

  /** Reuses the trace for a new run, for which its read set has been renewed. */
  renewed(): this {
    this.madeAt = this.reads.madeAt;
    return this;
  }

  hasOnlyRead(): boolean {
    return this.effects === null && !this.wrote && this.reasons === 0 && this.made.length === 0;
  }

  /** Why the call cannot be repeated from this trace. */
  listReasons(): Reason[] {
    return reasonsIn(this.reasons);
  }

  /** Whether the call has queued a commute or added a hook. */
  holdsFunctions(): boolean {
    return this.effects !== null && this.effects.hooks.length + this.effects.commutes.length > 0;
  }

  /** Whether the call looked one of `objects` up in a local collection, which compares keys by identity. */
  looksUpAny(objects: ReadonlySet<object>): boolean {
    return this.reads.hasObjectKeys && probesOf([this.reads]).some(({ a }) => objects.has(a as object));
  }

  /** False if the trace holds functions or rests on uncommitted writes, which no other thread can have. */
  isPortable(): boolean {
    return this.uncommittedReads.length === 0 && !this.holdsFunctions() && !this.reads.isTentative;
  }

  /** Whether running the call in `transaction` would read just what it read before. */
  holdsIn(transaction: Transaction): boolean {
    const { reads } = this;
    if (this.wrote && transaction.writeBan !== null) return false;
    if (reads.store?.isClosed) reads.obsolete = true;
    if (this.isObsolete) return false;
    if (this.uncommittedReads.length > 0) {
      if (!this.uncommittedReadsHoldIn(transaction) || this.uncommittedReads.some(mayHaveChanged)) return false;
    }
    if (reads.size > 0) transaction.takeSnapshot();
    if (reads.store !== null && transaction.store === null) transaction.bind(reads.store);
    return reads.holds(transaction) && (this.hasOnlyRead() || this.isLiveIn(transaction));
  }

  /** False if a box that the call shares has been freed, or one that it writes. A new run might handle that error. */
  isLiveIn(transaction: Transaction): boolean {
    if (this.reasons === 0 && !this.made.every((box) => transaction.isLive(box as VBox))) return false;
    const { writes, commutes, edits } = this.effects ?? NO_EFFECTS;
    const isLive = ({ box }: { readonly box: VBox }): boolean => transaction.isLive(box);
    return (
      writes.every(isLive) &&
      commutes.every(isLive) &&
      edits.every(({ structure }) => transaction.isLive(structure.root))
    );
  }

  /** A copy that holds only until one of `boxes` is freed. The call has made those, and shares them with all who repeat it. */
  sharing(boxes: readonly Made[]): Trace {
    return boxes.length === 0 ? this : this.with(this.effects, 0, boxes);
  }

  /** What the call wrote to local boxes and collections, which hold the objects themselves. */
  localValues(): unknown[] {
    const { writes, edits } = this.effects ?? NO_EFFECTS;
    const values = writes.filter(({ box }) => box.store === null).map(({ stored }) => stored);
    for (const { structure, a, b } of edits) if (structure.root.store === null) values.push(a, b);
    return values;
  }

  /** A copy with `values` in place of `localValues()`. */
  withLocalValues(values: readonly unknown[]): Trace {
    if (this.effects === null) return this;
    let next = 0;
    const writes = this.effects.writes.map((write) =>
      write.box.store === null ? { box: write.box, stored: values[next++] } : write,
    );
    const edits = this.effects.edits.map((edit) =>
      edit.structure.root.store === null
        ? new Step(edit.operation, edit.structure, values[next++], values[next++])
        : edit,
    );
    return this.with({ ...this.effects, writes, edits }, this.reasons, this.made);
  }

  /** Whether `transaction` has the uncommitted writes that the call read. */
  uncommittedReadsHoldIn({ writes }: Transaction): boolean {
    for (const { box, stored } of this.uncommittedReads) {
      const slot = writes.find(box);
      if (slot < 0 || !Object.is(writes.values[slot], stored)) return false;
    }
    return true;
  }

  /** Counts the call's reads as reads of `transaction`, and of the recording that is open there. */
  joinReads(transaction: Transaction): void {
    transaction.logReadSet(this.reads);
    this.joinUncommittedReads(transaction);
  }

  joinUncommittedReads(transaction: Transaction): void {
    if (transaction.tracing.recorder === null) return;
    for (const { box } of this.uncommittedReads)
      transaction.tracing.recorder.noteOwnRead(box, transaction.writes.find(box));
  }

  /** Does in `transaction` what the call did, all of it or nothing. */
  replayEffects(transaction: Transaction): void {
    if (this.wrote) transaction.tracing.writeCount++;
    transaction.tracing.reasons |= this.reasons;
    if (this.reasons !== 0 && this.made.length > 0) transaction.tracing.recorder?.noteMade(this.made);
    if (this.effects === null) return;
    const { changeCount } = transaction;
    const outerStart = transaction.writes.openLevel();
    try {
      for (const { box, stored } of this.effects.writes) {
        const isNew = this.reasons !== 0 && box.store !== null && box.cell === View.UnbornCell;
        if (isNew && transaction.writes.find(box) < 0) transaction.create(box, stored);
        else transaction.write(box, stored);
      }
      for (const { box, change } of this.effects.commutes) transaction.commute(box, change);
      for (const edit of this.effects.edits) runActive(transaction, () => makeEdit(transaction, edit));
    } catch (error) {
      transaction.markUncacheable('was refused');
      transaction.undoLevel(outerStart, transaction.hooks.length, changeCount);
      throw error;
    }
    transaction.writes.keepLevel(outerStart);
    for (const hook of this.effects.hooks) transaction.hooks.push(hook);
  }

  private with(effects: Effects | null, reasons: number, made: readonly Made[]): Trace {
    const trace = new Trace(this.reads, this.uncommittedReads, effects, this.wrote, reasons, made);
    trace.madeAt = this.madeAt;
    return trace;
  }
}

function mayHaveChanged({ box, stored, rewrites: count }: UncommittedRead): boolean {
  return count !== rewrites.count && box.store === null && typeof stored === 'object' && stored !== null;
}
