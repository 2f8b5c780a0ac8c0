// Which proposals may go into the log. Every replica must apply them, for ever, so nothing is estimated: this one applies
// them first, up to the moment at which they would show, and looks at what that has taken.
import { HeapFullError } from '@atom-stm/stm';
import { describeError } from '@atom-stm/stm/replication';
import { COMMIT_SHARE, type Gauge, JsHeapFull, THINGS_SHARE } from '../js-heap.js';
import { checkCommitSize, DATA_SHARE, noRoomForData, showBytes } from '../limits.js';
import { type Outcome, type Proposal, troubleOf, Verdict } from '../protocol.js';
import type { Contents } from './appender.js';
import { Batch } from './batch.js';
import type { Group } from './clients.js';
import { addsData, addsThings } from './growth.js';
import { ROOM_SHARE } from './memory.js';
import type { Replica, Staged } from './replica.js';

/** A `Map` with more entries than 2^23 may find no room for another, if some have been deleted. */
const MOST_THINGS = 8_000_000;

export interface Admitted {
  /** Null if there is nothing to append. */
  readonly contents: Contents | null;
  /** Those of the proposals that are not stale, once that is appended. */
  readonly outcomes: ReadonlyMap<Proposal, Outcome>;
}

export class Admission {
  readonly jsHeap: Gauge;
  private readonly withCommit: Gauge;

  constructor(private readonly replica: Replica) {
    this.jsHeap = replica.store.gaugeFor(THINGS_SHARE);
    this.withCommit = replica.store.gaugeFor(COMMIT_SHARE);
  }

  /** Stages all the proposals, or else the first that fit. Only one that does not fit by itself is refused. */
  admit(groups: readonly Group[]): Admitted {
    const waiting = groups.flatMap((group) => group.proposals.map((proposal) => [proposal, group] as const));
    const outcomes = new Map<Proposal, Outcome>();
    for (let first = 0, count = waiting.length; first < waiting.length; ) {
      const batch = new Batch(this.replica);
      for (const [proposal, group] of waiting.slice(first, first + count)) batch.offer(proposal, group);
      const { proposals } = batch;
      try {
        if (proposals.length > 0) return this.accept(batch, groups, outcomes);
      } catch (error) {
        if (proposals.length === 1) outcomes.set(proposals[0], refusalFor(error));
      }
      if (proposals.length > 1) count = Math.ceil(count / 2);
      else first += count;
    }
    return { contents: null, outcomes };
  }

  private accept(batch: Batch, groups: readonly Group[], outcomes: Map<Proposal, Outcome>): Admitted {
    const { store, progress } = this.replica;
    const { proposals, records } = batch;
    const staged = this.stage(batch);
    const publish = (): void => {
      tellBirths(groups, staged, store.latest() + 1);
      staged.publish();
    };
    for (const [index, proposal] of proposals.entries()) outcomes.set(proposal, progress.commits + 1 + index);
    const change = { publish, abandon: staged.abandon };
    return { contents: { records, commits: proposals.length, startsCheckpoint: false, change }, outcomes };
  }

  private stage({ proposals, records, hints }: Batch): Staged {
    const { replica } = this;
    checkCommitSize(records.reduce((sum, { ids, bytes }) => sum + 8 * ids.length + bytes.length, 0));
    const isCrowded = this.jsHeap.isExceeded;
    const commits = replica.progress.commits + proposals.length;
    let staged: Staged;
    try {
      staged = replica.stage({ feed: replica.reading(records), commits, hints });
    } catch (error) {
      const isForData = error instanceof HeapFullError && !(error instanceof JsHeapFull) && !isForOldVersions(error);
      throw isForData ? noRoomForData(replica.capacity, replica.live, 'more than all the rest') : error;
    }
    try {
      this.withCommit.check();
      this.checkGrowth(staged, isCrowded);
      return staged;
    } catch (error) {
      staged.abandon();
      throw error;
    }
  }

  private checkGrowth(staged: Staged, isCrowded: boolean): void {
    const { live, capacity, things, store } = this.replica;
    const { liveWords, application } = staged;
    const hasTooMany = things.count + application.arrivals.size > MOST_THINGS;
    if ((hasTooMany || isCrowded) && addsThings(staged))
      throw hasTooMany ? tooManyThings() : new JsHeapFull(this.jsHeap.limitBytes);
    if (liveWords <= Math.max(live, DATA_SHARE * capacity)) return;
    // Data that is only rearranged may take more room than it did.
    if (liveWords > ROOM_SHARE * store.memory.words.length || addsData(staged))
      throw noRoomForData(capacity, live, `${showBytes(4 * (liveWords - live))} more`);
  }
}

function tellBirths(groups: readonly Group[], { application }: Staged, version: number): void {
  if (groups.every(({ births }) => births === undefined)) return;
  const cellsBySerial = new Map<number, number>();
  for (const { serial, cell } of application.arrivals.values()) cellsBySerial.set(serial, cell);
  for (const { births } of groups) births?.fill(cellsBySerial, version);
}

function isForOldVersions(error: HeapFullError): boolean {
  return error.heldByThread !== undefined;
}

function refusalFor(error: unknown): Outcome {
  if (error instanceof HeapFullError) return isForOldVersions(error) ? Verdict.TooManyOldVersions : troubleOf(error);
  const cause = `it could not be read back from its stored form (${describeError(error)})`;
  return { name: 'DurabilityError', message: `The commit wrote nothing, since ${cause}. Store smaller values.` };
}

function tooManyThings(): HeapFullError {
  const message =
    `The transaction wrote nothing: a durable heap may have ${MOST_THINGS.toLocaleString('en-US')} boxes, objects and ` +
    'items of queues, where each boxed field is a box. Store plain records in maps, or split the heap.';
  return new HeapFullError(message, undefined, false);
}
