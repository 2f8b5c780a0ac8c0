import type { Store } from '../core/store.js';
import type { Transaction } from '../core/transaction.js';
import type { VBox } from '../core/vbox.js';
import { committedVersion, type Moment, newest, type Viewpoint } from '../core/versions/viewpoint.js';
import { Answers } from '../journal/answers.js';
import { journalIfAny } from '../journal/journal.js';
import type { Step } from '../journal/step.js';
import { allProbes, allReads } from './nested-reads.js';

/** What a subscription, or an attempt that has retried, waits for: a change to one of `boxes` after these snapshots. */
export class WatchedReads implements Moment {
  boxes: readonly VBox[];
  localSnapshot: number;
  snapshot: number;
  readonly store: Store | null;
  private readonly answers: Answers | null;

  constructor(
    private readonly reads: readonly VBox[],
    probes: readonly Step[],
    attempt: Viewpoint,
  ) {
    this.answers = probes.length === 0 ? null : Answers.of(probes, attempt, 0);
    this.boxes = [...new Set([...reads, ...(this.answers?.pages ?? [])])];
    this.localSnapshot = attempt.localSnapshot;
    this.snapshot = attempt.snapshot;
    this.store = attempt.store;
  }

  /** All that the result of `transaction` rests on, with what any iterators in the result have yet to read. */
  static ofResult(transaction: Transaction): WatchedReads {
    const journal = journalIfAny(transaction);
    const reads = allReads(transaction).concat(journal?.isIncomplete ? journal.pages : []);
    return new WatchedReads(reads, allProbes(transaction).concat(journal?.openProbes() ?? []), transaction);
  }

  /** Whether only other keys in the watched pages have changed. If so, the snapshots move on to the present. */
  isFalseAlarm(): boolean {
    const { answers, reads, store } = this;
    if (answers === null || store?.isClosed) return false;
    const pinned = store?.pin() ?? 0;
    try {
      const now = newest(store, store?.latest() ?? 0);
      const isWritten = (box: VBox): boolean =>
        committedVersion(box, now) > (box.store === null ? this.localSnapshot : this.snapshot);
      const pages = reads.some(isWritten) ? null : answers.pagesAt(now);
      if (pages === null) return false;
      this.boxes = [...new Set([...reads, ...pages])];
      this.localSnapshot = now.localSnapshot;
      this.snapshot = now.snapshot;
      return true;
    } finally {
      store?.unpin(pinned);
    }
  }
}
