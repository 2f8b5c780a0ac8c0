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
import { encodeProposals, type Reply, Verdict, type Word } from '../protocol.js';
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
  noRoomFor(transaction: Transaction, verdict: Verdict): Error;
}

interface Group extends InFlight {
  readonly ticket: number;
  /** Null in place of one that has stopped waiting. */
  readonly commits: (Commit | null)[];
  /** They keep what they mention from being collected. */
  readonly drafts: readonly Draft[];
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
    const { connection, views } = this.store;
    const ticket = connection.nextTicket();
    const localReads = new Set(drafts.flatMap((draft) => draft.localReads));
    const readsPages = [...localReads].some((box) => box.kind === BoxKind.Page);
    const hasRead = (box: VBox): boolean => (box.kind === BoxKind.Page ? readsPages : localReads.has(box));
    const group: Group = { ticket, commits, drafts, withdrawnAt: Infinity, hasRead, wait: () => this.waitForGroup() };
    const proposals = encodeProposals(drafts);
    this.group = group;
    if (localReads.size > 0) inFlight.add(group);
    for (const { born } of drafts) for (const box of born) views.expected.set(box.serial, box);
    Atomics.store(connection.words, this.word, ticket);
    connection.send(
      { kind: 'commit', word: this.word, version, proposals },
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

  private hear(group: Group, { verdicts = [], born = [] }: Reply): void {
    if (group !== this.group) return;
    const { views } = this.store;
    // The snapshots of the attempts have kept these from being collected.
    for (let at = 0; at < born.length; at += 2) {
      const box = views.expected.get(born[at]);
      if (box !== undefined) views.resolve(born[at + 1], box.serial, box.kind, box.name);
    }
    this.vacate(group);
    const overtaken = group.commits.filter(
      (commit, place) => commit !== null && !this.conclude(commit, verdicts[place]),
    );
    this.waiting = (overtaken as Commit[]).concat(this.waiting);
  }

  /** False if it must be proposed again. */
  private conclude(commit: Commit, verdict: Verdict): boolean {
    const { store } = this;
    if (verdict === Verdict.Stale) {
      if (++commit.overtaken >= STARVING) store.lease.tryTake(commit, PRIORITY_MS, null);
      return false;
    }
    if (verdict > 0) this.end(commit, verdict);
    else if (verdict === Verdict.Refused) this.fail(commit, this.failure('cannot be written', 'unwritten'));
    else if (verdict === Verdict.Unknown) this.fail(commit, this.failure('was not confirmed', 'unknown'));
    else this.fail(commit, store.noRoomFor(commit.transaction, verdict));
    return true;
  }

  /** Takes the group back if the database does not have it. Otherwise gives up on the commits whose grace is over. */
  private withdraw(group: Group, now: number): void {
    // Either way it is not tried again, so the try that is under way settles its fate.
    if (Atomics.exchange(this.store.connection.words, this.word, 0) === group.ticket) {
      this.hear(group, { ticket: 0, trouble: null, verdicts: group.commits.map(() => Verdict.Stale) });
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
    const { expected } = this.store.views;
    for (const { born } of group.drafts) for (const box of born) expected.delete(box.serial);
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
