import { type Change, Commute, rewrites } from '../core/stored.js';
import { bitOf, type Made, type Recorder } from '../core/tracing.js';
import { NOT_TAKEN, type Transaction } from '../core/transaction.js';
import { BoxKind, type VBox } from '../core/vbox.js';
import { committedVersion, newMark } from '../core/versions/viewpoint.js';
import { shorten } from '../core/write-set.js';
import { Answers } from '../journal/answers.js';
import { journalIfAny, journalOf } from '../journal/journal.js';
import { logProbe } from '../journal/journaling.js';
import { Step } from '../journal/step.js';
import { allReads, boxesOf, nestedReadSetsOf, ownProbes, ownReads, probesOf } from './nested-reads.js';
import { Observations } from './observations.js';
import { ReadSet } from './read-set.js';
import { type Effects, NO_EFFECTS, NONE, Trace, type UncommittedRead, type Write } from './trace.js';

const PURE = new Trace(ReadSet.EMPTY, NONE, null, false);

/** What few recordings need. A deep recursion keeps a recording for each call, so every field of `Recording` counts. */
interface RareFields {
  readonly uncommittedReads: UncommittedRead[];
  readonly made: Made[];
}

const NO_RARE_FIELDS: RareFields = { uncommittedReads: [], made: [] };

/** A nesting level that notes what is read and done in it, from its construction until `keep` or `undo`. */
export class Recording implements Recorder {
  readonly outer: Recorder | null;
  readonly owner: object | null;
  private readonly baseline: Baseline;
  private readonly outerMark: number;
  private readonly firstRead: number;
  private readonly firstNestedReadSet: number;
  private readonly firstProbe: number;
  private rare: RareFields = NO_RARE_FIELDS;
  /** The nested read sets from `firstNestedReadSet` up to this index are those that `observe` leaves out. */
  private firstObservedNestedReadSet: number;

  /** If `writeBan` is given, writes are refused, and it ends the sentence of the error. */
  constructor(
    readonly transaction: Transaction,
    writeBan: string | null = null,
    owner: object | null = null,
  ) {
    this.outer = transaction.tracing.recorder;
    this.owner = owner ?? this.outer?.owner ?? null;
    journalIfAny(transaction)?.logOverwrites();
    this.baseline = baselineOf(transaction);
    transaction.writes.openLevel();
    this.outerMark = transaction.mark;
    this.firstRead = transaction.readCount;
    this.firstNestedReadSet = this.firstObservedNestedReadSet = transaction.tracing.nestedReadSets.length;
    this.firstProbe = journalIfAny(transaction)?.probes.length ?? 0;

    transaction.tracing.reasons = 0;
    transaction.tracing.recorder = this;
    transaction.mark = newMark();
    transaction.tracking = true;
    transaction.writeBan = writeBan ?? transaction.writeBan;
  }

  /** The trace of all that `transaction` has read so far. Null if it has done more than read, or has not logged every read. */
  static traceOfAll(transaction: Transaction): Trace | null {
    const { tracking, hasUnlistedReads, hooks } = transaction;
    const { recorder, writeCount, reasons } = transaction.tracing;
    const hasAllReads = tracking && !hasUnlistedReads && !journalIfAny(transaction)?.isIncomplete;
    if (recorder !== null || !hasAllReads || writeCount + hooks.length + reasons > 0) return null;
    const probes = ownProbes(transaction);
    const answers = probes.length === 0 ? null : Answers.of(probes, transaction, 0);
    const reads = ReadSet.of(ownReads(transaction), answers, [...nestedReadSetsOf(transaction)], transaction);
    return new Trace(reads, NONE, null, false);
  }

  /** Whether the call has only read so far. */
  hasOnlyRead(): boolean {
    const { hooks } = this.transaction;
    const { writeCount, reasons } = this.transaction.tracing;
    return writeCount === this.baseline.writesBefore && hooks.length === this.baseline.firstHook && reasons === 0;
  }

  noteMade(made: Made): void {
    this.ownRareFields().made.push(made);
  }

  noteOwnRead(box: VBox, visibleSlot: number): void {
    const { mark, writes } = this.transaction;
    // A commute makes the call uncacheable anyway. So only the value beneath it counts, whether written or committed.
    const slot = writes.beneathCommutes(visibleSlot);
    if (slot < 0 || slot >= this.baseline.firstSlot || box.mark === mark) return;
    const stored = writes.values[slot];
    box.mark = mark;
    this.ownRareFields().uncommittedReads.push({ box, stored, rewrites: rewrites.count });
  }

  /** Counts the reads of a nested call as reads of this recording, but leaves them out of `observe`. */
  joinUnobserved(trace: Trace): void {
    const { reads } = trace;
    trace.joinUncommittedReads(this.transaction);
    if (reads.size === 0) return;
    this.transaction.takeSnapshot();
    if (reads.store !== null) this.transaction.bind(reads.store);
    const nestedReadSets = nestedReadSetsOf(this.transaction);
    const at = this.firstObservedNestedReadSet++;
    nestedReadSets.push(at < nestedReadSets.length ? nestedReadSets[at] : reads);
    nestedReadSets[at] = reads;
  }

  /** The values that the call has read so far. */
  observe(): Observations {
    const { transaction } = this;
    transaction.tracing.dismissRecordings(this);
    const { reads, readCount } = transaction;
    const [journal, nestedReadSets] = [journalIfAny(transaction), nestedReadSetsOf(transaction)];
    const own = readCount === this.firstRead ? [] : reads.slice(this.firstRead, readCount);
    if (nestedReadSets.length === this.firstObservedNestedReadSet && journal === null)
      return Observations.of(own, this.rare.uncommittedReads, NONE, transaction);
    const inner = nestedReadSets.slice(this.firstObservedNestedReadSet);
    const boxes = inner.length === 0 ? own : [...new Set(boxesOf(inner, own))];
    const probes = [...(journal?.probes.slice(this.firstProbe) ?? NONE), ...probesOf(inner)];
    // If the call has read a collection's size after editing it, the size also depends on which of the edited keys were there.
    for (const { operation, structure, a } of boxes.some((box) => box.kind === BoxKind.SelfValidated)
      ? this.edits()
      : NONE) {
      if (operation.presence !== undefined) probes.push(new Step(operation.presence, structure, a, undefined));
    }
    return Observations.of(boxes, this.rare.uncommittedReads, probes, transaction, this.baseline.firstSlot);
  }

  /** The trace of what the call has read so far. Only for a call that `hasOnlyRead`. */
  traceSoFar(): Trace {
    const { transaction } = this;
    const boxes = transaction.reads.slice(this.firstRead, transaction.readCount);
    const probes = journalIfAny(transaction)?.probes.slice(this.firstProbe) ?? NONE;
    const answers = probes.length === 0 ? null : Answers.of(probes, transaction, this.baseline.firstSlot);
    const reads = ReadSet.of(boxes, answers, nestedReadSetsOf(transaction).slice(this.firstNestedReadSet), transaction);
    const { uncommittedReads } = this.rare;
    return reads.size + uncommittedReads.length === 0 ? PURE : new Trace(reads, [...uncommittedReads], null, false);
  }

  /** False if the call has already read something that `other` sees differently. */
  mayHoldIn(other: Transaction): boolean {
    const { transaction } = this;
    const { store } = transaction;
    if (transaction.localSnapshot === NOT_TAKEN) return true;
    if (!other.enter(store)) return false;
    other.takeSnapshot();
    const sameSnapshot = transaction.localSnapshot === other.localSnapshot && transaction.snapshot === other.snapshot;
    if (sameSnapshot && other.writes.count === 0) return true;
    const isSame = (box: VBox): boolean =>
      other.writes.find(box) < 0 && committedVersion(box, other) === committedVersion(box, transaction);
    return allReads(transaction).every(isSame);
  }

  /**
   * Ends the level, keeping its writes. The caller must join the trace's reads to the outer level. `stale` is the trace of
   * an earlier run that only read, and that nothing else holds. If this run has read the same, `stale` is renewed and
   * returned.
   */
  keep(stale: Trace | null = null): Trace {
    this.transaction.tracing.dismissRecordings(this);
    const trace = this.close(this.collectEffects(), true, stale);
    if (this.rare !== NO_RARE_FIELDS) this.passUncommittedReadsOn();
    this.transaction.writes.keepLevel(this.baseline.outerStart);
    return trace;
  }

  /** Ends the level, keeping its writes and not its reads. If it has edited a collection, the edit needs the reads, so they stay. */
  forgetReads(): void {
    const { transaction } = this;
    transaction.tracing.dismissRecordings(this);
    const written = transaction.writes.boxes.slice(this.baseline.firstSlot, transaction.writes.count);
    if (written.some((box) => box.kind === BoxKind.Node || box.kind === BoxKind.SelfValidated)) {
      this.dismiss();
      return;
    }
    // A memo may ignore changes to what was read here, but must not keep a value that was never committed.
    if (this.close(null).reads.isTentative || this.rare.uncommittedReads.length > 0)
      transaction.markUncacheable('read a pending write untracked');
    transaction.writes.keepLevel(this.baseline.outerStart);
  }

  /** Ends the level, and moves its writes out of the write set into the trace. */
  extract(mayBeCached: boolean): Trace {
    this.transaction.tracing.dismissRecordings(this);
    const trace = this.close(this.collectEffects(), mayBeCached);
    this.transaction.writes.undoLevel(this.baseline.outerStart);
    return trace;
  }

  /** Ends the level as a throw does: its writes are dropped, and its reads still count. */
  undo(): Trace {
    const { transaction } = this;
    transaction.tracing.dismissRecordings(this);
    transaction.undoLevel(this.baseline.outerStart, this.baseline.firstHook, this.baseline.firstEdit);
    const hooks = transaction.hooks.slice(this.baseline.firstHook);
    const trace = this.close(hooks.length === 0 ? null : { ...NO_EFFECTS, hooks });
    trace.joinReads(transaction);
    return trace;
  }

  /** Ends the level, and drops its reads, writes and hooks. */
  discard(): void {
    const { transaction } = this;
    transaction.tracing.dismissRecordings(this);
    shorten(transaction.hooks, this.baseline.firstHook);
    transaction.undoLevel(this.baseline.outerStart, this.baseline.firstHook, this.baseline.firstEdit);
    transaction.truncateReads(this.firstRead);
    shorten(transaction.tracing.nestedReadSets, this.firstNestedReadSet);
    if (transaction.collections !== null) shorten(journalOf(transaction).probes, this.firstProbe);
    transaction.tracing.reasons = 0;
    this.leave();
  }

  /** If making boxes is the only reason why the call cannot be repeated, undoes its effects and returns them with those boxes. */
  takeCreations(): { readonly made: Set<VBox>; readonly effects: Effects; readonly firstHook: number } | null {
    const { transaction } = this;
    transaction.tracing.dismissRecordings(this);
    if (transaction.tracing.reasons !== bitOf('made a box')) return null;
    const reached = new Set<Made>(this.rare.made);
    for (const item of reached) if (Array.isArray(item)) for (const inner of item) reached.add(inner);
    const made = new Set([...reached].filter((item): item is VBox => !Array.isArray(item)));
    const effects = this.collectEffects() ?? NO_EFFECTS;
    transaction.undoLevel(this.baseline.outerStart, transaction.hooks.length, this.baseline.firstEdit);
    transaction.writes.openLevel();
    return { made, effects, firstHook: this.baseline.firstHook };
  }

  /** Takes some boxes out of the call's reads, and forgets what it has made. A call that repeats it finds them as they then are. */
  excludeBoxes(isExcluded: (box: VBox) => boolean): void {
    const { transaction } = this;
    const nestedReadSets = nestedReadSetsOf(transaction).splice(this.firstNestedReadSet);
    const boxes = boxesOf(nestedReadSets, transaction.reads.slice(this.firstRead, transaction.readCount));
    const probes = [
      ...(journalIfAny(transaction)?.probes.splice(this.firstProbe) ?? NONE),
      ...probesOf(nestedReadSets),
    ];
    transaction.truncateReads(this.firstRead);
    transaction.mark = newMark();
    for (const box of boxes) if (!isExcluded(box)) transaction.logRead(box);
    for (const probe of probes) if (!isExcluded(probe.structure.root)) logProbe(transaction, probe);
    this.rare = { uncommittedReads: this.rare.uncommittedReads, made: [] };
    this.firstObservedNestedReadSet = this.firstNestedReadSet;
    transaction.tracing.reasons = 0;
  }

  dismiss(): void {
    this.keep().joinReads(this.transaction);
  }

  /** Tells the outer recording of the uncommitted writes that were read, before this level's own writes hide those. */
  private passUncommittedReadsOn(): void {
    if (this.outer === null) return;
    const { writes } = this.transaction;
    for (const { box } of this.rare.uncommittedReads) {
      let slot = writes.find(box);
      while (slot >= this.baseline.firstSlot) slot = writes.shadowed[slot];
      this.outer.noteOwnRead(box, slot);
    }
  }

  private close(effects: Effects | null, mayBeCached = true, stale: Trace | null = null): Trace {
    const { transaction } = this;
    const reads = this.takeReads(mayBeCached, stale);
    const { reasons } = transaction.tracing;
    this.leave();
    // If making a box is not among the reasons, `made` has only the pages that the call's edits have split off.
    const made = reasons === 0 ? NONE : this.rare.made;
    if (made.length > 0) this.outer?.noteMade(made);

    const wrote = transaction.tracing.writeCount !== this.baseline.writesBefore;
    const { uncommittedReads } = this.rare;
    if (uncommittedReads.length === 0 && effects === null && !wrote && reasons === 0) {
      if (reads.size === 0) return PURE;
      if (reads === stale?.reads) return stale.renewed();
    }
    return new Trace(reads, uncommittedReads, effects, wrote, reasons, made);
  }

  private leave(): void {
    const { transaction } = this;
    transaction.tracing.recorder = this.outer;
    transaction.mark = this.outerMark;
    transaction.tracking = this.baseline.outerTracking;
    transaction.writeBan = this.baseline.outerBan;
    transaction.tracing.reasons |= this.baseline.outerReasons;
  }

  /** Moves this level's reads out of the transaction's logs, where one nested read set will stand for them. */
  private takeReads(mayBeCached: boolean, stale: Trace | null): ReadSet {
    const { transaction, firstRead, firstNestedReadSet } = this;
    const { reads, readCount } = transaction;
    const nestedReadSets = nestedReadSetsOf(transaction);
    const journal = journalIfAny(transaction);
    const probes = journal === null ? NONE : cutOff(journal.probes, this.firstProbe);
    if (readCount === firstRead && probes.length === 0 && nestedReadSets.length <= firstNestedReadSet + 1) {
      return nestedReadSets.length === firstNestedReadSet ? ReadSet.EMPTY : (nestedReadSets.pop() as ReadSet);
    }
    if (stale !== null && probes.length === 0 && stale.reads.renew(transaction, firstRead, firstNestedReadSet)) {
      transaction.truncateReads(firstRead);
      shorten(nestedReadSets, firstNestedReadSet);
      return stale.reads;
    }
    const boxes = readCount === firstRead ? NONE : reads.slice(firstRead, readCount);
    transaction.truncateReads(firstRead);
    // The answers are taken from before the call's own edits, since a later caller is compared with that state.
    const answers = probes.length === 0 ? null : Answers.of(probes, transaction, this.baseline.firstSlot, mayBeCached);
    return ReadSet.of(boxes, answers, distinct(cutOff(nestedReadSets, firstNestedReadSet)), transaction);
  }

  private ownRareFields(): RareFields {
    if (this.rare === NO_RARE_FIELDS) this.rare = { uncommittedReads: [], made: [] };
    return this.rare;
  }

  private edits(): readonly Step[] {
    return journalIfAny(this.transaction)?.edits.slice(this.baseline.firstEdit) ?? NONE;
  }

  private collectEffects(): Effects | null {
    const { writes: log, hooks } = this.transaction;
    if (log.count === this.baseline.firstSlot && hooks.length === this.baseline.firstHook) return null;
    const writes: Write[] = [];
    const commutes: { box: VBox; change: Change }[] = [];
    for (let slot = this.baseline.firstSlot; slot < log.count; slot++) {
      const box = log.boxes[slot];
      if (box.kind === BoxKind.SelfValidated) continue;
      const stored = log.values[slot];
      const hidden = log.shadowed[slot] < 0 ? null : log.values[log.shadowed[slot]];
      if (stored instanceof Commute) for (const change of stored.since(hidden)) commutes.push({ box, change });
      else writes.push({ box, stored });
    }
    return { writes, commutes, edits: this.edits(), hooks: hooks.slice(this.baseline.firstHook) };
  }
}

function cutOff<T>(items: T[], from: number): readonly T[] {
  if (items.length <= from) return NONE;
  const rest = items.slice(from);
  shorten(items, from);
  return rest;
}

function distinct(sets: readonly ReadSet[]): readonly ReadSet[] {
  const mark = newMark();
  let isDistinct = true;
  for (const set of sets) {
    isDistinct &&= set.mark !== mark;
    set.mark = mark;
  }
  return isDistinct ? sets : [...new Set(sets)];
}

/**
 * Where a transaction stood when a recording began, in all that reading does not change.
 * Recordings with only reads between them share one, which keeps the frames of a deep recursion small.
 */
class Baseline {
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
function baselineOf(transaction: Transaction): Baseline {
  if (last === null || !last.describes(transaction)) last = new Baseline(transaction);
  return last;
}
