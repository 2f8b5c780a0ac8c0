// A thread's attachment to a durable heap. It reads the replica like any heap, and leaves all writing to the sequencer.
import { createHash } from 'node:crypto';
import { performance } from 'node:perf_hooks';
import { clearTimeout, setTimeout } from 'node:timers';
import { AttachError, HeapFullError, StoreError } from '@atom-stm/stm';
import {
  active,
  answerAtOnce,
  BoxKind,
  type HeapStats,
  HeapStore,
  heapFull,
  type Memory,
  Pause,
  type Proposal,
  type Sent,
  type Steps,
  type Transaction,
  type VBox,
} from '@atom-stm/stm/replication';
import { NO_ID } from '../format/codes.js';
import { imageOf } from '../format/writer.js';
import { Ids } from '../ids.js';
import {
  Board,
  DATA_SHARE,
  type DurableHandle,
  LEAVING,
  type ReplicaHandle,
  type Reply,
  SILENCE_MS,
  sharedNow,
  Verdict,
  Word,
} from '../protocol.js';
import { AsyncOutbox } from './async-outbox.js';
import { Connection } from './connection.js';
import { FleetLease } from './fleet-lease.js';
import { type Commit, Outbox, type Sender } from './outbox.js';

/** The channels of heaps that were dropped without `close`. */
const abandoned = new FinalizationRegistry<Connection>((connection) => connection.close());

export class ReplicaStore extends HeapStore implements Sender {
  override readonly isDurable: boolean = true;
  readonly connection: Connection;
  /** Settles when the sequencer has heard of `close` and, if no other thread is left, has closed the database. */
  closed: Promise<unknown> = Promise.resolve();
  private readonly ids: Ids;
  private readonly board: Float64Array;
  private readonly clock: VBox;
  private readonly blocking: Outbox = new Outbox(this, Word.SyncGroup, () => {});
  private readonly awaiting: AsyncOutbox = new AsyncOutbox(this);
  /** The last snapshot that a reader has had, and the commits that it shows. */
  private readSnapshot = -1;
  private readCommits = 0;

  constructor(
    memory: Memory,
    private readonly replica: ReplicaHandle,
  ) {
    super(checkServed(memory, replica));
    this.ids = new Ids(replica.ids);
    this.board = new Float64Array(replica.board);
    this.clock = this.views.resolve(replica.clock.cell, replica.clock.serial, BoxKind.Value, undefined);
    this.connection = new Connection(replica.channel);
    this.lease = new FleetLease(this.lease, this.connection);
    abandoned.register(this, this.connection, this);
  }

  override handle(): DurableHandle {
    return { ...super.handle(), replica: this.replica };
  }

  override commit(proposal: Proposal): VBox | null {
    const commit = this.commitOf(proposal as Transaction, undefined);
    let sent!: Sent;
    commit.end = (outcome) => {
      sent = outcome;
    };
    this.blocking.add(commit);
    this.blocking.drain();
    return this.conclude(proposal, sent);
  }

  send(proposal: Proposal, signal: AbortSignal | undefined): Promise<Sent> {
    return this.awaiting.add(this.commitOf(proposal as Transaction, signal));
  }

  conclude({ writes }: Proposal, sent: Sent): VBox | null {
    if (typeof sent !== 'number') {
      if ('error' in sent) throw sent.error;
      return sent;
    }
    this.lastVersion = sent;
    this.lastWrote = true;
    if (!this.isClosed) this.open().observers.noteCommit(writes);
    return null;
  }

  noRoomFor(transaction: Transaction, verdict: Verdict): Error {
    if (verdict === Verdict.TooManyOldVersions) return heapFull(this.memory, this.threads, transaction, 0, 0);
    const { liveBytes, maxBytes } = this.stats();
    const [live, most] = [liveBytes, Math.floor(DATA_SHARE * maxBytes)].map((bytes) => bytes.toLocaleString('en-US'));
    const message =
      `The durable heap is full, and the transaction wrote nothing. Live data takes ${live} bytes and may take ${most}, ` +
      'which leaves too little for this commit. Drop references to data, or open the heap with a larger maxBytes.';
    return this.explain(new HeapFullError(message, undefined, false));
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

  *collectElsewhere(): Steps {
    const { connection } = this;
    const deadline = performance.now() + this.replica.timeout;
    let isDone = false;
    connection.send({ kind: 'collect' }, () => {
      isDone = true;
    });
    while (!isDone && connection.trouble === null && performance.now() < deadline) {
      // This thread has just let go of all that it can, and may be blocked.
      answerAtOnce(this.open());
      yield Pause.Waiting;
      connection.poll();
    }
  }

  override numberOf(box: VBox): number {
    const id = this.ids.of(box);
    return id === NO_ID ? box.serial : id | 0;
  }

  digest(value: unknown): string {
    // Only a replica that has seen a thing before it was freed may still have its id.
    const image = imageOf(value, (box) => ((active as Transaction).isLive(box) ? this.ids.of(box) : NO_ID));
    return createHash('sha256').update(image).digest('base64').slice(0, 24);
  }

  override get isWritable(): boolean {
    if (this.connection.trouble !== null) this.connection.poll();
    return this.connection.trouble === null;
  }

  override get owner(): number {
    return this.connection.owner;
  }

  override isPresent(owner: number): boolean {
    return sharedNow() - this.board[Board.HeardAt + (owner % Board.Owners)] < SILENCE_MS;
  }

  override showPresence(isWanted: boolean): void {
    Atomics.add(this.connection.words, Word.Claims, isWanted ? 1 : -1);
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

  /** First waits for the commits that are under way. */
  override close(): void {
    if (this.isClosed) return;
    this.awaiting.close();
    super.close();
    abandoned.unregister(this);
    this.closed = this.ask('leave', LEAVING).then(() => this.connection.close());
  }

  private commitOf(transaction: Transaction, signal: AbortSignal | undefined): Commit {
    this.checkOpen();
    const timeout = transaction.deadline?.timeout ?? this.replica.timeout;
    const deadline = transaction.deadline?.at ?? performance.now() + timeout;
    return { transaction, signal, timeout, deadline, overtaken: 0, end: ignore };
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

function checkServed(memory: Memory, replica: ReplicaHandle | undefined): Memory {
  if (replica === undefined) throw new AttachError('This is only a part of a handle. Pass all of heap.handle.');
  if (new Float64Array(replica.board)[Board.IsClosed] === 0) return memory;
  throw new AttachError('Every thread has closed this durable heap, and so its database. Call openHeap() again.');
}
