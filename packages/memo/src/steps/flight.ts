import type { AsyncTransaction } from '../../../stm/src/recording.js';
import type { Entry } from '../cache/entry.js';
import { epoch, now } from '../cache/provenance.js';
import type { Call } from './call.js';

/** How a run ended for those who waited: with an entry, with nothing that they may use, or for its own caller's sake. */
export type Landing = Entry | 'private' | 'cancelled';

/** The asynchronous run of a call, which other callers with the same arguments wait for. */
export class Flight {
  readonly startedAt: number = now();
  readonly startEpoch: number = epoch;
  readonly followers = new Set<Call>();
  /** The flights that it has started or waited for. */
  readonly needs = new Set<Flight>();
  readonly landing: Promise<Landing>;
  /** Set once a caller has given up on it, after which its result would be older than the next. */
  isOverdue = false;
  private announce!: (landing: Landing) => void;

  constructor(readonly leader: Call) {
    this.landing = new Promise((resolve) => {
      this.announce = resolve;
    });
    leader.outer?.flight?.needs.add(this);
    leader.flight = this;
  }

  land(landing: Landing): void {
    this.leader.flight = null;
    this.needs.clear();
    this.announce(landing);
  }

  /** Whether it cannot land before `other` has. */
  dependsOn(other: Flight): boolean {
    const reached = new Set<Flight>([this]);
    for (const flight of reached) for (const needed of flight.needs) reached.add(needed);
    return reached.has(other);
  }

  /** False once every caller has been cancelled or has timed out, perhaps because it hangs. */
  isAwaited(): boolean {
    const reached = new Set<Flight>([this]);
    const waitsByItself = ({ transaction, outer }: Call): boolean => {
      if ((transaction as AsyncTransaction).hasEnded) return false;
      if (outer?.flight != null) reached.add(outer.flight);
      return outer?.flight == null;
    };
    for (const { leader, followers } of reached) {
      if (waitsByItself(leader)) return true;
      for (const follower of followers) if (waitsByItself(follower)) return true;
    }
    return false;
  }
}
