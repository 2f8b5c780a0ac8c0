// What an entry rests on besides boxes: its lifetime, and the other memoized calls whose results it used.
//
// A deletion does not look for the entries that it concerns, which no call could keep track of without keeping them
// alive. It leaves a note, and an entry that is used after any deletion first looks down its provenance for one.

/** Counts the deletions that have left a note in this thread. */
export let epoch = 0;
/** How many calls may be around the running code, each gathering a provenance. */
export let openCalls = 0;
/** `epoch` while no call is open, so that the commonest hit asks both questions in one. */
export let idleEpoch = 0;

export function countOpenCalls(change: number): void {
  openCalls += change;
  idleEpoch = openCalls === 0 ? epoch : -2;
}

/** Makes every entry look at its provenance again. Returns the new epoch. */
export function noteSomeDeletion(): number {
  epoch++;
  countOpenCalls(0);
  return epoch;
}

/** How many notes a function keeps. An entry that has gone unused for more deletions counts as deleted. */
const MAX_NOTES = 1 << 14;
/** The provenance of an entry that has gone is cut below this depth, or it would outgrow the bounds of the cache. */
const MAX_DEPTH = 256;

/** The notes of one function, by the hashes of its argument lists. */
export class Deletions {
  /** Whether an entry may rest on one of its calls, or be out of the reach of its `delete`. */
  needsNotes = false;
  /** The epoch before which every call counts as deleted. */
  clearedAt = 0;
  private lastAt = 0;
  private readonly notes = new Map<number, number>();

  constructor(
    /** The same in every thread. */
    readonly id: number,
    /** False if a user's `equals` compares its arguments, so that their hashes are only serial numbers. */
    readonly hasTrueHashes: boolean,
  ) {}

  /** Null stands for every argument list. */
  note(hash: number | null): void {
    if (!this.needsNotes) return;
    this.lastAt = noteSomeDeletion();
    if (hash === null) {
      this.clearedAt = epoch;
      this.notes.clear();
      return;
    }
    this.notes.delete(hash);
    this.notes.set(hash, epoch);
    if (this.notes.size > MAX_NOTES) this.dropOlderHalf();
  }

  /** Null stands for any argument list. */
  hasNoted(hash: number | null, since: number): boolean {
    if (this.lastAt <= since) return false;
    return hash === null || this.clearedAt > since || (this.notes.get(hash) ?? 0) > since;
  }

  private dropOlderHalf(): void {
    for (const [hash, at] of this.notes) {
      if (2 * this.notes.size <= MAX_NOTES) break;
      this.notes.delete(hash);
      this.clearedAt = at;
    }
  }
}

/** Deletions by other threads, which become notes when it is polled. */
export interface RemoteDeletions {
  /** False if it can no longer be. */
  poll(): boolean;
}

const NONE: readonly never[] = [];
/** In place of uses that are not known. Any deletion may concern them. */
export const UNKNOWN_USES: Provenance[] = [];
const DELETED = -1;
let lastSerial = 0;
const collected = new FinalizationRegistry<Provenance>((provenance) => provenance.retire());

export class Provenance {
  uses: Provenance[] | null = null;
  /** When the first of the lifetimes in it ends. */
  expires: number | null = null;
  remotes: readonly RemoteDeletions[] = NONE;
  /** How many levels of calls lie below it. */
  depth = 0;
  private readonly serial = ++lastSerial;
  /** The serial of the last one that has used it. */
  private usedBy = 0;

  constructor(
    readonly deletions: Deletions,
    public hash: number | null,
    /** The epoch up to which it is known not to be deleted, or `DELETED`. */
    private checkedAt: number = epoch,
  ) {}

  use(other: Provenance): void {
    if (other.usedBy === this.serial) return;
    other.usedBy = this.serial;
    other.deletions.needsNotes = true;
    const { uses } = this;
    // Most calls use one or two others, and `push` would keep room for seventeen.
    if (uses === null) this.uses = [other];
    else if (uses.length === 1) this.uses = [uses[0], other];
    else if (uses !== UNKNOWN_USES) uses.push(other);
    if (other.depth >= this.depth) this.depth = other.depth + 1;
    if (other.checkedAt === DELETED) this.checkedAt = DELETED;
    this.expireBy(other.expires);
    if (other.remotes !== this.remotes) for (const remote of other.remotes) this.listenTo(remote);
  }

  /** Whether `other` was the one that it used after so many. */
  hasUsed(count: number, other: Provenance): boolean {
    return this.uses !== null && count < this.uses.length && this.uses[count] === other;
  }

  /** Whether a run that began in epoch `since`, and has used the first `count` of its uses, would have an equal one. */
  standsFor(count: number, since: number): boolean {
    const isPlain = this.expires === null && this.remotes === NONE && this.uses !== UNKNOWN_USES;
    return isPlain && this.checkedAt === since && count === (this.uses?.length ?? 0);
  }

  expireBy(time: number | null): void {
    if (time !== null && (this.expires === null || time < this.expires)) this.expires = time;
  }

  listenTo(remote: RemoteDeletions): void {
    if (!this.remotes.includes(remote)) this.remotes = [...this.remotes, remote];
  }

  hasExpired(): boolean {
    return this.expires !== null && now() >= this.expires;
  }

  /** Whether a deletion has named its call, or one that it rests on. Walks on a stack of its own. */
  isDeleted(): boolean {
    for (const remote of this.remotes) if (!remote.poll()) return true;
    if (this.checkedAt === epoch || this.checkedAt === DELETED) return this.checkedAt === DELETED;
    const path: Provenance[] = [this];
    const nextUse = [0];
    while (path.length > 0) {
      const top = path[path.length - 1];
      const at = nextUse[path.length - 1]++;
      const used = top.uses?.[at];
      const isNamed = at === 0 && (top.uses === UNKNOWN_USES || top.deletions.hasNoted(top.hash, top.checkedAt));
      if (isNamed || used?.checkedAt === DELETED) {
        for (const each of path) each.checkedAt = DELETED;
        return true;
      }
      if (used === undefined) {
        top.checkedAt = epoch;
        path.pop();
        nextUse.pop();
      } else if (used.checkedAt < epoch) {
        path.push(used);
        nextUse.push(0);
      }
    }
    return false;
  }

  /** Its call has no entry, or no longer. Only the entries that used the result still need it. */
  retire(): void {
    if (this.depth > MAX_DEPTH) this.uses = UNKNOWN_USES;
    if (!this.deletions.hasTrueHashes) this.hash = null;
  }

  /** For an entry that may go without a word, as from a user's store. */
  retireAfter(entry: object): void {
    if (this.depth > MAX_DEPTH) collected.register(entry, this);
  }
}

/** Milliseconds on a clock that all threads share, and that setting the time does not move. */
export function now(): number {
  return performance.timeOrigin + performance.now();
}
