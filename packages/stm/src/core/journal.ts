// An attempt reads and writes a collection's pages like any boxes, and beside that keeps a journal of what it meant.
// If a page has changed by its commit, that is no conflict unless one of its probes now has another answer. Its edits
// are then made again, on the newest pages.

import { findChanged } from './answers.js';
import type { Step, Structure } from './step.js';
import type { VBox } from './vbox.js';
import { hasChanged, type Moment, newest, newMark, type Viewpoint } from './viewpoint.js';
import { REUSE_LIMIT, shorten, type WriteSet } from './write-set.js';

/** An attempt with more steps than this gives its journal up, and conflicts by page. */
const MAX_STEPS = 1 << 17;

/** Each open cursor has a copy of the attempt's writes, and nothing says when one is abandoned. */
const MAX_CURSORS = 128;

/** An iterator that has not read all the pages behind its probe. */
export interface OpenCursor {
  /** The probe that stands for all that it may give. */
  readonly whole: Step;
  /** Makes it do without the attempt. Comes before that gives up its snapshot. */
  outlive(): void;
  /** Lets go of the pages that it can load again. */
  forgetPages(): void;
}

export class Journal {
  /** Those that no recording has taken over. */
  readonly probes: Step[] = [];
  readonly edits: Step[] = [];
  /** The committed pages that the probes and edits have read. */
  pages: VBox[] = [];
  /** Null until there is one. */
  cursors: Set<OpenCursor> | null = null;
  /** The probes of the open cursors that it has let go of. */
  private dismissed: Step[] | null = null;
  /** Once steps are missing from it, the collections that those edited. */
  private forgotten: Set<Structure> | null = null;
  /** The probe that the last validation found changed. */
  changedProbe: Step | null = null;
  /** Set by a validation that found changed pages and the same answers: the state to make the edits again in. */
  rebaseOn: Moment | null = null;
  /** The state that `pages` are from, once that is not the snapshot. */
  private base: Moment | null = null;
  private mark = 0;

  get isIncomplete(): boolean {
    return this.forgotten !== null;
  }

  /** Leaves it ready for another attempt. False if it has grown too large to keep. */
  clear(): boolean {
    if (this.probes.length + this.edits.length + this.pages.length > REUSE_LIMIT) return false;
    shorten(this.probes, 0);
    shorten(this.edits, 0);
    shorten(this.pages, 0);
    this.cursors = this.dismissed = this.forgotten = this.changedProbe = this.rebaseOn = this.base = null;
    return true;
  }

  begin(): this {
    this.mark = newMark();
    return this;
  }

  logPage(page: VBox): void {
    if (page.mark === this.mark) return;
    page.mark = this.mark;
    this.pages.push(page);
  }

  addCursor(cursor: OpenCursor): void {
    this.cursors ??= new Set();
    if (this.cursors.add(cursor).size <= MAX_CURSORS) return;
    const [oldest] = this.cursors;
    this.dismissed ??= [];
    this.dismissed.push(oldest.whole);
    oldest.outlive();
    this.cursors.delete(oldest);
  }

  /** An open cursor may yet give any entry, from pages that are not known. */
  openProbes(): Step[] {
    return this.cursors === null ? [] : [...this.cursors].map(({ whole }) => whole).concat(this.dismissed ?? []);
  }

  /** Gives the steps up if they are too many. No recording may be open. */
  trim(): void {
    if (this.probes.length + this.edits.length < (this.isIncomplete ? 1024 : MAX_STEPS)) return;
    this.forgotten ??= new Set();
    for (const { structure } of this.edits) this.forgotten.add(structure);
    this.probes.length = this.edits.length = 0;
  }

  /** Comes just before the local boxes get their values. */
  tellHistories(writes: WriteSet): void {
    let edited = this.forgotten;
    for (const { structure } of this.edits)
      if (structure.history) edited = (edited ?? new Set<Structure>()).add(structure);
    if (edited !== null) for (const { history } of edited) history?.note(writes);
  }

  /** The root of a collection in which one of its probes, or of `others`, has changed by version `latest`. */
  findChangedProbe(attempt: Viewpoint, latest: number, others: readonly Step[]): VBox | null {
    const page = this.findChangedPage(attempt, latest);
    if (this.isIncomplete && page !== null) return page;
    const open = this.openProbes();
    const isSettled = page === null && this.base === null && open.length === 0;
    const suspects = isSettled ? others : [...(this.isIncomplete ? open : this.probes), ...others];
    this.changedProbe =
      suspects.length === 0 ? null : (findChanged(suspects, attempt, newest(attempt.store, latest)) ?? null);
    return this.changedProbe?.structure.root ?? null;
  }

  /** A page that has changed under its edits, which must then be made again. */
  findOutdatedPage(attempt: Viewpoint, latest: number): VBox | null {
    const page = this.edits.length === 0 ? null : this.findChangedPage(attempt, latest);
    if (page !== null) this.rebaseOn = newest(attempt.store, latest);
    return page;
  }

  /** Forgets the pages, before the edits are made again. Returns the state to make them in. */
  startAgain(): Moment {
    this.base = this.rebaseOn as Moment;
    this.rebaseOn = null;
    this.pages = [];
    this.mark = newMark();
    return this.base;
  }

  private findChangedPage(attempt: Moment, latest: number): VBox | null {
    const since = this.base ?? attempt;
    return this.pages.find((page) => hasChanged(page, since, latest)) ?? null;
  }
}
