import type { AsyncTransaction, Recording, Transaction } from '@atom-stm/stm/recording';
import type { CacheEntry } from '../cache/entry.js';
import { epoch, now } from '../cache/provenance.js';

/** What a run's followers get: an entry, 'private' if they cannot use the outcome, or 'cancelled' if the leader gave up. */
export type Settlement = CacheEntry | 'private' | 'cancelled';

/** A call that leads or follows a pending run, or encloses one that does. */
interface Participant {
  readonly transaction: Transaction;
  readonly outer: Participant | null;
  readonly recording: Recording | null;
  pendingRun?: PendingRun | null;
}

/** The asynchronous run of a call, which other callers with the same arguments wait for. */
export class PendingRun {
  readonly startedAt: number = now();
  readonly startEpoch: number = epoch;
  readonly followers = new Set<Participant>();
  /** The pending runs that this one has started or waited for. */
  readonly needs = new Set<PendingRun>();
  readonly settled: Promise<Settlement>;
  /** Set once a caller has given up waiting. The result is then not cached over that of a later run. */
  isOverdue = false;
  private announce!: (settlement: Settlement) => void;

  constructor(readonly leader: Participant) {
    this.settled = new Promise((resolve) => {
      this.announce = resolve;
    });
    leader.outer?.pendingRun?.needs.add(this);
    leader.pendingRun = this;
  }

  settle(settlement: Settlement): void {
    this.leader.pendingRun = null;
    this.needs.clear();
    this.announce(settlement);
  }

  /** Whether this run cannot settle before `other` has. Searches from both ends, since either may be a long chain. */
  dependsOn(other: PendingRun): boolean {
    const [below, above] = [new Set<PendingRun>([this]), new Set<PendingRun>([other])];
    const upward = above.values();
    for (const { needs } of below) {
      if (needs.size === 0) continue;
      for (const needed of needs) below.add(needed);
      const { done, value } = upward.next();
      if (done) return above.has(this);
      for (const { outer } of [value.leader, ...value.followers])
        if (outer?.pendingRun != null) above.add(outer.pendingRun);
    }
    return below.has(other);
  }

  /**
   * False once every caller has been cancelled or has timed out, perhaps because the run hangs. The search stops at a call
   * that encloses `asker`, or each level of a recursion would search all the way up.
   */
  isAwaited(asker: Participant): boolean {
    const reached = new Set<PendingRun>([this]);
    const around = new Set<Participant>();
    let next: Participant | null = asker;
    const waitsByItself = ({ transaction, outer }: Participant): boolean => {
      if ((transaction as AsyncTransaction).hasEnded) return false;
      if (outer?.pendingRun != null) reached.add(outer.pendingRun);
      return outer?.pendingRun == null;
    };
    for (const { leader, followers } of reached) {
      next = next === null || (next.transaction as AsyncTransaction).hasEnded ? null : next.outer;
      if (next !== null) around.add(next);
      if (around.has(leader) || (next?.pendingRun != null && reached.has(next.pendingRun))) return true;
      if (waitsByItself(leader)) return true;
      for (const follower of followers) if (waitsByItself(follower)) return true;
    }
    return false;
  }
}
