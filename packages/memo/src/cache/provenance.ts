// What an entry rests on besides boxes: its lifetime, and the other memoized calls whose results it used.
//
// A deletion does not look for the entries that used the deleted call, since a list of those would keep them alive. It
// leaves a note. When an entry is used after any deletion, it first searches its provenance for such a note.

/** Counts the deletions that have left a note in this thread. */
export let epoch = 0;
/** How many calls may be around the running code, each of which notes the calls that it uses. */
export let openCalls = 0;
/** Equals `epoch` while no call is open, and no epoch otherwise. So the commonest hit checks both with one comparison. */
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
/** When an entry is removed, a provenance deeper than this is cut off. Otherwise it would outgrow the bounds of the cache. */
const MAX_DEPTH = 256;

/** The deletions of one function: for the hash of each argument list, the epoch in which it was deleted. */
export class Deletions {
  /** Whether another entry may rest on a call of the function, or `delete` may be unable to reach one of its own entries. */
  needsNotes = false;
  /** The epoch before which every call counts as deleted. */
  clearedAt = 0;
  private lastAt = 0;
  private readonly notes = new Map<number, number>();

  constructor(
    /** Identifies the function, in every thread. */
    readonly id: number,
    /** False if a user's `equals` compares the arguments, so that their hashes are only serial numbers. */
    readonly hasTrueHashes: boolean,
  ) {}

  /** Notes a deletion. A `hash` of null stands for every argument list. */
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

  /** Whether `hash` was deleted after the epoch `since`. Null stands for any argument list. */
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

/** Deletions by other threads. */
export interface RemoteDeletions {
  /** Turns them into notes of this thread. False if that is no longer possible. */
  poll(): boolean;
}

const NONE: readonly never[] = [];
/** Stands for uses that are not known. Any deletion may concern them. */
export const UNKNOWN_USES: Provenance[] = [];
const DELETED = -1;
let lastSerial = 0;
const collected = new FinalizationRegistry<Provenance>((provenance) => provenance.retire());

export class Provenance {
  uses: Provenance[] | null = null;
  /** When the first lifetime ends, of this call and those that it used. */
  expires: number | null = null;
  remotes: readonly RemoteDeletions[] = NONE;
  /** How many levels of calls lie below this one. */
  depth = 0;
  private readonly serial = ++lastSerial;
  /** The serial of the last provenance that has used this one. */
  private usedBy = 0;

  constructor(
    readonly deletions: Deletions,
    public hash: number | null,
    /** The epoch up to which the call is known not to be deleted, or `DELETED`. */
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

  /** Whether `other` is at index `count` of `uses`. */
  hasUsed(count: number, other: Provenance): boolean {
    return this.uses !== null && count < this.uses.length && this.uses[count] === other;
  }

  /** Whether a new run can reuse this provenance, if it began in epoch `since` and has repeated the first `count` uses. */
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

  /** Whether a deletion has named this call, or one that it rests on. Walks without recursion. */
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

  /** For a call that has no entry, or no longer. Drops what the entries that used its result do not need. */
  retire(): void {
    if (this.depth > MAX_DEPTH) this.uses = UNKNOWN_USES;
    if (!this.deletions.hasTrueHashes) this.hash = null;
  }

  /** Retires the provenance when `entry` is collected, since a user's store drops entries without notice. */
  retireAfter(entry: object): void {
    if (this.depth > MAX_DEPTH) collected.register(entry, this);
  }
}

/** Milliseconds on a clock that all threads share, and that setting the time does not move. */
export function now(): number {
  return performance.timeOrigin + performance.now();
}
