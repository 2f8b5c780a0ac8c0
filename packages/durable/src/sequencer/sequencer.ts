// The one thread of a process that talks to the database. It appends the other threads' commit requests, and applies what
// other processes have appended.
import { randomInt } from 'node:crypto';
import { clearInterval, clearTimeout, setInterval, setTimeout } from 'node:timers';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { HeapFullError } from '@atom-stm/stm';
import { Outage } from '../databases/driver.js';
import type { Log } from '../databases/log.js';
import { encodeRow, type Row } from '../format/rows.js';
import {
  type Client,
  type DurableHandle,
  isCalledOff,
  type Outcome,
  OutcomeCode,
  type Settings,
  SharedStatus,
  sharedNow,
  type Ticketed,
  troubleOf,
} from '../protocol.js';
import { Admission, type Admitted } from './admission.js';
import { Appender, PAUSE_MS, type RowContents, RowInDoubt } from './appender.js';
import { type Answer, Clients, Group } from './clients.js';
import { Follower, type LoggedRow } from './follower.js';
import { Health } from './health.js';
import { Opening } from './opening.js';
import { Priority } from './priority.js';
import { outdated, Replica } from './replica.js';
import { YOUNG_MB } from './store.js';
import { Upkeep } from './upkeep.js';

/** How often a process whose threads compute shared memos says so. */
const HEARTBEAT_MS = 250;
const CLIENT_CHECK_MS = 1000;
/** A row takes no further group once it has this many bytes. */
const ROW_BYTES = 1 << 20;

export class Sequencer {
  private readonly writer = randomInt(1, 2 ** 48);
  private readonly sharedStatus = new Float64Array(
    new SharedArrayBuffer(8 * (SharedStatus.HeardAt + SharedStatus.Owners)),
  );
  private readonly priority = new Priority(this.writer);
  private readonly replica: Replica;
  private readonly follower: Follower;
  private readonly admission: Admission;
  private readonly appender: Appender;
  private readonly upkeep: Upkeep;
  private readonly clients: Clients;
  private readonly health: Health;
  private readonly poll: NodeJS.Timeout;
  private groups: Group[] = [];
  private readonly syncs: Answer[] = [];
  private isLoaded = false;
  /** Set once all threads have left. */
  private isEnding = false;
  /** A position that the log may have reached. */
  private possibleHead = 0;
  private appendedAt = 0;
  /** Set by an error that trying again cannot mend. */
  private isBroken = false;
  private wake: () => void = () => {};

  constructor(
    private readonly log: Log,
    private readonly settings: Settings,
  ) {
    this.replica = new Replica(settings.maxBytes, this.sharedStatus);
    this.follower = new Follower(log, this.replica, (logged, position) => this.noteRow(logged, position));
    this.admission = new Admission(this.replica);
    this.appender = new Appender(log, this.replica, this.follower, (error) => this.noteFailedAttempt(error));
    this.upkeep = new Upkeep(
      log,
      this.replica,
      this.follower,
      () => this.wake(),
      (text) => this.clients.warn('UpkeepWarning', text),
    );
    this.clients = new Clients(this.replica.store, (...message) => this.hear(...message));
    this.health = new Health(this.sharedStatus, this.clients, () => [
      this.replica.progress.position,
      this.upkeep.logBytes,
      this.follower.checkpoint.checkpointBytes,
    ]);
    this.poll = setInterval(() => this.hearOfRow(Infinity), log.driver.pollMs);
  }

  /** Loads the heap, calls `onOpen`, and works until every thread has left. */
  async serve(onProgress: (share: number) => void, onOpen: (handle: DurableHandle) => void): Promise<void> {
    const timers = [this.poll, setInterval(() => this.checkClients(), CLIENT_CHECK_MS)];
    try {
      await this.open(onProgress);
      onOpen(this.handle());
      while (!this.isEnding || this.upkeep.isBusy) await this.step().catch((error) => this.recover(error));
    } finally {
      this.sharedStatus[SharedStatus.IsClosed] = 1;
      for (const timer of timers) clearInterval(timer);
      this.upkeep.close();
      await this.log.driver.close().catch(() => {});
      this.clients.close();
    }
  }

  hearOfRow(position: number): void {
    this.possibleHead = Math.max(this.possibleHead, position);
    this.wake();
  }

  /** Whether to keep trying through an outage. Opening and closing must end in time, and have nothing to write but upkeep. */
  private get outlastsOutages(): boolean {
    return this.clients.hasHadAny && !this.isEnding;
  }

  private get isOutdated(): boolean {
    return this.replica.migrations > this.settings.migrations;
  }

  private async open(onProgress: (share: number) => void): Promise<void> {
    await this.log.open();
    await new Opening(this.replica, this.follower, onProgress).load(this.log);
    this.isLoaded = true;
    if (this.isOutdated) throw outdated(this.settings.migrations, this.replica.migrations);
    this.health.noteContact();
    // An owner that no row has named since the opening may well be alive.
    this.sharedStatus.fill(sharedNow(), SharedStatus.HeardAt);
    this.upkeep.plan();
    if (this.upkeep.isOverdue) this.upkeep.begin();
    while (this.upkeep.isBusy) await this.step().catch((error) => this.recover(error));
  }

  private handle(): DurableHandle {
    const { store, things, clock } = this.replica;
    const replica = {
      channel: this.clients.channel,
      ids: things.ids.buffer,
      sharedStatus: this.sharedStatus.buffer,
      clock: { cell: clock.cell, serial: clock.serial },
      timeout: this.settings.timeout,
      isReadOnly: this.log.driver.access === 'read',
      youngMb: YOUNG_MB,
    };
    return { ...store.handle(), replica };
  }

  private hear(request: Ticketed, client: Client, answer: Answer): void {
    if (request.kind === 'commit')
      this.enqueue([...this.groups, this.replica.timed(() => new Group(request, client, answer))]);
    else if (request.kind === 'sync') this.syncs.push(answer);
    else if (request.kind === 'hold')
      this.priority.want(client.owner, this.log.driver.access === 'read' ? 0 : request.ms);
    else if (request.kind === 'collect') Promise.allSettled([this.upkeep.collect()]).then(() => answer());
    else if (request.kind === 'compact') this.compact().then(answer);
    else if (this.clients.haveLeft) this.isEnding = true;
    else this.clients.dismiss(client);
    this.wake();
  }

  /** Resolves to the reason for a failure, or to an empty list. */
  private async compact(): Promise<Outcome[]> {
    try {
      await this.upkeep.compact();
      return [];
    } catch (error) {
      return [troubleOf(error)];
    } finally {
      this.health.showSizes();
    }
  }

  private checkClients(): void {
    if (this.isEnding) return;
    if (this.clients.haveLeft || isCalledOff(this.settings)) this.isEnding = true;
    else this.clients.dismissDead();
  }

  private async step(): Promise<void> {
    const { priority, upkeep } = this;
    if (this.isBroken) return this.refuseAll();
    if (this.syncs.length > 0 || this.possibleHead > this.replica.progress.position) await this.catchUp();
    if (this.isOutdated) this.refuseOutdated();
    const { noticeMs, waitMs } = priority;
    if (noticeMs !== null || this.isHeartbeatDue()) await this.announce(noticeMs ?? priority.wantedMs);
    else if (waitMs === 0 && upkeep.wantsTurn) await this.appendUpkeep();
    else if (waitMs === 0 && this.groups.length > 0) await this.appendGroups();
    else await this.rest(this.groups.length > 0 ? waitMs : 0);
  }

  /** Waits until there is work. `ms` is for how long another process's hold keeps groups waiting, or 0. */
  private async rest(ms: number): Promise<void> {
    if (this.syncs.length > 0 || (this.isEnding && !this.upkeep.isBusy)) return;
    if (this.possibleHead > this.replica.progress.position) return nextTurn();
    // The holder may end its hold early, and SQLite tells nobody of new rows.
    const timer = ms === 0 ? undefined : setTimeout(() => this.hearOfRow(Infinity), 1);
    await new Promise<void>((resolve) => {
      this.wake = resolve;
    });
    clearTimeout(timer);
  }

  private async catchUp(): Promise<void> {
    const asked = this.syncs.length;
    this.possibleHead = 0;
    try {
      await this.priority.timing(() => this.follower.catchUp());
    } catch (error) {
      this.health.noteFailure(error);
      throw error;
    }
    this.health.noteContact();
    if (this.groups.length === 0 || asked > 0) this.clients.report(null);
    for (const answer of this.syncs.splice(0, asked)) answer();
  }

  private isHeartbeatDue(): boolean {
    return this.clients.owners().length > 0 && sharedNow() - this.appendedAt >= HEARTBEAT_MS;
  }

  private async announce(holdMs: number): Promise<void> {
    await this.log.appendNotice(
      encodeRow({ ...this.rowOf({ records: [], commits: 0, startsCheckpoint: false }), holdMs }),
    );
    this.possibleHead = Infinity;
  }

  private async appendUpkeep(): Promise<void> {
    const contents = this.upkeep.contents();
    if (contents === null || (await this.append(contents))) this.upkeep.endTurn(contents);
  }

  private async appendGroups(): Promise<void> {
    const groups = this.claimGroups();
    let admitted: Admitted | undefined;
    const answer = (as: (outcome: Outcome) => Outcome): void => {
      for (const group of groups)
        group.answer(
          group.commitRequests.map((commitRequest) => as(admitted?.outcomes.get(commitRequest) ?? OutcomeCode.Stale)),
        );
    };
    try {
      admitted = this.replica.timed(() => this.admission.admit(groups));
      if (admitted.contents !== null && !(await this.append(admitted.contents))) return this.requeue(groups);
    } catch (error) {
      if (error instanceof RowInDoubt) answer(inDoubt);
      else this.requeue(groups);
      throw error;
    }
    answer((outcome) => outcome);
    this.upkeep.afterCommits();
  }

  private claimGroups(): Group[] {
    const claimed: Group[] = [];
    for (let bytes = 0; bytes < ROW_BYTES && this.groups.length > 0; ) {
      const group = this.groups.shift() as Group;
      if (this.clients.isAlive(group.client) && group.claim()) bytes += claimed[claimed.push(group) - 1].bytes;
      else group.answerAll(OutcomeCode.Stale);
    }
    return claimed;
  }

  private requeue(groups: readonly Group[]): void {
    for (const group of groups) group.release();
    this.enqueue([...groups, ...this.groups]);
  }

  /** Queues `groups`, and answers the withdrawn ones: their threads may be waiting to hear that they are unwritten. */
  private enqueue(groups: readonly Group[]): void {
    this.groups = [];
    for (const group of groups) {
      if (group.isWanted) this.groups.push(group);
      else group.answerAll(OutcomeCode.Stale);
    }
  }

  private async append(contents: RowContents): Promise<boolean> {
    const isWon = await this.priority.timing(() => this.appender.append(this.rowOf(contents), contents));
    this.clients.report(null);
    this.priority.noteRace(isWon);
    if (isWon) {
      // This process's row has just been the last, so the next poll can wait.
      this.poll.refresh();
      this.health.noteContact();
    } else {
      this.possibleHead = Infinity;
    }
    return isWon;
  }

  private rowOf({ records, commits, startsCheckpoint }: Omit<RowContents, 'change'>): Row {
    const { writer, priority, replica, clients } = this;
    const follows = records.length === 0 ? 0 : replica.progress.seal;
    return { follows, writer, commits, holdMs: priority.wantedMs, startsCheckpoint, owners: clients.owners(), records };
  }

  private noteRow(logged: LoggedRow, position: number): void {
    const { isLoaded } = this;
    this.upkeep.noteRow(logged, position, isLoaded);
    if (!isLoaded) return;
    const { row } = logged;
    this.priority.noteRow(row);
    if (row.owners.length === 0) return;
    const now = sharedNow();
    if (row.writer === this.writer) this.appendedAt = now;
    for (const owner of row.owners) this.sharedStatus[SharedStatus.HeardAt + (owner % SharedStatus.Owners)] = now;
  }

  private noteFailedAttempt(error: Error): void {
    this.clients.report(troubleOf(error));
    this.health.noteFailure(error);
    if (!this.outlastsOutages) throw error;
  }

  private refuseOutdated(): void {
    this.sharedStatus[SharedStatus.IsOutdated] = 1;
    for (const group of this.groups.splice(0))
      group.answerAll(troubleOf(outdated(this.settings.migrations, this.replica.migrations)));
  }

  private async recover(thrown: unknown): Promise<void> {
    const error = thrown instanceof RowInDoubt ? thrown.cause : thrown;
    this.possibleHead = Infinity;
    if (error === undefined) return;
    this.isBroken = !(error instanceof Outage || error instanceof HeapFullError);
    this.clients.report(troubleOf(error));
    if (this.isBroken) this.health.noteFailure(error);
    this.enqueue(this.groups);
    if (error instanceof Outage && error.isBusy && this.outlastsOutages) return nextTurn();
    this.upkeep.endTurn(null);
    await sleep(PAUSE_MS);
  }

  private async refuseAll(): Promise<void> {
    this.upkeep.endTurn(null);
    for (const group of this.groups.splice(0)) group.answerAll(OutcomeCode.Refused);
    for (const answer of this.syncs.splice(0)) answer();
    this.possibleHead = 0;
    await this.rest(0);
  }
}

function inDoubt(outcome: Outcome): Outcome {
  return typeof outcome === 'number' && outcome > 0 ? OutcomeCode.Unknown : outcome;
}
