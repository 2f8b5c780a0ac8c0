import { needStack } from '../core/limits/stack.js';
import type { Store } from '../core/store.js';
import type { NestedReadSet } from '../core/tracing.js';
import type { Transaction } from '../core/transaction.js';
import type { VBox } from '../core/vbox.js';
import { localBoxes } from '../core/versions/local.js';
import { committedVersion, hasChanged, newMark, type Viewpoint } from '../core/versions/viewpoint.js';
import type { Answers } from '../journal/answers.js';
import { journalOf } from '../journal/journal.js';
import { Flag, flags, NOWHERE } from './flags.js';

/** How many links can be followed in the time that it takes to compare one version. */
const LINKS_PER_VERSION = 4;
/** Where many read sets share children, the paths to a flag multiply, so a search needs a limit. */
const MOST_LINKS_FOLLOWED = 4096;

const NO_BOXES: readonly VBox[] = [];

/** Whether a read set covers probes, and whether one of those has an object for its key. */
const enum ProbeKinds {
  None = 0,
  Some = 1,
  ByObject = 3,
}

/**
 * The committed boxes that a recorded call read: its own, and a link to the read set of each call within it.
 * It holds for as long as none of them is written, and its probes of collections have the same answers.
 */
export class ReadSet implements NestedReadSet {
  static readonly EMPTY: ReadSet = new ReadSet([], null, []);

  /** A read set that holds in no transaction. */
  static outdated(): ReadSet {
    return Object.assign(new ReadSet([], null, []), { size: 1, obsolete: true });
  }

  /** This set's flag, and the oldest flag among this set and all that are nested in it. */
  private flag = NOWHERE;
  private oldestFlag = NOWHERE;
  /** The newest version that was read, of local and of shared boxes. */
  private localVersion = 0;
  sharedVersion = 0;
  /** The store of its shared boxes, if it has any. */
  store: Store | null = null;
  /** How many boxes it covers, counting each once per link that leads to it. */
  size: number;
  mark = 0;
  /** Changes when the set is renewed. A trace or a parent that was made before that is out of date. */
  madeAt: number = newMark();
  /** Set once a commit has overwritten one of its boxes. */
  obsolete = false;
  /** The epoch of the viewpoint for which the set was last checked, negated if it did not hold. */
  private verdict = 0;
  /** Whether some answers rest on uncommitted edits. Flags follow only commits, so such a set gets none. */
  isTentative = false;
  private probeKinds: ProbeKinds = ProbeKinds.None;
  /** False for the constant sets, and for those from other threads. */
  private isRenewable = false;

  private constructor(
    readonly boxes: readonly VBox[],
    readonly answers: Answers | null,
    readonly children: readonly ReadSet[],
  ) {
    this.size = boxes.length;
    if (answers !== null) this.adoptAnswers(answers);
    for (const child of children) this.adopt(child);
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
    set.isRenewable = true;
    // A child may have moved on to pages that are newer than what this call has seen.
    set.localVersion = Math.min(set.localVersion, Math.max(0, viewpoint.localSnapshot));
    set.sharedVersion = Math.min(set.sharedVersion, viewpoint.snapshot);
    set.include(boxes, viewpoint);
    if (answers?.pages) set.include(answers.pages, viewpoint);
    if (catchUp(viewpoint)) set.link(viewpoint, false);
    return set;
  }

  /** The read set of a call that another thread made. `version` is the newest version that it read. */
  static fromOtherThread(
    boxes: readonly VBox[],
    answers: Answers | null,
    children: readonly ReadSet[],
    version: number,
  ): ReadSet {
    const set = new ReadSet(boxes, answers, children);
    set.sharedVersion = version;
    set.store ??= boxes[0]?.store ?? null;
    return set;
  }

  /**
   * Reuses an obsolete set for a new run, if the logs of `attempt` from these indexes on have the same boxes and children.
   * Returns false if they differ, or if another transaction is open, whose reads could include this set.
   */
  renew(attempt: Transaction, firstRead: number, firstNestedReadSet: number): boolean {
    const { boxes, children } = this;
    const { reads, readCount } = attempt;
    const { nestedReadSets } = attempt.tracing;
    if (boxes.length !== readCount - firstRead || children.length !== nestedReadSets.length - firstNestedReadSet)
      return false;
    if (!this.obsolete || !this.isRenewable || this.answers !== null || localBoxes.hasSnapshots) return false;
    for (let at = 0; at < boxes.length; at++) if (boxes[at] !== reads[firstRead + at]) return false;
    for (let at = 0; at < children.length; at++)
      if (children[at] !== nestedReadSets[firstNestedReadSet + at]) return false;

    this.madeAt = newMark();
    this.obsolete = false;
    this.verdict = 0;
    this.flag = this.oldestFlag = NOWHERE;
    this.include(boxes, attempt);
    this.includeChildren();
    if (catchUp(attempt)) this.link(attempt, false);
    return true;
  }

  get hasObjectKeys(): boolean {
    return this.probeKinds === ProbeKinds.ByObject;
  }

  /** For use outside any transaction: whether the set is known to hold for the newest state. */
  isFresh(): boolean {
    if (this.state() !== Flag.Clean) return this.size === 0;
    const { store } = this;
    if (store === null) return true;
    if (store.isClosed) return false;
    needStack();
    const snapshot = store.pin();
    try {
      const holds = store.noteWrites(snapshot) && this.state() === Flag.Clean;
      if (holds) store.noteReader(snapshot);
      return holds;
    } finally {
      store.unpin(snapshot);
    }
  }

  /** Whether every box still has the version that was read. */
  holds(viewpoint: Viewpoint): boolean {
    if (this.size === 0) return true;
    if (this.store !== null && this.store !== viewpoint.store) return false;
    const isNewest = catchUp(viewpoint);
    return this.judge(viewpoint, isNewest) ?? this.askChildren(viewpoint, isNewest);
  }

  findChanged(attempt: Viewpoint, now: Viewpoint, seen: Set<NestedReadSet>): VBox | null {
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

  private state(): Flag {
    return flags.stateOf(this.flag, this.oldestFlag);
  }

  /** Whether the set holds, or `undefined` if that depends on its children. */
  private judge(viewpoint: Viewpoint, isNewest: boolean): boolean | undefined {
    if (this.obsolete && this.verdict !== viewpoint.epoch) return false;
    if (this.localVersion > viewpoint.localSnapshot || this.sharedVersion > viewpoint.snapshot)
      return this.verdict === viewpoint.epoch;
    const state = this.state();
    if (state === Flag.Clean && viewpoint.writes.count === 0) return true;
    if (Math.abs(this.verdict) === viewpoint.epoch) return this.verdict > 0;
    if (state === Flag.Written && isNewest) return this.refute(viewpoint, true);

    const doubt = state >= Flag.Written ? state : Math.max(state, this.effectOfWrites(viewpoint));
    if (doubt === Flag.Clean) return this.confirm(viewpoint, false);
    if (doubt >= Flag.Written && !this.compareVersions(viewpoint)) return false;
    if (this.answers !== null && !this.compareAnswers(this.answers, viewpoint, isNewest)) return false;
    return this.children.length === 0 ? this.confirm(viewpoint, isNewest) : undefined;
  }

  /** Walks the nested read sets without recursion. */
  private askChildren(viewpoint: Viewpoint, isNewest: boolean): boolean {
    const path: ReadSet[] = [this];
    const nextChild: number[] = [0];
    while (path.length > 0) {
      const top = path.length - 1;
      const child: ReadSet | undefined = path[top].children[nextChild[top]++];
      const isRenewed = child !== undefined && child.madeAt > path[top].madeAt;
      const holds =
        child === undefined ? path[top].confirm(viewpoint, isNewest) : !isRenewed && child.judge(viewpoint, isNewest);
      if (holds === false) {
        for (const set of path) set.refute(viewpoint, isRenewed || child.obsolete);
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

  /** Follows the links of the uncommitted writes, as long as that is cheaper than comparing the versions of the set's boxes. */
  private effectOfWrites({ writes }: Viewpoint): Flag {
    if (writes.count === 0) return Flag.Clean;
    const steps = Math.min(LINKS_PER_VERSION * this.size, writes.count + MOST_LINKS_FOLLOWED);
    return flags.effectOf(writes, this.flag, this.oldestFlag, steps);
  }

  private compareVersions(viewpoint: Viewpoint): boolean {
    const { writes } = viewpoint;
    for (const box of this.boxes) {
      if (this.isOverwritten(box, viewpoint)) return this.refute(viewpoint, true);
      if (writes.count !== 0 && writes.find(box) >= 0) return this.refute(viewpoint, false);
    }
    return true;
  }

  /** If a page has changed, asks the probes again. If the answers are the same, the set watches the pages that now hold them. */
  private compareAnswers(answers: Answers, viewpoint: Viewpoint, isNewest: boolean): boolean {
    const { writes } = viewpoint;
    if (answers.isTentative) return answers.holdIn(viewpoint) || this.refute(viewpoint, false);
    let { pages } = answers;
    if (pages === null || pages.some((page) => this.isOverwritten(page, viewpoint))) {
      pages = answers.pagesAt(viewpoint);
      if (pages === null) return this.refute(viewpoint, true);
      if (isNewest) this.moveTo(answers, pages, viewpoint);
    }
    const isEdited = writes.count !== 0 && pages.some((page) => writes.find(page) >= 0);
    return !isEdited || answers.holdIn(viewpoint) || this.refute(viewpoint, false);
  }

  private moveTo(answers: Answers, pages: readonly VBox[], viewpoint: Viewpoint): void {
    answers.pages = pages;
    this.include(pages, viewpoint);
    if (this.state() === Flag.Unknown) return;
    if (!flags.makeRoom(pages.length, viewpoint.epoch)) flags.forgetAll();
    if (this.state() !== Flag.Unknown) for (const page of pages) flags.linkBox(page, this.flag, true);
  }

  private isOverwritten(box: VBox, viewpoint: Viewpoint): boolean {
    return committedVersion(box, viewpoint) > (box.store === null ? this.localVersion : this.sharedVersion);
  }

  private confirm(viewpoint: Viewpoint, isNewest: boolean): true {
    this.verdict = viewpoint.epoch;
    if (!isNewest) return true;
    // A child may have moved on to other pages.
    this.includeChildren();
    if (this.state() === Flag.Unknown) this.link(viewpoint, this.flag !== NOWHERE);
    else if (this.hasCleanChildren()) flags.clean(this.flag);
    return true;
  }

  private refute(viewpoint: Viewpoint, forGood: boolean): false {
    this.verdict = -viewpoint.epoch;
    this.obsolete ||= forGood;
    return false;
  }

  /** Gives the set a new flag. Only for a set that holds for the newest state. */
  private link({ epoch }: Viewpoint, isRelinked: boolean): void {
    const { boxes, children } = this;
    const pages = this.answers?.pages ?? NO_BOXES;
    if (this.isTentative) return;
    const flag = flags.addFlag(boxes.length + pages.length + children.length, epoch, isRelinked);
    if (flag === NOWHERE || !this.hasCleanChildren()) return;
    let oldest = flag;
    for (let at = 0; at < boxes.length; at++) flags.linkBox(boxes[at], flag, false);
    for (let at = 0; at < pages.length; at++) flags.linkBox(pages[at], flag, true);
    for (let at = 0; at < children.length; at++) {
      const child = children[at];
      flags.linkChild(child.flag, flag);
      oldest = Math.min(oldest, child.oldestFlag);
    }
    this.flag = flag;
    this.oldestFlag = oldest;
  }

  private hasCleanChildren(): boolean {
    const { children } = this;
    for (let at = 0; at < children.length; at++) if (children[at].state() !== Flag.Clean) return false;
    return true;
  }

  private includeChildren(): void {
    const { children } = this;
    for (let at = 0; at < children.length; at++)
      this.widen(children[at].localVersion, children[at].sharedVersion, null);
  }

  private include(boxes: readonly VBox[], viewpoint: Viewpoint): void {
    for (let at = 0; at < boxes.length; at++) {
      const box = boxes[at];
      const version = committedVersion(box, viewpoint);
      if (box.store === null) this.widen(version, 0, null);
      else this.widen(0, Math.min(version, viewpoint.snapshot), box.store);
    }
  }

  private adoptAnswers({ pages, probes, isTentative }: Answers): void {
    this.size += (pages?.length ?? 0) + probes.length;
    this.isTentative = isTentative;
    for (const { structure, a } of probes) {
      this.store ??= structure.root.store;
      this.probeKinds |= typeof a === 'object' && structure.root.store === null ? ProbeKinds.ByObject : ProbeKinds.Some;
    }
  }

  private adopt(child: ReadSet): void {
    this.widen(child.localVersion, child.sharedVersion, child.store);
    this.size = Math.min(this.size + child.size, Number.MAX_SAFE_INTEGER);
    this.isTentative ||= child.isTentative;
    this.probeKinds |= child.probeKinds;
  }

  private widen(local: number, shared: number, store: Store | null): void {
    if (local > this.localVersion) this.localVersion = local;
    if (shared > this.sharedVersion) this.sharedVersion = shared;
    this.store ??= store;
  }
}

/** Marks flags for the commits up to the viewpoint. False if the flags already reflect a commit that the viewpoint cannot see. */
function catchUp({ store, snapshot, localSnapshot }: Viewpoint): boolean {
  return (store === null || store.noteWrites(snapshot)) && localSnapshot === localBoxes.clock;
}
