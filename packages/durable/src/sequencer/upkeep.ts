// Keeps the log and the replica in proportion to the data. A round of upkeep searches for what no root reaches, waits for
// its turn to append a row that drops that, and then takes a checkpoint if one is due.
import { clearTimeout, setTimeout } from 'node:timers';
import { describeError } from '@atom-stm/stm/replication';
import { Outage } from '../databases/driver.js';
import type { Log } from '../databases/log.js';
import { Op } from '../format/codes.js';
import { DATA_SHARE } from '../limits.js';
import type { RowContents } from './appender.js';
import type { Follower, LoggedRow } from './follower.js';
import { GarbageSearch } from './garbage-search.js';
import type { Replica } from './replica.js';
import { writeCheckpoint } from './snapshot-writer.js';

/** A checkpoint is due when the log since the last one has outgrown both that checkpoint and this size. */
const LEAST_LOG_BYTES = 1 << 20;
/** What a database spends on a row beside its bytes, roughly. */
const ROW_BYTES = 64;
/** This many stretches of the log, of `STRETCH_BYTES` each, stay behind a checkpoint for the processes that lag. */
const KEPT_STRETCHES = 8;
const STRETCH_BYTES = 1 << 18;
/** If the data does not grow, a round begins this long after a commit, or after 100 times the last search if that is more. */
const IDLE_MS = 30_000;

const FAILURES_TO_WARN = 2;
const TRIES_TO_COMPACT = 3;

export class Upkeep {
  /** Set while a round waits for its row to be appended. */
  private turn: { readonly search: GarbageSearch; readonly resume: (isCheckpoint: boolean) => void } | null = null;
  private search: GarbageSearch | null = null;
  private round: Promise<void> | null = null;
  /** The log's bytes since a checkpoint was last begun. */
  logBytes = 0;
  /** The positions at which the latest stretches began. */
  private readonly stretches: number[] = [];
  private stretchBytes = Infinity;
  /** The live words at which a round is due, and the most that there have been since the last checkpoint. */
  private dueAt = 0;
  private mostLive = 0;
  /** So that the processes of a heap do not all begin at once. */
  private readonly jitter = 1 + Math.random() / 2;
  private idleMs = IDLE_MS;
  private idle: NodeJS.Timeout | undefined;
  /** The rounds that have failed since the last checkpoint, and why the latest has. */
  private failures = 0;
  private failure: unknown;
  /** Set while `compact` wants a checkpoint, due or not, with no log behind it. */
  private isCompacting = false;

  constructor(
    private readonly log: Log,
    private readonly replica: Replica,
    private readonly follower: Follower,
    private readonly wake: () => void,
    private readonly warn: (warning: string) => void,
  ) {}

  get wantsTurn(): boolean {
    return this.turn !== null;
  }

  get isBusy(): boolean {
    return this.round !== null;
  }

  /** Whether the processes before this one have all ended before they could finish a checkpoint. */
  get isOverdue(): boolean {
    return this.logBytes > 2 * this.logLimit;
  }

  private get logLimit(): number {
    return Math.max(LEAST_LOG_BYTES, this.follower.checkpoint.checkpointBytes) * this.jitter;
  }

  /** `isAfterOpening` is false for the rows that were there when the heap was opened. */
  noteRow({ row, bytes }: LoggedRow, position: number, isAfterOpening: boolean): void {
    this.logBytes = row.startsCheckpoint && isAfterOpening ? 0 : this.logBytes + bytes.length + ROW_BYTES;
    if (row.startsCheckpoint) this.mostLive = 0;
    this.mostLive = Math.max(this.mostLive, this.replica.live);
    if (this.stretchBytes > STRETCH_BYTES) {
      this.stretchBytes = 0;
      if (this.stretches.push(position - 1) > KEPT_STRETCHES) this.stretches.shift();
    }
    this.stretchBytes += bytes.length + ROW_BYTES;
    for (const { ids, bytes } of row.records) {
      if (bytes[0] === Op.Drop) this.noteDrop(ids.length);
      else this.search?.noteMentions(ids);
    }
  }

  /** Makes the next round due when the data has doubled, or has taken a quarter of the room that is left. */
  plan(): void {
    const { live, capacity } = this.replica;
    const growth = Math.min(Math.max(live, 1 << 21), (DATA_SHARE * capacity - live) / 4);
    this.dueAt = live + Math.max(growth, capacity / 128);
  }

  /** Comes after each append of this process. A process that only reads leaves upkeep to the others. */
  afterCommits(): void {
    if (this.round !== null) return;
    if (this.replica.live > this.dueAt || this.isCheckpointDue()) this.begin();
    else this.idle ??= setTimeout(() => this.begin(), this.idleMs);
  }

  /** Drops what no root reaches now, and has the heap free it. */
  async collect(): Promise<void> {
    await this.round;
    await this.begin();
    await this.replica.store.collect();
    if (this.isCheckpointDue()) await this.begin();
  }

  /** Like `collect`, and leaves only a checkpoint. */
  async compact(): Promise<void> {
    while (this.round !== null) await this.round;
    this.isCompacting = true;
    this.failure = undefined;
    // A round is called off if the database fails to take its row, or the replica is reloaded.
    for (let tries = 0; tries < TRIES_TO_COMPACT && this.isCompacting && this.failure === undefined; tries++)
      await this.begin();
    if (!this.isCompacting) return;
    this.isCompacting = false;
    throw this.failure ?? new Outage('The database has taken no checkpoint.', true);
  }

  begin(): Promise<void> {
    if (this.log.driver.access === 'read') return Promise.resolve();
    clearTimeout(this.idle);
    this.idle = undefined;
    this.round ??= this.run()
      .catch((error) => this.noteFailure(error))
      .finally(() => {
        this.round = this.search = null;
        this.plan();
        this.wake();
      });
    return this.round;
  }

  /** What to append now, or null if there is no need. `endTurn` follows unless the append fails. */
  contents(): RowContents | null {
    const ids = this.turn?.search.finish() ?? [];
    const startsCheckpoint = this.isCheckpointDue();
    if (ids.length === 0 && !startsCheckpoint) return null;
    const { replica } = this;
    const records = [{ ids, bytes: Uint8Array.of(Op.Drop) }];
    const change = replica.stage({ feed: replica.feedOf(records), commits: replica.progress.commits });
    return { records, commits: 0, startsCheckpoint, change };
  }

  /** Resumes the round synchronously, since a checkpoint must begin before the next row is applied. */
  endTurn(appended: RowContents | null): void {
    const { turn } = this;
    this.turn = this.search = null;
    turn?.resume(appended?.startsCheckpoint === true);
  }

  /** Warns even of a single failure, since a process that lives briefly may never try twice. */
  close(): void {
    clearTimeout(this.idle);
    if (this.failures > 0 && this.failures < FAILURES_TO_WARN) this.warnOfFailure();
  }

  private async run(): Promise<void> {
    const start = performance.now();
    const search = new GarbageSearch(this.replica);
    this.search = search;
    await search.searchSnapshot();
    this.idleMs = Math.max(IDLE_MS, 100 * (performance.now() - start));
    await new Promise<void>((resolve) => {
      this.turn = { search, resume: (isCheckpoint) => resolve(isCheckpoint ? this.checkpoint() : undefined) };
      this.wake();
    });
  }

  private async checkpoint(): Promise<void> {
    const [trimUpTo] = this.stretches;
    const written = await writeCheckpoint(this.log, this.replica);
    if (written === null) return;
    await this.log.completeCheckpoint(written, this.isCompacting ? written.position : trimUpTo);
    if (this.isCompacting) await this.log.driver.scrub();
    this.isCompacting = false;
    this.follower.checkpoint = { checkpoint: written.position, checkpointBytes: written.bytes };
    this.failures = 0;
  }

  private noteFailure(error: unknown): void {
    this.failure = error;
    if (++this.failures === FAILURES_TO_WARN) this.warnOfFailure();
  }

  private warnOfFailure(): void {
    const harm = 'The log of a durable heap cannot be compacted, so its database grows and it opens ever more slowly.';
    this.warn(`${harm} No commit is lost. ${describeError(this.failure)}`);
  }

  private isCheckpointDue(): boolean {
    const hasHalved =
      this.follower.checkpoint.checkpointBytes > LEAST_LOG_BYTES && 2 * this.replica.live < this.mostLive;
    return this.isCompacting || hasHalved || this.logBytes > this.logLimit;
  }

  private noteDrop(count: number): void {
    this.plan();
    // The heap's own collector frees the dropped things, once no thread has them.
    if (count > 0) this.replica.store.makeCollectionDue();
  }
}
