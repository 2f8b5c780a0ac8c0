// The commits of one thread that wait for the log. They go in groups, one group at a time.
import { performance } from 'node:perf_hooks';
import { DurabilityError } from '@atom-stm/stm';
import {
  type Caller,
  protectLocalReads,
  type ReadingStore,
  type Sent,
  type Transaction,
  type VBox,
} from '@atom-stm/stm/replication';
import { NewBoxes } from '../new-cells.js';
import {
  type ClientWord,
  encodeCommitRequests,
  errorOf,
  type Outcome,
  OutcomeCode,
  type Reply,
  type Trouble,
} from '../protocol.js';
import { type Commit, explainDelay, failure, type TimeSpent } from './commit.js';
import { type GroupWrites, RequestBuilder } from './commit-request.js';
import type { Connection } from './connection.js';

/** If a commit's time is up while the database has it, it gets this much longer, to spare its caller an unknown outcome. */
const GRACE_MS = 250;
/** A commit that has been overtaken this often takes the lease, for `PRIORITY_MS`. */
const STARVING = 3;
const PRIORITY_MS = 50;
/** A group takes no further commit once it has this many bytes. */
const GROUP_BYTES = 1 << 20;

/** What an outbox needs of its store. */
export interface OutboxStore extends ReadingStore {
  readonly connection: Connection;
  /** The new boxes of the commits that may show at any moment. */
  readonly newBoxes: Set<NewBoxes>;
  /** Throws if the transaction is too large for any commit. `onEnd` is called just before each caller is told its outcome. */
  commitOf(transaction: Transaction, callers: readonly Caller[], onEnd: (caller: Caller) => void): Commit;
  /** Hears how long a flush has taken. */
  noteEncoding(ms: number): void;
  spent(): TimeSpent;
  /** The error for the sequencer's `refusal` or, without one, for a heap whose room is taken by old versions. */
  noRoomFor(transaction: Transaction, refusal?: Trouble): Error;
}

interface Group {
  readonly ticket: number;
  readonly commits: readonly Commit[];
  /** Holding these keeps the things that they mention from being collected. */
  readonly requests: readonly RequestBuilder[];
  readonly newBoxes: NewBoxes | undefined;
  /** Set if the commits have read thread-local boxes. */
  readonly releaseLocalReads: (() => void) | undefined;
  /** When the thread tried to withdraw the group, if the sequencer had claimed it by then. */
  withdrawnAt: number;
}

export class Outbox {
  private waiting: Commit[] = [];
  private group: Group | null = null;
  private lastGroupEndedAt = -Infinity;

  constructor(
    private readonly store: OutboxStore,
    private readonly word: ClientWord,
    /** Called when a group has ended, so that the next can be sent. */
    private readonly onGroupEnd: () => void,
  ) {}

  get isEmpty(): boolean {
    return this.group === null && this.waiting.length === 0;
  }

  add(commit: Commit): void {
    this.waiting.push(commit);
  }

  /** Validates the waiting commits and sends them, unless a group is under way. */
  flush(): void {
    if (this.group !== null || this.waiting.length === 0) return;
    const start = performance.now();
    this.dropOverdue(start);
    const { store } = this;
    const version = store.latest();
    const written: GroupWrites = new Map();
    const commits: Commit[] = [];
    const requests: RequestBuilder[] = [];
    let bytes = 0;
    for (const commit of this.waiting.splice(0)) {
      const request =
        bytes < GROUP_BYTES ? this.buildRequest(commit, version, written) : void this.waiting.push(commit);
      if (request === undefined) continue;
      request.offerValues(requests.length);
      bytes += request.record.length;
      commits.push(commit);
      requests.push(request);
    }
    if (commits.length > 0) this.send(commits, requests, version);
    store.noteEncoding(performance.now() - start);
  }

  /** Blocks until every commit has ended. */
  drain(): void {
    for (this.flush(); !this.isEmpty; this.flush()) this.waitForGroup();
  }

  /** Ends the commits that are aborted or out of time. Returns in how many ms to look again. */
  expire(): number {
    const now = performance.now();
    if (this.group?.commits.some((commit) => commit.earliest(expiryOf) <= now)) this.withdraw(this.group, now);
    this.dropOverdue(now);

    const { group } = this;
    let next = Infinity;
    for (const commit of this.waiting) next = Math.min(next, commit.earliest(expiryOf));
    for (const commit of group?.commits ?? []) {
      const timeOf = (deadline: number, isAborted: boolean): number =>
        expiryOf(deadline, isAborted) <= now ? endOfGrace(deadline, group as Group) : deadline;
      next = Math.min(next, commit.earliest(timeOf));
    }
    return next - now;
  }

  private dropOverdue(now: number): void {
    for (const commit of this.waiting.splice(0)) {
      if (commit.earliest(expiryOf) <= now) {
        commit.expire(expiryOf, (signal, timeout) =>
          signal?.aborted ? signal.reason : this.late(commit, timeout, 'unwritten'),
        );
      }
      if (commit.isWhole) this.waiting.push(commit);
      else this.end(commit, commit.transaction.writes.boxes[0]);
    }
  }

  private buildRequest(commit: Commit, version: number, written: GroupWrites): RequestBuilder | undefined {
    const request = new RequestBuilder(this.store, version, written, commit.count);
    try {
      const conflict = request.build(commit.transaction);
      if (conflict === null) return request;
      this.end(commit, conflict);
    } catch (error) {
      // A commute may have thrown for a value that is not durable yet.
      if (request.bases.length > 0) this.waiting.push(commit);
      else this.fail(commit, error);
    }
    return undefined;
  }

  private send(commits: readonly Commit[], requests: readonly RequestBuilder[], version: number): void {
    const { connection } = this.store;
    const ticket = connection.nextTicket();
    const created: VBox[] = [];
    for (const request of requests) for (const box of request.created) created.push(box);
    const newBoxes = created.length === 0 ? undefined : new NewBoxes(created);
    const commitRequests = encodeCommitRequests(requests);
    const localReads = requests.flatMap((request) => request.localReads);
    const releaseLocalReads =
      localReads.length === 0 ? undefined : protectLocalReads(localReads, () => this.waitForGroup());
    const group: Group = { ticket, commits, requests, newBoxes, releaseLocalReads, withdrawnAt: Infinity };
    this.group = group;
    if (newBoxes !== undefined) this.store.newBoxes.add(newBoxes);
    Atomics.store(connection.words, this.word, ticket);
    connection.send(
      { kind: 'commit', word: this.word, version, commitRequests, newCells: newBoxes?.buffer },
      (reply) => this.hear(group, reply),
      ticket,
    );
  }

  private waitForGroup(): void {
    const { group } = this;
    while (group !== null && this.group === group) {
      const ms = this.expire();
      if (this.group === group) this.store.connection.wait(ms);
    }
  }

  private hear(group: Group, { outcomes = [] }: Reply): void {
    if (group !== this.group) return;
    // Asking for the version gives the new boxes their cells. The attempts' snapshots have kept those from being collected.
    if (group.newBoxes !== undefined) this.store.latest();
    this.endGroup(group);
    const overtaken = group.commits.filter(
      (commit, place) => !commit.hasEnded && !this.conclude(commit, outcomes[place]),
    );
    this.waiting = overtaken.concat(this.waiting);
  }

  /** False if the commit must be validated and sent again. */
  private conclude(commit: Commit, outcome: Outcome): boolean {
    const { store } = this;
    if (outcome === OutcomeCode.Stale) {
      if (++commit.overtaken >= STARVING) store.lease.tryTake(commit, PRIORITY_MS, null);
      return false;
    }
    if (typeof outcome === 'number' && outcome > 0) this.end(commit, outcome);
    else this.fail(commit, this.errorFor(commit, outcome));
    return true;
  }

  private errorFor({ transaction }: Commit, outcome: Outcome): Error {
    const cause = this.store.connection.trouble?.message;
    if (outcome === OutcomeCode.Refused) return failure('cannot be written', 'unwritten', cause);
    if (outcome === OutcomeCode.Unknown) return failure('was not confirmed', 'unknown', cause);
    if (typeof outcome === 'number') return this.store.noRoomFor(transaction);
    if (outcome.name === 'HeapFullError') return this.store.noRoomFor(transaction, outcome);
    return outcome.reason === 'newer' ? errorOf(outcome) : new DurabilityError(outcome.message, 'unwritten');
  }

  /** Takes the group back if the database does not have it. Otherwise gives up on the commits whose grace is over. */
  private withdraw(group: Group, now: number): void {
    // Even a claimed group is not tried again after this, so the append that is under way decides its outcome.
    if (Atomics.exchange(this.store.connection.words, this.word, 0) === group.ticket) {
      this.hear(group, { ticket: 0, trouble: null, outcomes: group.commits.map(() => OutcomeCode.Stale) });
      return;
    }
    group.withdrawnAt = Math.min(group.withdrawnAt, now);
    for (const commit of group.commits) {
      commit.expire(
        (deadline) => endOfGrace(deadline, group),
        (_, timeout) => this.late(commit, timeout, 'unknown'),
      );
      if (commit.hasEnded) this.store.lease.release(commit);
    }
    if (group.commits.every((commit) => commit.hasEnded)) this.endGroup(group);
  }

  private endGroup(group: Group): void {
    if (group.newBoxes !== undefined) this.store.newBoxes.delete(group.newBoxes);
    group.releaseLocalReads?.();
    this.group = null;
    this.lastGroupEndedAt = performance.now();
    this.onGroupEnd();
  }

  private end(commit: Commit, sent: Sent): void {
    this.store.lease.release(commit);
    commit.end(sent);
  }

  private fail(commit: Commit, error: unknown): void {
    this.end(commit, { error });
  }

  private late(commit: Commit, timeout: number, outcome: DurabilityError['outcome']): DurabilityError {
    const hasWaited = this.group !== null || this.lastGroupEndedAt > commit.start.at;
    const account = explainDelay(commit.start, this.store.spent(), hasWaited, this.store.connection.trouble);
    return failure(`was not acknowledged within its timeout of ${timeout} ms`, outcome, account);
  }
}

export function expiryOf(deadline: number, isAborted: boolean): number {
  return isAborted ? 0 : deadline;
}

function endOfGrace(deadline: number, { withdrawnAt }: Group): number {
  return Math.max(deadline, withdrawnAt) + GRACE_MS;
}
