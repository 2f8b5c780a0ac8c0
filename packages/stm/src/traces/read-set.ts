import { changeLog } from '../core/change-log.js';
import { localBoxes } from '../core/local.js';
import type { Store } from '../core/store.js';
import type { Edge } from '../core/tracing.js';
import type { Transaction } from '../core/transaction.js';
import type { VBox } from '../core/vbox.js';
import { committedVersion, hasChanged, type Viewpoint } from '../core/viewpoint.js';
import type { WriteSet } from '../core/write-set.js';
import type { Answers } from '../journal/answers.js';
import { journalOf } from '../journal/journal.js';
import { IdSet } from './id-set.js';

const NOWHERE = -1;
/** Up to this many boxes, comparing their versions is cheaper than keeping their ids. */
const FEW_BOXES = 16;
/** How many logged changes can be looked at in the time that it takes to compare one version. */
const CHANGES_PER_VERSION = 4;

/** Whether a read set covers probes, and any with an object for a key. */
const enum Probing {
  None = 0,
  Some = 1,
  ByObject = 3,
}

/**
 * The committed boxes that a recorded call read: its own, and an edge to the read set of each call within it.
 * It holds for as long as none of them is written, and its probes of collections have the same answers.
 */
export class ReadSet implements Edge {
  static readonly EMPTY: ReadSet = new ReadSet([], null, []);

  /** One that holds nowhere. */
  static outdated(): ReadSet {
    return Object.assign(new ReadSet([], null, []), { size: 1, obsolete: true });
  }

  /** How many boxes it covers, counting each once per edge that leads to it. */
  size: number;
  /** The store of its shared boxes, if it has any. */
  store: Store | null = null;
  /** Set once a commit has overwritten one of its boxes. */
  obsolete = false;
  /** Whether it has answers that rest on uncommitted edits, which the change log cannot vouch for. */
  isTentative = false;
  private probing: Probing = Probing.None;
  mark = 0;

  /** The newest version that was read, of local and of shared boxes. */
  private localVersion = 0;
  sharedVersion = 0;
  /** The range of its boxes' ids in the change log. */
  private lowestId = Number.MAX_SAFE_INTEGER;
  private highestId = 0;
  /** The ids of its own boxes, unless they are few. */
  private readonly ids: IdSet | null;
  /** The change log's position when it was last known to hold for the newest state. */
  private checkedAt = NOWHERE;
  /** The epoch of the viewpoint for which it last held, negated if it did not hold. */
  private verdict = 0;

  private constructor(
    readonly boxes: readonly VBox[],
    readonly answers: Answers | null,
    readonly children: readonly ReadSet[],
  ) {
    this.size = boxes.length + (answers?.pages?.length ?? 0) + (answers?.probes.length ?? 0);
    this.isTentative = answers?.isTentative ?? false;
    for (const { structure, a } of answers?.probes ?? []) {
      this.store ??= structure.root.store;
      this.probing |= typeof a === 'object' && structure.root.store === null ? Probing.ByObject : Probing.Some;
    }
    this.ids = boxes.length > FEW_BOXES ? new IdSet(boxes.length) : null;
  }

  /** The read set of a call that has just read `boxes` and `children` at `viewpoint`. */
  static of(
    boxes: readonly VBox[],
    answers: Answers | null,
    children: readonly ReadSet[],
    viewpoint: Viewpoint,
  ): ReadSet {
    if (boxes.length === 0 && answers === null && children.length <= 1) return children[0] ?? ReadSet.EMPTY;
    const set = new ReadSet(boxes, answers, children);
    for (const box of boxes) set.include(box, set.watch(box), viewpoint);
    set.includePages(viewpoint);
    set.adoptChildren();
    if (logChangesUpTo(viewpoint) && !set.isTentative) set.checkedAt = changeLog.end;
    return set;
  }

  /** The read set of a call that another thread made, which read these shared boxes, `version` the newest. */
  static fromOtherThread(
    boxes: readonly VBox[],
    answers: Answers | null,
    children: readonly ReadSet[],
    version: number,
  ): ReadSet {
    const set = new ReadSet(boxes, answers, children);
    set.sharedVersion = version;
    for (const box of boxes) set.widen(set.watch(box), box.watchId, 0, version, box.store);
    set.adoptChildren();
    return set;
  }

  get hasObjectKeys(): boolean {
    return this.probing === Probing.ByObject;
  }

  /** Whether it is known to hold for the newest state, without taking a snapshot. */
  isFresh(): boolean {
    if (this.store !== null) return false;
    const { checkedAt } = this;
    if (checkedAt === changeLog.end) return true;
    if (!changeLog.covers(checkedAt) || changeLog.end - checkedAt > this.size || this.wasWritten(null)) return false;
    this.checkedAt = changeLog.end;
    return true;
  }

  /** Whether every box still has the version that was read. Walks the edges on a stack of its own. */
  holds(viewpoint: Viewpoint): boolean {
    if (this.size === 0) return true;
    if (this.store !== null && this.store !== viewpoint.store) return false;
    const isNewest = logChangesUpTo(viewpoint);
    const verdict = this.judge(viewpoint, isNewest);
    if (verdict !== undefined) return verdict;

    const path: ReadSet[] = [this];
    const nextChild: number[] = [0];
    while (path.length > 0) {
      const top = path.length - 1;
      const child: ReadSet | undefined = path[top].children[nextChild[top]++];
      const holds = child === undefined ? path[top].confirm(viewpoint, isNewest) : child.judge(viewpoint, isNewest);
      // A child may have moved on to other pages.
      if (child === undefined && isNewest && path[top].probing !== Probing.None) path[top].includeChildren();
      if (holds === false) {
        for (const set of path) set.refute(viewpoint, child.obsolete);
        return false;
      }
      if (holds === undefined) {
        path.push(child);
        nextChild.push(0);
      } else if (child === undefined) {
        path.pop();
        nextChild.pop();
      }
    }
    return true;
  }

  findChanged(attempt: Viewpoint, now: Viewpoint, seen: Set<Edge>): VBox | null {
    if (seen.has(this) || this.holds(now)) return null;
    const sets: ReadSet[] = [this];
    seen.add(this);
    for (const { boxes, children } of sets) {
      for (const box of boxes) if (hasChanged(box, attempt, now.snapshot)) return box;
      for (const child of children) if (!seen.has(child)) seen.add(sets[sets.push(child) - 1]);
    }
    const probes = sets.flatMap(({ answers }) => answers?.probes ?? []);
    return journalOf(attempt as Transaction).findChangedAmong(probes, now.snapshot);
  }

  /** Decides what can be decided without the children: `undefined` means that it is up to them. */
  private judge(viewpoint: Viewpoint, isNewest: boolean): boolean | undefined {
    const { epoch, writes } = viewpoint;
    if (this.verdict === epoch) return true;
    if (this.obsolete || this.verdict === -epoch) return false;
    if (this.localVersion > viewpoint.localSnapshot || this.sharedVersion > viewpoint.snapshot) return false;

    // Look at whichever is cheaper: what was written since the last check, or what was read.
    const written = changeLog.covers(this.checkedAt) ? changeLog.end - this.checkedAt + writes.count : Infinity;
    const affordable = written / CHANGES_PER_VERSION;
    if (affordable <= this.size && !this.isWritten(writes, null)) return this.confirm(viewpoint, isNewest);
    const ids = affordable <= this.boxes.length ? this.ids : null;
    if (ids !== null && isNewest && this.wasWritten(ids)) return this.refute(viewpoint, true);
    const isUnwritten = ids !== null && (isNewest ? !this.isPending(writes, ids) : !this.isWritten(writes, ids));
    if (!isUnwritten && !this.compareVersions(viewpoint)) return false;
    if (this.answers !== null && !this.compareAnswers(this.answers, viewpoint, isNewest)) return false;
    return this.children.length === 0 ? this.confirm(viewpoint, isNewest) : undefined;
  }

  private isWritten(writes: WriteSet, ids: IdSet | null): boolean {
    return this.isPending(writes, ids) || this.wasWritten(ids);
  }

  /** Whether an uncommitted write is in its range of ids and, if `ids` are given, among them. */
  private isPending(writes: WriteSet, ids: IdSet | null): boolean {
    for (let slot = 0; slot < writes.count; slot++) if (this.mayHave(writes.boxes[slot].watchId, ids)) return true;
    return false;
  }

  /** The same for the changes logged since its last check. */
  private wasWritten(ids: IdSet | null): boolean {
    for (let position = this.checkedAt; position < changeLog.end; position++) {
      if (this.mayHave(changeLog.idAt(position), ids)) return true;
    }
    return false;
  }

  private mayHave(id: number, ids: IdSet | null): boolean {
    return id >= this.lowestId && id <= this.highestId && (ids === null || ids.has(id));
  }

  private watch(box: VBox): number {
    const id = changeLog.watch(box);
    this.ids?.add(id);
    return id;
  }

  private compareVersions(viewpoint: Viewpoint): boolean {
    const { writes } = viewpoint;
    for (const box of this.boxes) {
      if (this.isOverwritten(box, viewpoint)) return this.refute(viewpoint, true);
      if (writes.count !== 0 && writes.find(box) >= 0) return this.refute(viewpoint, false);
    }
    return true;
  }

  /** The pages say when to ask the probes again. If the answers are the same, it goes on to watch their new pages. */
  private compareAnswers(answers: Answers, viewpoint: Viewpoint, isNewest: boolean): boolean {
    const { writes } = viewpoint;
    if (answers.isTentative) return answers.holdIn(viewpoint) || this.refute(viewpoint, false);
    let { pages } = answers;
    if (pages === null || pages.some((page) => this.isOverwritten(page, viewpoint))) {
      pages = answers.pagesAt(viewpoint);
      if (pages === null) return this.refute(viewpoint, true);
      if (isNewest) answers.pages = pages;
      if (isNewest) this.includePages(viewpoint);
    }
    const isEdited = writes.count !== 0 && pages.some((page) => writes.find(page) >= 0);
    return !isEdited || answers.holdIn(viewpoint) || this.refute(viewpoint, false);
  }

  private isOverwritten(box: VBox, viewpoint: Viewpoint): boolean {
    return committedVersion(box, viewpoint) > (box.store === null ? this.localVersion : this.sharedVersion);
  }

  private include(box: VBox, id: number, viewpoint: Viewpoint): void {
    const version = committedVersion(box, viewpoint);
    if (box.store === null) this.widen(id, id, version, 0, null);
    else this.widen(id, id, 0, Math.min(version, viewpoint.snapshot), box.store);
  }

  private includePages(viewpoint: Viewpoint): void {
    for (const page of this.answers?.pages ?? []) this.include(page, changeLog.watch(page), viewpoint);
  }

  private adoptChildren(): void {
    this.includeChildren();
    for (const child of this.children) {
      this.size = Math.min(this.size + child.size, Number.MAX_SAFE_INTEGER);
      this.isTentative ||= child.isTentative;
      this.probing |= child.probing;
    }
  }

  private includeChildren(): void {
    for (const { lowestId, highestId, localVersion, sharedVersion, store } of this.children) {
      this.widen(lowestId, highestId, localVersion, sharedVersion, store);
    }
  }

  private confirm(viewpoint: Viewpoint, isNewest: boolean): true {
    this.verdict = viewpoint.epoch;
    if (isNewest && !this.isTentative) this.checkedAt = changeLog.end;
    return true;
  }

  private refute(viewpoint: Viewpoint, forGood: boolean): false {
    this.verdict = -viewpoint.epoch;
    this.obsolete ||= forGood;
    return false;
  }

  private widen(lowest: number, highest: number, local: number, shared: number, store: Store | null): void {
    if (lowest < this.lowestId) this.lowestId = lowest;
    if (highest > this.highestId) this.highestId = highest;
    if (local > this.localVersion) this.localVersion = local;
    if (shared > this.sharedVersion) this.sharedVersion = shared;
    this.store ??= store;
  }
}

/** Brings the change log up to `viewpoint`. Returns false if it has changes that `viewpoint` cannot see. */
function logChangesUpTo({ store, snapshot, localSnapshot }: Viewpoint): boolean {
  return (store === null || store.logChanges(snapshot)) && localSnapshot === localBoxes.clock;
}
