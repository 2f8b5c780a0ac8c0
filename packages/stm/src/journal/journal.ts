// An attempt reads and writes a collection's pages like any boxes, and beside that keeps a journal of what it meant.
// If a page has changed by its commit, that is no conflict unless one of its probes now has another answer. Its edits
// are then made again, on the newest pages.

import type { CollectionLog } from '../core/collection-log.js';
import { runActive, type Transaction } from '../core/transaction.js';
import { BoxKind, type VBox } from '../core/vbox.js';
import { hasChanged, type Moment, newest, newMark } from '../core/versions/viewpoint.js';
import { REUSE_LIMIT, shorten } from '../core/write-set.js';
import { StmError } from '../errors.js';
import { findChanged } from './answers.js';
import { isRemoved, placeOf, presenceProbeFor, probeFor, storedIn } from './entries.js';
import { OpenCursors } from './open-cursors.js';
import { type History, type Place, Step, type Structure } from './step.js';

/** An attempt with more steps than this gives its journal up, and conflicts by page. */
const MAX_STEPS = 1 << 17;

/** A thread-local entry, which must hear when an attempt that has inserted or removed it ends. */
interface TouchedEntry {
  /** If `hasOpenLevels`, a fork that is still running may see the entry. */
  afterInserting(hasOpenLevels: boolean): void;
  afterRemoving(): void;
}

let spare: Journal | null = null;

export function journalOf(transaction: Transaction): Journal {
  return journalIfAny(transaction) ?? Journal.begin(transaction);
}

export function journalIfAny({ collections }: Transaction): Journal | null {
  return collections as Journal | null;
}

/** All the edits that `transaction` has made to collections. */
export function editsOf(transaction: Transaction): readonly Step[] {
  return journalIfAny(transaction)?.logOverwrites().edits ?? [];
}

export class Journal implements CollectionLog {
  /** The probes that no recording has taken over. */
  readonly probes: Step[] = [];
  /** The entries of which the attempt knows that they are there. Only a removal changes that, so they need no probes. */
  readonly found: VBox[] = [];
  /** While this is empty, an overwrite of an entry is only in the write set. `logOverwrites` turns those into edits. */
  readonly edits: Step[] = [];
  /** Whether the write set may have overwrites that are not in `edits`. */
  hasOverwrites = false;
  /** The committed pages that the probes and edits have read. */
  pages: VBox[] = [];
  /** Null until an iterator is opened. */
  cursors: OpenCursors | null = null;
  /** The thread-local entries that the edits have made, and those that they have removed. */
  readonly made: TouchedEntry[] = [];
  readonly removed: TouchedEntry[] = [];
  /** The probe that the last validation found changed. */
  changedProbe: Step | null = null;
  /** Whether `trim` has dropped steps. */
  isIncomplete = false;
  /** The collections that edits which are not in `edits` have changed. One may be there twice. */
  private readonly changed: Structure[] = [];
  /** Set by a validation that found changed pages and the same answers: the state to make the edits again in. */
  private rebaseOn: Moment | null = null;
  /** The state that `pages` are from, once that is not the snapshot. */
  private base: Moment | null = null;
  /** Where the first edits, which `logOverwrites` has made, are in the write set. */
  private readonly overwrittenSlots: number[] = [];
  private mark = 0;

  private constructor(private attempt: Transaction) {}

  static begin(attempt: Transaction): Journal {
    const journal = spare ?? new Journal(attempt);
    spare = null;
    journal.attempt = attempt;
    journal.mark = newMark();
    attempt.collections = journal;
    return journal;
  }

  get size(): number {
    return this.pages.length + this.found.length;
  }

  get changeCount(): number {
    return this.edits.length;
  }

  get hasEdits(): boolean {
    return this.edits.length > 0 || this.isIncomplete;
  }

  get needsRedoing(): boolean {
    return this.rebaseOn !== null;
  }

  /** Hands the journal to an attempt that goes on where the present one has left off. */
  passTo(attempt: Transaction): void {
    this.attempt = attempt;
    attempt.collections = this;
  }

  hasLogged(page: VBox): boolean {
    return page.mark === this.mark;
  }

  logPage(page: VBox): void {
    if (this.hasLogged(page)) return;
    page.mark = this.mark;
    this.pages.push(page);
  }

  /** Adds to `edits` the overwrites that are only in the write set. */
  logOverwrites(): this {
    if (!this.hasOverwrites) return this;
    const { boxes, values, count } = this.attempt.writes;
    for (let slot = 0; slot < count; slot++) {
      const place = placeOf(boxes[slot]);
      if (place === null) continue;
      this.edits.push(new Step(place.operations.set, place.structure, place.key, storedIn(boxes[slot], values[slot])));
      this.logPage(boxes[slot]);
      this.overwrittenSlots.push(slot);
    }
    this.hasOverwrites = false;
    return this;
  }

  noteChanged(structure: Structure): void {
    if (this.changed.at(-1) !== structure) this.changed.push(structure);
  }

  openCursors(): OpenCursors {
    this.cursors ??= new OpenCursors();
    return this.cursors;
  }

  /** An open cursor may yet give any entry, from pages that are not known. */
  openProbes(): Step[] {
    return this.cursors?.probes() ?? [];
  }

  /** Gives the steps up if they are too many. No recording may be open. */
  trim(): void {
    if (this.probes.length + this.edits.length < (this.isIncomplete ? 1024 : MAX_STEPS)) return;
    this.logOverwrites();
    this.isIncomplete = true;
    for (const structure of new Set(this.edits.map((edit) => edit.structure))) this.noteChanged(structure);
    this.probes.length = this.edits.length = this.overwrittenSlots.length = 0;
  }

  undoTo(changeCount: number): void {
    const { overwrittenSlots: slots } = this;
    // If the level began before the overwrites were logged, those of outer levels must stay.
    while (changeCount < slots.length && slots[slots.length - 1] >= this.attempt.writes.levelStart) slots.pop();
    shorten(this.edits, Math.max(changeCount, slots.length));
  }

  conflictOver(box: VBox, latest: number): VBox | null {
    const place = placeOf(box);
    return place === null ? box : this.findChangedAmong([probeFor(place)], latest);
  }

  findChangedAnswer(latest: number): VBox | null {
    // Overwriting a key that has gone is an insert, and so takes an edit.
    if (this.hasOverwrites && this.overwritesRemoved(latest)) this.logOverwrites();
    const removal = this.findRemoval(latest);
    if (removal !== null) return removal;
    const page = this.findChangedPage(latest);
    if (this.isIncomplete) return page ?? this.findChangedAmong(this.openProbes(), latest);
    const isSettled = page === null && this.base === null && this.cursors?.isEmpty !== false;
    return isSettled ? null : this.findChangedAmong(this.probes, latest);
  }

  /** The root of a collection in which one of `probes` has another answer at version `latest`. */
  findChangedAmong(probes: readonly Step[], latest: number): VBox | null {
    const { attempt } = this;
    this.changedProbe =
      probes.length === 0 ? null : (findChanged(probes, attempt, newest(attempt.store, latest)) ?? null);
    return this.changedProbe?.structure.root ?? null;
  }

  findOutdatedChange(latest: number): VBox | null {
    const page = this.edits.length === 0 ? null : this.findChangedPage(latest);
    if (page !== null) this.rebaseOn = newest(this.attempt.store, latest);
    return page;
  }

  redo(): VBox | null {
    const { attempt, edits } = this;
    const { localSnapshot, snapshot } = attempt;
    const base = this.rebaseOn as Moment;
    this.rebaseOn = null;
    this.pages = [];
    this.mark = newMark();
    this.base = base;
    // An exclusive attempt may not have logged its local edits, and nothing has changed under those.
    const isRedone = ({ store }: VBox): boolean => store !== null || !attempt.isExclusive;
    attempt.writes.dropAll((box) => box.kind === BoxKind.SelfValidated && isRedone(box));
    // Only the edits see the newer state. The attempt's reads are still validated against its own.
    attempt.localSnapshot = base.localSnapshot;
    attempt.snapshot = base.snapshot;
    let index = 0;
    try {
      runActive(attempt, () => {
        for (; index < edits.length; index++) if (isRedone(edits[index].structure.root)) edits[index].run();
      });
      return null;
    } catch (error) {
      if (error instanceof StmError) return edits[index].structure.root;
      throw error;
    } finally {
      attempt.localSnapshot = localSnapshot;
      attempt.snapshot = snapshot;
    }
  }

  beforeLocalCommit(): void {
    this.cursors?.outlive();
    const histories = this.historiesToTell();
    if (histories !== null) for (const history of histories) history.note(this.attempt.writes);
  }

  end(): void {
    const { probes, edits, made, removed } = this;
    this.cursors?.outlive();
    shorten(this.found, 0);
    const isReusable = probes.length + edits.length + made.length + removed.length + this.pages.length <= REUSE_LIMIT;
    while (made.length > 0) made.pop()?.afterInserting(this.attempt.snapshots?.isShared === true);
    while (removed.length > 0) removed.pop()?.afterRemoving();
    if (!isReusable) return;
    shorten(probes, 0);
    shorten(edits, 0);
    shorten(this.overwrittenSlots, 0);
    shorten(this.pages, 0);
    shorten(this.changed, 0);
    this.hasOverwrites = this.isIncomplete = false;
    this.cursors = this.changedProbe = this.rebaseOn = this.base = null;
    spare = this;
  }

  /** The histories of the collections that the attempt has changed, or null if none has one. */
  private historiesToTell(): Set<History> | null {
    let histories: Set<History> | null = null;
    for (const structure of this.changed) histories = withHistory(histories, structure);
    for (const { structure } of this.edits) histories = withHistory(histories, structure);
    const { boxes, count } = this.attempt.writes;
    for (let slot = 0; slot < count && this.hasOverwrites; slot++)
      histories = withHistory(histories, placeOf(boxes[slot])?.structure);
    return histories;
  }

  /** The root of a collection that has lost a key which the attempt has found. The key may have been inserted again. */
  private findRemoval(latest: number): VBox | null {
    let probes: Step[] | null = null;
    for (const entry of this.found) {
      if (!isRemoved(entry, latest)) continue;
      probes ??= [];
      probes.push(presenceProbeFor(placeOf(entry) as Place));
    }
    return probes === null ? null : this.findChangedAmong(probes, latest);
  }

  private overwritesRemoved(latest: number): boolean {
    const { boxes, count } = this.attempt.writes;
    for (let slot = 0; slot < count; slot++)
      if (placeOf(boxes[slot]) !== null && isRemoved(boxes[slot], latest)) return true;
    return false;
  }

  private findChangedPage(latest: number): VBox | null {
    const since = this.base ?? this.attempt;
    for (const page of this.pages) if (hasChanged(page, since, latest)) return page;
    return null;
  }
}

function withHistory(histories: Set<History> | null, structure: Structure | undefined): Set<History> | null {
  return structure?.history ? (histories ?? new Set<History>()).add(structure.history) : histories;
}
