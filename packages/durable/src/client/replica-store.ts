// A thread's attachment to a durable heap. The thread reads the replica like any heap, and leaves all writing to the
// sequencer.
import { createHash } from 'node:crypto';
import { performance } from 'node:perf_hooks';
import { clearInterval, clearTimeout, setInterval, setTimeout } from 'node:timers';
import { AttachError, HeapFullError, type HeapStats, ReadOnlyError, StoreError } from '@atom-stm/stm';
import { type Caller, ReadingStore, type Sent, type Transaction, type VBox } from '@atom-stm/stm/replication';
import { NO_ID } from '../format/codes.js';
import { comparableBytesOf } from '../format/writer.js';
import { Ids } from '../ids.js';
import { noRoomForData, showBytes } from '../limits.js';
import type { NewBoxes } from '../new-cells.js';
import {
  ClientWord,
  type DurableHandle,
  errorOf,
  LEAVING,
  type Outcome,
  type ReplicaHandle,
  type Reply,
  SharedStatus,
  SILENCE_MS,
  sharedNow,
  type Trouble,
} from '../protocol.js';
import type { HeapStatus } from '../status.js';
import { AsyncOutbox } from './async-outbox.js';
import { Commit, type TimeSpent } from './commit.js';
import { Connection, CrossProcessLease } from './connection.js';
import { Outbox, type OutboxStore } from './outbox.js';
import { ThreadMemory } from './thread-memory.js';

/** The channels of heaps that were dropped without `close`. */
const abandoned = new FinalizationRegistry<Connection>((connection) => connection.close());

export class ReplicaStore extends ReadingStore implements OutboxStore {
  readonly connection: Connection;
  readonly newBoxes: Set<NewBoxes> = new Set();
  /** Settles when the sequencer has heard of `close` and, if no other thread is left, has closed the database. */
  closed: Promise<unknown> = Promise.resolve();
  /** Set while `closed` waits for transactions. */
  private closing: { readonly cancel: () => void; readonly settle: (left?: Promise<unknown>) => void } | null = null;
  /** Each function ends a `compact` that waits for its reply. */
  private readonly compactions = new Set<() => void>();
  private readonly ids: Ids;
  private readonly sharedStatus: Float64Array;
  private readonly clock: VBox;
  private readonly threadMemory: ThreadMemory;
  private readonly blocking: Outbox = new Outbox(this, ClientWord.SyncGroup, () => {});
  private readonly awaiting: AsyncOutbox = new AsyncOutbox(this);
  /** The last snapshot that a reader has had, and the commits that it shows. */
  private readSnapshot = -1;
  private readCommits = 0;
  private encodingMs = 0;

  constructor(
    memory: object,
    private readonly replica: ReplicaHandle,
  ) {
    super(checkServed(memory, replica));
    this.ids = new Ids(replica.ids);
    this.sharedStatus = new Float64Array(replica.sharedStatus);
    this.clock = this.unnamedBoxAt(replica.clock.cell, replica.clock.serial);
    this.threadMemory = new ThreadMemory(this, replica.youngMb);
    this.connection = new Connection(replica.channel);
    this.lease = new CrossProcessLease(this.lease, this.connection);
    abandoned.register(this, this.connection, this);
  }

  override handle(): DurableHandle {
    return { ...super.handle(), replica: this.replica };
  }

  override pin(): number {
    return this.withNewBoxes(super.pin());
  }

  override latest(): number {
    return this.withNewBoxes(super.latest());
  }

  override admit(value: unknown, name?: string, before?: unknown): unknown {
    this.threadMemory.beforeWrite();
    return super.admit(value, name, before);
  }

  override read(box: VBox, at: number): unknown {
    const { version } = box;
    const stored = super.read(box, at);
    if (box.version !== version) this.threadMemory.afterDecoding(stored);
    return stored;
  }

  checkRoomFor(bytes: number): void {
    const { capacity } = this;
    if (bytes <= 4 * capacity) return;
    // A heap that is overfull can still have its data replaced.
    const { liveBytes } = this.stats();
    if (bytes > liveBytes) throw noRoomForData(capacity, liveBytes / 4, `at least ${showBytes(bytes)}`);
  }

  protected commitAndWait(transaction: Transaction): VBox | null {
    let sent!: Sent;
    const end = (outcome: Sent): void => {
      sent = outcome;
    };
    const caller = { deadline: transaction.deadline, signal: undefined, end };
    this.blocking.add(this.commitOf(transaction, [caller], ignore));
    this.blocking.drain();
    return this.conclude(transaction, sent);
  }

  send(transaction: Transaction, callers: readonly Caller[]): void {
    this.awaiting.add(transaction, callers);
  }

  conclude(transaction: Transaction, sent: Sent): VBox | null {
    if (typeof sent !== 'number') {
      if ('error' in sent) throw sent.error;
      return sent;
    }
    this.noteOrder(sent, true);
    this.notifyObservers(transaction);
    return null;
  }

  noteOrder(number: number, wrote: boolean): void {
    this.lastVersion = number;
    this.lastWrote = wrote;
  }

  commitOf(transaction: Transaction, callers: readonly Caller[], onEnd: (caller: Caller) => void): Commit {
    this.checkWritable();
    this.checkRoomFor(this.sizeOfWrites(transaction));
    return new Commit(transaction, callers, this.replica.timeout, this.spent(), onEnd);
  }

  noteEncoding(ms: number): void {
    this.encodingMs += ms;
  }

  spent(): TimeSpent {
    const { sharedStatus, encodingMs } = this;
    const since = sharedStatus[SharedStatus.ApplyingSince];
    const applyingMs = sharedStatus[SharedStatus.ApplyingMs] + (since === 0 ? 0 : sharedNow() - since);
    return { at: performance.now(), encodingMs, applyingMs };
  }

  noRoomFor(transaction: Transaction, refusal?: Trouble): Error {
    if (refusal === undefined) return this.fullOfOldVersions(transaction);
    return this.explain(new HeapFullError(refusal.message, undefined, false));
  }

  override noteReader(snapshot: number): void {
    if (snapshot !== this.readSnapshot) {
      this.readCommits = this.read(this.clock, snapshot) as number;
      this.readSnapshot = snapshot;
    }
    super.noteReader(this.readCommits);
  }

  override async sync(): Promise<void> {
    this.checkOpen();
    const reply = await this.ask('sync');
    if (reply?.trouble === null) return;
    const { message = 'It is slow.', reason = 'unreachable' } = this.connection.trouble ?? {};
    const what = reply === null ? ` within ${this.replica.timeout} ms` : '';
    throw new StoreError(
      `heap.sync() could not catch up with the database${what}. ${message}`,
      reason as 'unreachable',
    );
  }

  status(): HeapStatus {
    const { sharedStatus, connection } = this;
    if (!this.isClosed) connection.poll();
    return {
      connected: !this.isClosed && sharedStatus[SharedStatus.IsCutOff] === 0,
      error: connection.trouble === null ? undefined : errorOf(connection.trouble),
      syncedAt: sharedStatus[SharedStatus.SyncedAt],
      position: sharedStatus[SharedStatus.Position],
      pending: connection.waiters,
      logBytes: sharedStatus[SharedStatus.LogBytes],
      checkpointBytes: sharedStatus[SharedStatus.CheckpointBytes],
    };
  }

  /** Has no timeout, and waits for as long as the database answers. */
  async compact(): Promise<void> {
    this.checkOpen();
    this.checkWritable();
    await this.sync();
    await this.collect();
    const { connection } = this;
    let timer: NodeJS.Timeout | undefined;
    let giveUp!: () => void;
    const failure = await new Promise<Outcome | undefined | null>((resolve) => {
      giveUp = () => resolve(null);
      this.compactions.add(giveUp);
      const look = (): unknown =>
        this.sharedStatus[SharedStatus.IsCutOff] === 1 && resolve(connection.trouble ?? undefined);
      timer = setInterval(look, Math.min(this.replica.timeout, 2 ** 31 - 1));
      connection.send({ kind: 'compact' }, ({ outcomes }) => resolve(outcomes?.[0]));
    });
    clearInterval(timer);
    this.compactions.delete(giveUp);
    if (failure === null) return this.checkOpen();
    if (typeof failure === 'object')
      throw errorOf({ ...failure, message: `heap.compact() has failed. ${failure.message}` });
  }

  protected *requestCollection(): Generator<void> {
    const { connection } = this;
    const deadline = performance.now() + this.replica.timeout;
    let isDone = false;
    connection.send({ kind: 'collect' }, () => {
      isDone = true;
    });
    while (!isDone && connection.trouble === null && performance.now() < deadline) {
      yield;
      connection.poll();
    }
  }

  override numberOf(box: VBox): number {
    const id = this.ids.of(box);
    return id === NO_ID ? box.serial : id | 0;
  }

  digest(value: unknown): string {
    // A freed thing counts as having no id, since only the replicas that saw it before it was freed may still know that.
    const image = comparableBytesOf(value, (box) => (this.isLive(box) ? this.ids.of(box) : NO_ID));
    return createHash('sha256').update(image).digest('base64').slice(0, 24);
  }

  override get isWritable(): boolean {
    if (this.replica.isReadOnly || this.sharedStatus[SharedStatus.IsOutdated] === 1) return false;
    if (this.connection.trouble !== null) this.connection.poll();
    return this.connection.trouble === null;
  }

  override get owner(): number {
    return this.connection.owner;
  }

  override isPresent(owner: number): boolean {
    return sharedNow() - this.sharedStatus[SharedStatus.HeardAt + (owner % SharedStatus.Owners)] < SILENCE_MS;
  }

  override showPresence(isWanted: boolean): void {
    Atomics.add(this.connection.words, ClientWord.Claims, isWanted ? 1 : -1);
  }

  override stats(): HeapStats {
    const stats = super.stats();
    const snapshot = this.pin();
    try {
      return { ...stats, commits: this.read(this.clock, snapshot) as number, threads: stats.threads - 1 };
    } finally {
      this.unpin(snapshot);
    }
  }

  override closeBy(close: () => void): void {
    if (this.isClosed || this.closing !== null) return;
    // The caller may be about to exit, so the commits that are ready are written first.
    this.awaiting.drain();
    const cancel = this.afterTransactions(this.replica.timeout, close);
    if (cancel === null) return;
    this.closed = new Promise((settle) => {
      this.closing = { cancel, settle };
    });
  }

  override stayOpen(): void {
    this.closing?.cancel();
    this.closing?.settle();
    this.closing = null;
  }

  /** First waits for the commits that are under way. */
  override close(): void {
    if (this.isClosed) return;
    this.awaiting.drain();
    super.close();
    abandoned.unregister(this);
    this.closed = this.ask('leave', LEAVING).then(() => {
      this.connection.close();
      for (const giveUp of this.compactions) giveUp();
    });
    this.closing?.settle(this.closed);
  }

  private checkWritable(): void {
    if (!this.replica.isReadOnly) return;
    throw new ReadOnlyError('Cannot write to a heap that was opened with readOnly. Remove the write, or that option.');
  }

  private withNewBoxes(version: number): number {
    if (this.newBoxes.size === 0) return version;
    for (const newBoxes of this.newBoxes) if (newBoxes.takeCells(this, version)) this.newBoxes.delete(newBoxes);
    return version;
  }

  /** Gives null if no reply comes in time. */
  private async ask(kind: 'sync' | 'leave', ticket?: number): Promise<Reply | null> {
    let timer: NodeJS.Timeout | undefined;
    const reply = await new Promise<Reply | null>((resolve) => {
      timer = setTimeout(resolve, Math.min(this.replica.timeout, 2 ** 31 - 1), null);
      this.connection.send({ kind }, resolve, ticket);
    });
    clearTimeout(timer);
    return reply;
  }
}

function ignore(): void {}

function checkServed(memory: object, replica: ReplicaHandle | undefined): object {
  if (replica === undefined) throw new AttachError('This is only a part of a handle. Pass all of heap.handle.');
  if (new Float64Array(replica.sharedStatus)[SharedStatus.IsClosed] === 0) return memory;
  throw new AttachError('Every thread has closed this durable heap, and so its database. Call openHeap() again.');
}
