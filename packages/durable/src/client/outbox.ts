// The commits of one thread that wait for the log. They go in groups, one group at a time.
import { performance } from 'node:perf_hooks';
import { DurabilityError } from '@atom-stm/stm';
import {
  BoxKind,
  type HeapStore,
  type InFlight,
  inFlight,
  type Sent,
  type Transaction,
  type VBox,
} from '@atom-stm/stm/replication';
import { Births } from '../births.js';
import { encodeProposals, type Outcome, type Reply, type Trouble, Verdict, type Word } from '../protocol.js';
import type { Connection } from './connection.js';
import { Draft, type GroupWrites } from './proposal.js';

/** A commit whose time is up while the database has it gets so much longer, to spare its caller the doubt. */
const GRACE_MS = 250;
/** A commit that was overtaken so often asks for priority, for so long. */
const STARVING = 3;
const PRIORITY_MS = 50;
/** A group takes no further commit once it has so many bytes. */
const GROUP_BYTES = 1 << 20;

export interface Commit {
  readonly transaction: Transaction;
  readonly signal: AbortSignal | undefined;
  readonly timeout: number;
  /** When its time is up. */
  readonly deadline: number;
  overtaken: number;
  end(sent: Sent): void;
}

/** What an outbox needs of its store. */
export interface Sender extends HeapStore {
  readonly connection: Connection;
  /** Those whose commits may show at any moment. */
  readonly births: Set<Births>;
  /** The error for the sequencer's `refusal`. Without one, it is old versions that have the room. */
  noRoomFor(transaction: Transaction, refusal?: Trouble): Error;
}

interface Group extends InFlight {
  readonly ticket: number;
  /** Null in place of one that has stopped waiting. */
  readonly commits: (Commit | null)[];
  /** They keep what they mention from being collected. */
  readonly drafts: readonly Draft[];
  readonly births: Births | undefined;
  /** When it was withdrawn, too late to take it back. */
  withdrawnAt: number;
}

export class Outbox {
  private waiting: Commit[] = [];
  private group: Group | null = null;

  constructor(
    private readonly store: Sender,
    private readonly word: Word,
    /** Hears that a group has ended. */
    private readonly onVacant: () => void,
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
    this.dropOverdue(performance.now());
    const { store } = this;
    const version = store.latest();
    const written: GroupWrites = new Map();
    const commits: Commit[] = [];
    const drafts: Draft[] = [];
    let bytes = 0;
    for (const commit of this.waiting.splice(0)) {
      const draft = bytes < GROUP_BYTES ? this.draft(commit, version, written) : void this.waiting.push(commit);
      if (draft === undefined) continue;
      draft.offerValues(written, drafts.length);
      bytes += draft.record.length;
      commits.push(commit);
      drafts.push(draft);
    }
    if (commits.length > 0) this.send(commits, drafts, version);
  }

  /** Blocks until every commit has ended. */
  drain(): void {
    for (this.flush(); !this.isEmpty; this.flush()) this.waitForGroup();
  }

  /** Ends the commits that are aborted or out of time. Returns in how many ms to look again. */
  expire(): number {
    const now = performance.now();
    if (this.group?.commits.some((commit) => commit !== null && isOver(commit, now))) this.withdraw(this.group, now);
    this.dropOverdue(now);

    const { group } = this;
    let next = Infinity;
    for (const commit of (group?.commits ?? []).concat(this.waiting)) {
      if (commit !== null)
        next = Math.min(next, isOver(commit, now) ? endOfGrace(commit, group as Group) : commit.deadline);
    }
    return next - now;
  }

  private dropOverdue(now: number): void {
    for (const commit of this.waiting.splice(0)) {
      if (!isOver(commit, now)) this.waiting.push(commit);
      else this.fail(commit, commit.signal?.aborted ? commit.signal.reason : this.late(commit, 'unwritten'));
    }
  }

  private draft(commit: Commit, version: number, written: GroupWrites): Draft | undefined {
    try {
      const draft = new Draft(this.store, commit.transaction, version);
      const conflict = draft.fill(written);
      if (conflict === null) return draft;
      this.end(commit, conflict);
    } catch (error) {
      this.fail(commit, error);
    }
    return undefined;
  }

  private send(commits: Commit[], drafts: readonly Draft[], version: number): void {
    const { connection } = this.store;
    const ticket = connection.nextTicket();
    const localReads = new Set(drafts.flatMap((draft) => draft.localReads));
    const readsPages = [...localReads].some((box) => box.kind === BoxKind.Page);
    const hasRead = (box: VBox): boolean => (box.kind === BoxKind.Page ? readsPages : localReads.has(box));
    const born = drafts.flatMap((draft) => draft.born);
    const births = born.length === 0 ? undefined : new Births(born);
    const wait = (): void => this.waitForGroup();
    const group: Group = { ticket, commits, drafts, births, withdrawnAt: Infinity, hasRead, wait };
    const proposals = encodeProposals(drafts);
    this.group = group;
    if (localReads.size > 0) inFlight.add(group);
    if (births !== undefined) this.store.births.add(births);
    Atomics.store(connection.words, this.word, ticket);
    connection.send(
      { kind: 'commit', word: this.word, version, proposals, births: births?.buffer },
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
    // This takes its births in. The snapshots of the attempts have kept them from being collected.
    if (group.births !== undefined) this.store.latest();
    this.vacate(group);
    const overtaken = group.commits.filter(
      (commit, place) => commit !== null && !this.conclude(commit, outcomes[place]),
    );
    this.waiting = (overtaken as Commit[]).concat(this.waiting);
  }

  /** False if it must be proposed again. */
  private conclude(commit: Commit, outcome: Outcome): boolean {
    const { store } = this;
    if (outcome === Verdict.Stale) {
      if (++commit.overtaken >= STARVING) store.lease.tryTake(commit, PRIORITY_MS, null);
      return false;
    }
    if (typeof outcome === 'number' && outcome > 0) this.end(commit, outcome);
    else this.fail(commit, this.errorFor(commit, outcome));
    return true;
  }

  private errorFor({ transaction }: Commit, outcome: Outcome): Error {
    if (outcome === Verdict.Refused) return this.failure('cannot be written', 'unwritten');
    if (outcome === Verdict.Unknown) return this.failure('was not confirmed', 'unknown');
    if (typeof outcome === 'number') return this.store.noRoomFor(transaction);
    if (outcome.name === 'HeapFullError') return this.store.noRoomFor(transaction, outcome);
    return new DurabilityError(outcome.message, 'unwritten');
  }

  /** Takes the group back if the database does not have it. Otherwise gives up on the commits whose grace is over. */
  private withdraw(group: Group, now: number): void {
    // Either way it is not tried again, so the try that is under way settles its fate.
    if (Atomics.exchange(this.store.connection.words, this.word, 0) === group.ticket) {
      this.hear(group, { ticket: 0, trouble: null, outcomes: group.commits.map(() => Verdict.Stale) });
      return;
    }
    group.withdrawnAt = Math.min(group.withdrawnAt, now);
    group.commits.forEach((commit, place) => {
      if (commit === null || now < endOfGrace(commit, group)) return;
      group.commits[place] = null;
      this.fail(commit, this.late(commit, 'unknown'));
    });
    if (group.commits.every((commit) => commit === null)) this.vacate(group);
  }

  private vacate(group: Group): void {
    if (group.births !== undefined) this.store.births.delete(group.births);
    inFlight.delete(group);
    this.group = null;
    this.onVacant();
  }

  private end(commit: Commit, sent: Sent): void {
    this.store.lease.release(commit);
    commit.end(sent);
  }

  private fail(commit: Commit, error: unknown): void {
    this.end(commit, { error });
  }

  private late({ timeout }: Commit, outcome: DurabilityError['outcome']): DurabilityError {
    return this.failure(`was not acknowledged within its timeout of ${timeout} ms`, outcome);
  }

  private failure(what: string, outcome: DurabilityError['outcome']): DurabilityError {
    const cause = this.store.connection.trouble?.message ?? 'The database is slow, or busy with other writers.';
    const remedy =
      outcome === 'unwritten'
        ? 'It wrote nothing, so it is safe to run again.'
        : 'It may have been written, whole: await heap.sync() and look, before you run it again.';
    return new DurabilityError(`The commit ${what}. ${remedy} ${cause}`, outcome);
  }
}

function isOver({ deadline, signal }: Commit, now: number): boolean {
  return deadline <= now || signal?.aborted === true;
}

function endOfGrace({ deadline }: Commit, { withdrawnAt }: Group): number {
  return Math.max(deadline, withdrawnAt) + GRACE_MS;
}
