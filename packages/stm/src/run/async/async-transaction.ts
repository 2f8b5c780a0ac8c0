import { type Ambient, Origin, runWithin } from '../../core/context.js';
import type { Hook } from '../../core/hooks.js';
import type { Deadline } from '../../core/limits/deadline.js';
import type { WaitLimits } from '../../core/limits/wait-limits.js';
import { isAsyncFunction, isThenable } from '../../core/nesting.js';
import { runRollbackHooks } from '../../core/run-hooks.js';
import { Commute } from '../../core/stored.js';
import { NOT_TAKEN, Transaction } from '../../core/transaction.js';
import { BoxKind, type VBox } from '../../core/vbox.js';
import { Snapshots } from '../../core/versions/snapshots.js';
import { newMark } from '../../core/versions/viewpoint.js';
import { type Extent, extentOf, shorten, WriteSet } from '../../core/write-set.js';
import { needsNode } from '../../errors.js';
import { journalIfAny } from '../../journal/journal.js';
import type { Step } from '../../journal/step.js';
import { IS_NODE } from '../../platform.js';
import type { Interruption } from './interruption.js';
import { beganBefore, noteUndoing } from './lineage.js';
import { leftBehind, outlived } from './origin.js';

/** What a convoy keeps of a member's attempt. The reads are kept if the member's caller will get its result or error. */
export const enum Kept {
  Nothing,
  Reads,
  All,
}

/** An attempt that follows awaits. A nested asynchronous level is a fork: an attempt of its own on the same snapshot. */
export class AsyncTransaction extends Transaction implements Ambient {
  owner: object | null = null;
  /** Set on a fork that is to leave no context behind if it uses no box. */
  mayVanish = false;
  /** Set when a fork that `mayVanish` has ended without using a box. */
  isHarmless = false;
  /** Set once its commit is on its way to a database. For the work that it has left running, it has then ended. */
  isSent = false;
  /** For a nested level, the attempt or level around it. Once the level is kept, it is undone only with that one. */
  outer: AsyncTransaction | null = null;
  /** Settles when the last nested transaction that was started in it has ended. */
  lastNested: Promise<unknown> | null = null;
  /** The signal and timeout that can cut this attempt short, with the levels nested in it. */
  interruption: Interruption | null = null;
  /** While a fork has the write set, this attempt's part of it. */
  private loan: Extent | null = null;
  /** From its first fork on, the `writeCount` after its last write to each box, or to each key by its hash. */
  private writtenAt: Map<VBox | number, number> | null = null;
  /** For each collection, by its root: the `writeCount` at its last edit, and at its last edit of all keys. */
  private editedAt: Map<VBox, { any: number; all: number }> | null = null;
  /** How many levels its write set has open while its body awaits. */
  private ownDepth = 0;
  /** In a convoy's combined attempt, how long the logs were when they were last lent to a member. */
  private lent: Readonly<Record<'nestedReadSets' | 'probes' | 'found' | 'changes', number>> | null = null;
  private undoneAt = 0;
  private bodyRunning = false;
  private cutShortBy: { readonly reason: unknown } | null = null;

  private constructor(
    snapshots: Snapshots,
    writes: WriteSet,
    /** The origin of the code that started the transaction. */
    private readonly startedBy: Origin,
  ) {
    super(writes, true);
    this.snapshots = snapshots;
    this.inherited = writes.count;
  }

  /** A new attempt, on which `begin` must be called at once. If `isLate`, it takes its snapshot when it first uses a box. */
  static open(startedBy: Origin, isLate: boolean): AsyncTransaction {
    return new AsyncTransaction(new Snapshots(null, 0, isLate), new WriteSet(new Map()), startedBy);
  }

  /** A convoy's combined attempt. It runs no body, and collects the members' reads and writes for one commit. */
  static openCombined(): AsyncTransaction {
    return AsyncTransaction.open(Origin.Own, false);
  }

  override begin(isReadOnly: boolean, tracking: boolean, deadline: Deadline | null, waits: WaitLimits | null): void {
    super.begin(isReadOnly, tracking, deadline, waits);
    if (!this.snapshots?.isTaken) this.localSnapshot = NOT_TAKEN;
  }

  get isUnused(): boolean {
    return (
      this.readCount + this.tracing.nestedReadSets.length + this.tracing.writeCount === 0 && this.collections === null
    );
  }

  /** Calls `look`, which logs no read if it gives null. A snapshot that was taken only for that is given up again. */
  glance<T>(look: () => T | null): T | null {
    const snapshots = this.snapshots as Snapshots;
    const seen = snapshots.glance(look);
    if (snapshots.isTaken) return seen;
    this.localSnapshot = NOT_TAKEN;
    this.store = null;
    return seen;
  }

  /** Starts an attempt that sees this one's writes as they are now. It borrows them if it can, to save a copy. */
  fork(): AsyncTransaction {
    this.resume();
    const extent = extentOf(this.writes);
    // A synchronous level that is still open will close itself in the write set that it began with.
    if (extent.depth === this.ownDepth) this.loan = extent;
    const writes = this.loan === null ? this.writes.copy(extent) : this.writes;
    const fork = new AsyncTransaction((this.snapshots as Snapshots).retain(), writes, this.startedBy);
    fork.ownDepth = extent.depth + 1;
    fork.begin(false, true, this.deadline, this.waitLimits());
    fork.localSnapshot = this.localSnapshot;
    fork.writeBan = this.writeBan;
    fork.owner = this.owner;
    this.writtenAt ??= new Map();
    this.editedAt ??= new Map();
    return fork;
  }

  /** Ends a fork, and gives back the write set, which must be as the fork got it, if it is still borrowed. */
  endFork(parent: AsyncTransaction): void {
    if (parent.loan !== null && parent.writes === this.writes) parent.loan = null;
    this.writes = new WriteSet(null);
    this.end();
  }

  /** Starts a member's attempt on the logs of this combined one, which must not be used until `takeBack`. */
  lend(startedBy: Origin, deadline: Deadline | null): AsyncTransaction {
    const next = new AsyncTransaction(this.snapshots as Snapshots, this.writes, startedBy);
    next.begin(false, true, deadline, null);
    next.takeOver(this);
    const journal = journalIfAny(next)?.logOverwrites();
    this.lent = {
      nestedReadSets: next.tracing.nestedReadSets.length,
      probes: journal?.probes.length ?? 0,
      found: journal?.found.length ?? 0,
      changes: next.changeCount,
    };
    // Unlike a fork's, a member's level is folded into the others, and not replayed.
    next.inherited = 0;
    next.ownDepth = 1;
    next.writes.openLevel();
    return next;
  }

  /** Takes the logs back from a member's attempt, without its hooks. Returns whether writes of that member are kept. */
  takeBack(attempt: AsyncTransaction, kept: Kept): boolean {
    const { nestedReadSets, probes, found, changes } = this.lent as NonNullable<typeof this.lent>;
    attempt.endLoan();
    attempt.tracing.dismissRecordings(null);
    journalIfAny(attempt)?.cursors?.outlive();
    const { writes } = attempt;
    const hasWritten = kept === Kept.All && writes.count > writes.levelStart;
    if (hasWritten) writes.keepLevel(0);
    else attempt.undoLevel(0, attempt.hooks.length, changes);
    if (kept === Kept.Nothing) {
      attempt.truncateReads(this.readCount);
      attempt.mark = newMark();
      shorten(attempt.tracing.nestedReadSets, nestedReadSets);
      shorten(journalIfAny(attempt)?.probes ?? [], probes);
      shorten(journalIfAny(attempt)?.found ?? [], found);
    }
    this.takeOver(attempt);
    attempt.writes = new WriteSet(null);
    attempt.reads = [];
    attempt.readCount = 0;
    attempt.snapshots = attempt.store = attempt.collections = null;
    return hasWritten;
  }

  /** Takes the logs back from a member that is still running. Its attempt goes on with a copy, and must not commit. */
  cutLoose(attempt: AsyncTransaction): void {
    attempt.endLoan();
    const writes = attempt.writes.copy(attempt.writes);
    this.takeBack(attempt, Kept.Nothing);
    attempt.writes = writes;
    attempt.snapshots = (this.snapshots as Snapshots).retain();
    attempt.store = this.store;
    attempt.mark = newMark();
  }

  /** Runs the commutes of earlier members that this member's writes would replace, since they may throw. */
  readReplacedCommutes(): void {
    const { boxes, values, shadowed, levelStart, count } = this.writes;
    for (let slot = levelStart; slot < count && this.hasCommutes; slot++) {
      const hidden = shadowed[slot];
      if (hidden < 0 || boxes[slot].kind === BoxKind.SelfValidated || values[slot] instanceof Commute) continue;
      if (values[hidden] instanceof Commute) this.readOwn(boxes[slot], hidden);
    }
  }

  /** Whether the innermost level has written a local box. */
  get writesLocalBoxes(): boolean {
    const { boxes, levelStart, count } = this.writes;
    for (let slot = levelStart; slot < count; slot++) if (boxes[slot].store === null) return true;
    return false;
  }

  /** Whether this attempt has written `box` since a fork began, when its `writeCount` was `count`. */
  hasWrittenSince(box: VBox, count: number): boolean {
    return (this.writtenAt?.get(box) ?? 0) > count && this.writes.find(box) >= 0;
  }

  /** Like `hasWrittenSince`, for an edit that may change the answer to `probe`. */
  hasEditedSince(probe: Step, count: number): boolean {
    const edited = this.editedAt?.get(probe.structure.root);
    if (edited === undefined || edited.any <= count) return false;
    const hash = probe.hash();
    return hash === null || edited.all > count || (this.writtenAt?.get(hash) ?? 0) > count;
  }

  override get isWatched(): boolean {
    return this.editedAt !== null || super.isWatched;
  }

  override noteChange(step: Step): void {
    const { editedAt } = this;
    const { writeCount } = this.tracing;
    if (editedAt === null) return;
    const [{ root }, hash] = [step.structure, step.hash()];
    editedAt.set(root, { any: writeCount, all: hash === null ? writeCount : (editedAt.get(root)?.all ?? 0) });
    if (hash !== null) this.writtenAt?.set(hash, writeCount);
  }

  resume(): this | null {
    if (this.hasEnded) {
      if (this.cutShortBy !== null && this.bodyRunning) throw this.cutShortBy.reason;
      return null;
    }
    if (this.loan !== null) this.endLoan();
    return this;
  }

  /**
   * A harmless fork leaves no context behind. But a memoized call that was not cached has its caller as `outer`, and gets
   * its context back if the caller is undone, since the caller's next attempt would start the same work again.
   */
  get hasVanished(): boolean {
    return this.isHarmless && this.timeUndone() === 0;
  }

  get hasEnded(): boolean {
    return this.snapshots === null || this.isSent;
  }

  /** From now on, the work that it has started must not commit. */
  markUndone(): void {
    this.undoneAt = noteUndoing();
  }

  /** When this level, or one around it, was undone, on the clock of lineage.ts. 0 if none was. */
  timeUndone(): number {
    let level: AsyncTransaction = this;
    while (level.undoneAt === 0 && level.outer !== null) level = level.outer;
    return level.undoneAt;
  }

  origin(): Origin {
    const time = this.timeUndone();
    if (time === 0) return this.hasEnded ? Origin.Own : this.startedBy;
    return !this.hasEnded || beganBefore(time) ? Origin.Undone : Origin.Doubtful;
  }

  refusal(): Error {
    return this.origin() === Origin.Undone ? leftBehind() : outlived();
  }

  /** Runs a body, and returns a promise only if that returns something to await. */
  run<T>(body: () => T | PromiseLike<T>): T | Promise<T> {
    const outcome = this.runFreely(body);
    if (this.interruption === null || !(outcome instanceof Promise)) return outcome;
    // If the attempt is cut short, the rest of its body can no longer use boxes at all.
    this.bodyRunning = true;
    const finished = outcome.finally(() => {
      this.bodyRunning = false;
    });
    return this.interruption.race(finished, (reason) => {
      this.cutShortBy = { reason };
    });
  }

  /** Runs the `beforeCommit` hooks, including any that they add. Returns a promise only if a hook does. */
  runBeforeCommit(first = 0): Promise<unknown> | null {
    for (let index = first; index < this.hooks.length && !this.mustRunAgain; index++) {
      const { run, due } = this.hooks[index];
      const checked = due === 'beforeCommit' ? this.run(run) : null;
      if (checked instanceof Promise) return checked.then(() => this.runBeforeCommit(index + 1));
    }
    return null;
  }

  /** Ends an attempt that has not committed. */
  undo(): void {
    if (!this.snapshots?.isLate || !this.isUnused) this.markUndone();
    runRollbackHooks(this.end() ?? []);
  }

  override end(): Hook[] | null {
    if (this.loan !== null) this.writes = new WriteSet(null);
    this.loan = this.lastNested = this.interruption = this.writtenAt = this.editedAt = null;
    return super.end();
  }

  protected override put(box: VBox, slot: number, stored: unknown): void {
    this.writtenAt?.set(box, this.tracing.writeCount + 1);
    super.put(box, slot, stored);
  }

  /** Takes a copy of the write set if a fork has borrowed it, because code of this level is running beside the fork. */
  private endLoan(): void {
    if (this.loan !== null) this.writes = this.writes.copy(this.loan);
    this.loan = null;
  }

  private takeOver(other: AsyncTransaction): void {
    this.localSnapshot = other.localSnapshot;
    this.store = other.store;
    this.snapshot = other.snapshot;
    this.mark = other.mark;
    this.reads = other.reads;
    this.readCount = other.readCount;
    this.writes = other.writes;
    this.hasCommutes = other.hasCommutes;
    [this.tracing.nestedReadSets, other.tracing.nestedReadSets] = [
      other.tracing.nestedReadSets,
      this.tracing.nestedReadSets,
    ];
    this.tracing.endEpoch();
    journalIfAny(other)?.passTo(this);
  }

  private runFreely<T>(body: () => T | PromiseLike<T>): T | Promise<T> {
    const outcome = runWithin(this, IS_NODE ? body : () => withoutAwaits(body));
    if (outcome instanceof Promise || !isThenable(outcome)) return outcome as T | Promise<T>;
    // A lazy thenable, such as a query builder, does its work in `then`.
    return runWithin(this, () => Promise.resolve(outcome as PromiseLike<T>));
  }
}

/** A browser cannot tell which transaction goes on after an await. */
function withoutAwaits<T>(body: () => T): T {
  if (!isAsyncFunction(body)) {
    const outcome = body();
    if (!isThenable(outcome)) return outcome;
  }
  throw awaitsNeedNode();
}

export function awaitsNeedNode(): Error {
  return needsNode(
    'A transaction that awaits',
    'Await first, and then use the boxes in atomic() or memo(). To wait with retry(), give atomicAsync() a synchronous body',
  );
}
