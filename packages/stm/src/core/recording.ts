import type { Hook } from './hooks.js';
import { newMark, ReadSet } from './read-set.js';
import { type Change, Commute } from './stored.js';
import type { Recorder, Transaction } from './transaction.js';
import { type VBox, View } from './vbox.js';

export interface Write {
  readonly box: VBox;
  readonly stored: unknown;
}

/** What a call did besides returning. */
export interface Effects {
  readonly writes: readonly Write[];
  readonly commutes: readonly { readonly box: VBox; readonly change: Change }[];
  readonly hooks: readonly Hook[];
}

const NONE: readonly never[] = [];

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

  /** Whether running the call in `transaction` would read just what it read before. */
  holdsIn(transaction: Transaction): boolean {
    if (this.wrote && transaction.writeBan !== null) return false;
    const { reads } = this;
    if (reads.obsolete) return false;
    const { writes } = transaction;
    for (const { box, stored } of this.assumptions) {
      const slot = writes.find(box);
      if (slot < 0 || !Object.is(writes.values[slot], stored)) return false;
    }
    if (reads.store !== null && transaction.store === null) transaction.bind(reads.store);
    return reads.holds(transaction);
  }

  /** Counts its reads as reads of `transaction`, and of the recording that is open there. */
  joinReads(transaction: Transaction): void {
    transaction.logReadSet(this.reads);
    if (transaction.recorder === null) return;
    for (const { box } of this.assumptions) transaction.recorder.noteOwnRead(box, transaction.writes.find(box));
  }

  /** Does in `transaction` what the call did, all of it or nothing. */
  replayEffects(transaction: Transaction): void {
    if (this.wrote) transaction.writeCount++;
    if (!this.repeatable) transaction.taints++;
    if (this.effects === null) return;
    const outerStart = transaction.writes.openLevel();
    try {
      for (const { box, stored } of this.effects.writes) {
        const isNew = !this.repeatable && box.store !== null && box.cell === View.UnbornCell;
        if (isNew && transaction.writes.find(box) < 0) transaction.create(box, stored);
        else transaction.write(box, stored);
      }
      for (const { box, change } of this.effects.commutes) transaction.commute(box, change);
    } catch (error) {
      transaction.taints++;
      transaction.undoLevel(outerStart, transaction.hooks.length);
      throw error;
    }
    transaction.writes.keepLevel(outerStart);
    for (const hook of this.effects.hooks) transaction.hooks.push(hook);
  }
}

const PURE = new Trace(ReadSet.EMPTY, NONE, null, false, true);

/** A nesting level that notes what is read and done in it, from its construction until `keep` or `undo`. */
export class Recording implements Recorder {
  private readonly outer: Recorder | null;
  private readonly outerStart: number;
  private readonly outerMark: number;
  private readonly outerTracking: boolean;
  private readonly outerBan: string | null;
  private readonly firstSlot: number;
  private readonly firstRead: number;
  private readonly firstEdge: number;
  private readonly firstHook: number;
  private readonly writesBefore: number;
  private readonly taintsBefore: number;
  private assumptions: Write[] | null = null;

  /** `writeBan`, if given, forbids writes and ends the sentence that says so. */
  constructor(
    readonly transaction: Transaction,
    writeBan: string | null = null,
  ) {
    this.outer = transaction.recorder;
    this.outerStart = transaction.writes.openLevel();
    this.outerMark = transaction.mark;
    this.outerTracking = transaction.tracking;
    this.outerBan = transaction.writeBan;
    this.firstSlot = transaction.writes.count;
    this.firstRead = transaction.readCount;
    this.firstEdge = transaction.edges.length;
    this.firstHook = transaction.hooks.length;
    this.writesBefore = transaction.writeCount;
    this.taintsBefore = transaction.taints;

    transaction.recorder = this;
    transaction.mark = newMark();
    transaction.tracking = true;
    transaction.writeBan = writeBan ?? transaction.writeBan;
  }

  /** Whether the call has only read so far. */
  isQuiet(): boolean {
    const { writeCount, hooks, taints } = this.transaction;
    return writeCount === this.writesBefore && hooks.length === this.firstHook && taints === this.taintsBefore;
  }

  noteOwnRead(box: VBox, slot: number): void {
    const { mark, writes } = this.transaction;
    if (slot < 0 || slot >= this.firstSlot || box.mark === mark) return;
    const stored = writes.values[slot];
    if (stored instanceof Commute) return; // The transaction logs the read underneath, and the call is tainted.
    box.mark = mark;
    this.assumptions ??= [];
    this.assumptions.push({ box, stored });
  }

  /** Ends the level, keeping its writes. */
  keep(): Trace {
    this.transaction.dismissRecordings(this);
    const trace = this.close(this.collectEffects());
    this.transaction.writes.keepLevel(this.outerStart);
    trace.joinReads(this.transaction);
    return trace;
  }

  /** Ends the level, and moves its writes out of the write set into the trace. */
  extract(): Trace {
    this.transaction.dismissRecordings(this);
    const trace = this.close(this.collectEffects());
    this.transaction.writes.undoLevel(this.outerStart);
    return trace;
  }

  /** Ends the level as a throw does: its writes are dropped, and its reads still count. */
  undo(): Trace {
    const { transaction } = this;
    transaction.dismissRecordings(this);
    transaction.undoLevel(this.outerStart, this.firstHook);
    const hooks = transaction.hooks.slice(this.firstHook);
    const trace = this.close(hooks.length === 0 ? null : { writes: NONE, commutes: NONE, hooks });
    trace.joinReads(transaction);
    return trace;
  }

  /** Ends the level as if the call had only been looked at: nothing but its reads remains. */
  discard(): void {
    this.transaction.dismissRecordings(this);
    this.transaction.hooks.length = this.firstHook;
    this.undo();
  }

  dismiss(): void {
    this.keep();
  }

  private close(effects: Effects | null): Trace {
    const { transaction } = this;
    const reads = this.takeReads();
    transaction.recorder = this.outer;
    transaction.mark = this.outerMark;
    transaction.tracking = this.outerTracking;
    transaction.writeBan = this.outerBan;

    const wrote = transaction.writeCount !== this.writesBefore;
    const repeatable = transaction.taints === this.taintsBefore;
    if (reads.size === 0 && this.assumptions === null && effects === null && !wrote && repeatable) return PURE;
    return new Trace(reads, this.assumptions ?? NONE, effects, wrote, repeatable);
  }

  /** Moves this level's reads out of the transaction's logs, where one edge will stand for them. */
  private takeReads(): ReadSet {
    const { transaction, firstRead, firstEdge } = this;
    const { reads, readCount, edges } = transaction;
    if (readCount === firstRead && edges.length === firstEdge) return ReadSet.EMPTY;
    const boxes = readCount === firstRead ? NONE : reads.slice(firstRead, readCount);
    transaction.truncateReads(firstRead);
    return ReadSet.of(boxes, edges.length === firstEdge ? NONE : distinct(edges.splice(firstEdge)), transaction);
  }

  private collectEffects(): Effects | null {
    const { writes: log, hooks } = this.transaction;
    if (log.count === this.firstSlot && hooks.length === this.firstHook) return null;
    const writes: Write[] = [];
    const commutes: { box: VBox; change: Change }[] = [];
    for (let slot = this.firstSlot; slot < log.count; slot++) {
      const box = log.boxes[slot];
      const stored = log.values[slot];
      const hidden = log.shadowed[slot] < 0 ? null : log.values[log.shadowed[slot]];
      if (stored instanceof Commute) for (const change of stored.since(hidden)) commutes.push({ box, change });
      else writes.push({ box, stored });
    }
    return { writes, commutes, hooks: hooks.slice(this.firstHook) };
  }
}

function distinct(sets: ReadSet[]): ReadSet[] {
  const mark = newMark();
  let kept = 0;
  for (const set of sets) {
    if (set.mark !== mark) sets[kept++] = set;
    set.mark = mark;
  }
  if (kept < sets.length) sets.length = kept;
  return sets;
}
