// Which commit requests may go into the log. Every replica must apply them, for ever, so nothing is estimated: this replica
// stages them first, up to the moment at which they would show, and looks at what that has taken.
import { HeapFullError } from '@atom-stm/stm';
import { describeError } from '@atom-stm/stm/replication';
import { Format } from '../format/codes.js';
import { COMMIT_SHARE, JsHeapFull, type JsHeapGauge } from '../js-heap.js';
import { checkCommitSize, DATA_SHARE, noRoomForData, showBytes } from '../limits.js';
import { type CommitRequest, type Outcome, OutcomeCode, troubleOf } from '../protocol.js';
import type { RowContents } from './appender.js';
import { Batch } from './batch.js';
import type { Group } from './clients.js';
import { ROOM_SHARE } from './memory.js';
import type { Replica, Staged } from './replica.js';

/** A change within these limits takes too little of the JavaScript heap to be worth measuring. */
const SMALL_BYTES = 1 << 14;
const SMALL_WRITES = 1 << 10;

export interface Admitted {
  /** Null if there is nothing to append. */
  readonly contents: RowContents | null;
  /** The outcome of each request that is not stale, which holds once `contents` is appended. */
  readonly outcomes: ReadonlyMap<CommitRequest, Outcome>;
}

export class Admission {
  private readonly jsHeap: JsHeapGauge;

  constructor(private readonly replica: Replica) {
    this.jsHeap = replica.store.gaugeFor(COMMIT_SHARE);
  }

  /** Stages all the requests, or else the first that fit. Only a request that does not fit by itself is refused. */
  admit(groups: readonly Group[]): Admitted {
    const waiting = groups.flatMap((group) => group.commitRequests.map((request) => [request, group] as const));
    const outcomes = new Map<CommitRequest, Outcome>();
    for (let first = 0, count = waiting.length; first < waiting.length; ) {
      const batch = new Batch(this.replica);
      for (const [request, group] of waiting.slice(first, first + count)) batch.offer(request, group);
      const { commitRequests } = batch;
      try {
        if (commitRequests.length > 0) return this.accept(batch, groups, outcomes);
      } catch (error) {
        if (commitRequests.length === 1) outcomes.set(commitRequests[0], refusalFor(error));
      }
      if (commitRequests.length > 1) count = Math.ceil(count / 2);
      else first += count;
    }
    return { contents: null, outcomes };
  }

  private accept(batch: Batch, groups: readonly Group[], outcomes: Map<CommitRequest, Outcome>): Admitted {
    const { store, progress } = this.replica;
    const { commitRequests, records, commits } = batch;
    const staged = this.stage(batch);
    const publish = (): void => {
      for (const { newCells } of groups)
        newCells?.fill((serial) => batch.cellOf(serial, staged.applier), store.latest() + 1);
      staged.publish();
    };
    let number = progress.commits + 1;
    for (const request of commitRequests) {
      outcomes.set(request, number);
      number += request.count;
    }
    const change = { publish, abandon: staged.abandon };
    const isFirstMigration = staged.migrations > 0 && this.replica.migrations === 0;
    const needed = Math.max(staged.applier.format, isFirstMigration ? Format.Migrated : Format.First);
    const format = needed === Format.First ? undefined : needed;
    return { contents: { records, commits, startsCheckpoint: false, change, format }, outcomes };
  }

  private stage({ commits: added, records, addressOf }: Batch): Staged {
    const { replica } = this;
    const size = records.reduce((sum, { ids, bytes }) => sum + 8 * ids.length + bytes.length, 0);
    checkCommitSize(size);
    const commits = replica.progress.commits + added;
    let staged: Staged;
    try {
      staged = replica.stage({ feed: replica.feedOf(records), commits, addressOf });
    } catch (error) {
      const isForData = error instanceof HeapFullError && !(error instanceof JsHeapFull) && !isForOldVersions(error);
      throw isForData ? noRoomForData(replica.capacity, replica.live, 'more than all the rest') : error;
    }
    try {
      if (size > SMALL_BYTES || staged.transaction.writes.count > SMALL_WRITES) this.jsHeap.check();
      this.checkGrowth(staged);
      return staged;
    } catch (error) {
      staged.abandon();
      throw error;
    }
  }

  private checkGrowth(staged: Staged): void {
    const { live, capacity, store } = this.replica;
    const { liveWords } = staged;
    if (liveWords <= Math.max(live, DATA_SHARE * capacity)) return;
    // Data that is only rearranged may take more room than it did.
    if (liveWords > ROOM_SHARE * store.roomWords || store.addsData(staged.applier.edits))
      throw noRoomForData(capacity, live, `${showBytes(4 * (liveWords - live))} more`);
  }
}

function isForOldVersions(error: HeapFullError): boolean {
  return error.heldByThread !== undefined;
}

function refusalFor(error: unknown): Outcome {
  if (error instanceof HeapFullError)
    return isForOldVersions(error) ? OutcomeCode.TooManyOldVersions : troubleOf(error);
  const cause = `it could not be read back from its stored form (${describeError(error)})`;
  return { name: 'DurabilityError', message: `The commit wrote nothing, since ${cause}. Store smaller values.` };
}
