// This process's copy of the heap, and how far into the log it is. Only the sequencer's thread commits to it.
import { HeapFullError, SharedHeap, StoreError } from '@atom-stm/stm';
import {
  attachToReplicasBy,
  describeError,
  type Reservation,
  type Transaction,
  type VBox,
  type VersionedBox,
} from '@atom-stm/stm/replication';
import { ROOTS_ID } from '../format/codes.js';
import { RecordReader } from '../format/reader.js';
import type { Progress, StoredRecord } from '../format/rows.js';
import { Board, sharedNow } from '../protocol.js';
import { HASHED_SUBJECTS } from '../subjects.js';
import { Application, type Hints } from './application.js';
import { memoryFor } from './memory.js';
import { MigrationCount } from './migrations.js';
import { SequencerStore } from './store.js';
import type { Things } from './things/things.js';

/** A change that has all its memory and does not show yet. `publish` or `abandon` must come before the next change. */
export interface Staged extends Reservation {
  readonly application: Application;
  readonly transaction: Transaction;
  /** How many migrations the heap will have had. */
  readonly migrations: number;
}

/** What a replica is to do in one commit. */
export interface Change {
  /** Gives the applier the operations. */
  readonly feed: (application: Application) => void;
  /** How many transactions the log has with this change. */
  readonly commits: number;
  /** Only for commit requests of this process. */
  readonly hints?: Hints;
  /** A checkpoint replaces all that was there. */
  readonly isCheckpoint?: boolean;
}

/** The records are not valid operations on the state that they follow. */
export class Senseless extends Error {
  static unlessTyped(error: unknown): Error {
    return error instanceof HeapFullError || error instanceof StoreError ? error : new Senseless(describeError(error));
  }
}

export class Replica {
  progress: Progress = { position: 0, seal: 0, commits: 0 };
  readonly store: SequencerStore;
  readonly things: Things;
  /** Holds `progress.commits`, for the other threads. */
  readonly clock: VBox<number>;
  /** How many migrations the heap has had. */
  migrations = 0;
  /** The version that the last checkpoint was loaded in. */
  reloadedAt = 0;
  /** The version that last wrote each hashed subject. */
  private readonly writtenAt = new Float64Array(HASHED_SUBJECTS);
  private readonly migrationCount = new MigrationCount();

  constructor(
    maxBytes: number,
    private readonly board: Float64Array,
  ) {
    attachToReplicasBy((memory) => new SequencerStore(memory));
    const heap = SharedHeap.attach({ atomStmHeap: memoryFor(maxBytes) });
    const store = SharedHeap.storeOf(heap) as SequencerStore;
    this.store = store;
    this.things = store.things;
    this.clock = heap.box(0, { name: 'commits' }) as VersionedBox<number>;
    this.things.attach(ROOTS_ID, store.rootsBox());
  }

  /** In words. */
  get live(): number {
    return this.store.liveWords;
  }

  /** The words of `maxBytes`. */
  get capacity(): number {
    return this.store.capacity;
  }

  hasChanged(subject: number, since: number): boolean {
    return subject < 0 ? this.writtenAt[~subject] > since : this.store.hasCellChanged(subject, since);
  }

  /** The `feed` of a change that is all of `records`. */
  reading(records: readonly StoredRecord[]): Change['feed'] {
    return (application) => {
      const reader = new RecordReader(records);
      for (reader.step(application); !reader.isDone; reader.step(application)) this.store.jsHeap.check();
    };
  }

  /** Takes the memory for a change, or throws and changes nothing. */
  stage(change: Change): Staged {
    return this.timed(() => this.prepare(change));
  }

  /** No change may be staged. */
  dropBoxes(): void {
    this.store.dropBoxes(this.clock);
  }

  /** Counts the time of `work` as spent applying, so that a commit that times out can say where its time went. */
  timed<T>(work: () => T): T {
    const { board } = this;
    if (board[Board.ApplyingSince] !== 0) return work();
    const start = sharedNow();
    board[Board.ApplyingSince] = start;
    try {
      return work();
    } finally {
      board[Board.ApplyingSince] = 0;
      board[Board.ApplyingMs] += sharedNow() - start;
    }
  }

  private prepare({ feed, commits, hints, isCheckpoint = false }: Change): Staged {
    const { store } = this;
    const { transaction } = store;
    const application = new Application(store, this.things, transaction, hints ?? null, isCheckpoint);
    let reservation: Reservation;
    let migrations = 0;
    try {
      reservation = store.reserve(() => {
        transaction.write(this.clock, commits);
        feed(application);
        application.finish();
        migrations = this.migrationCount.in(transaction, this.things.boxAt(this.things.cellOf(ROOTS_ID)));
      });
    } catch (error) {
      this.endChange();
      throw Senseless.unlessTyped(error);
    }
    const abandon = (): void => {
      reservation.abandon();
      this.endChange();
    };
    const publish = (): void => {
      this.migrations = migrations;
      this.timed(() => this.publish(application, reservation));
    };
    return { application, transaction, migrations, liveWords: reservation.liveWords, publish, abandon };
  }

  private publish(application: Application, reservation: Reservation): void {
    const { store } = this;
    application.publishIds();
    reservation.publish();
    const version = store.latest();
    application.conclude();
    this.endChange();
    this.things.tidy();
    if (application.subjects === null) this.reloadedAt = version;
    for (const subject of application.subjects ?? []) this.writtenAt[~subject] = version;
    store.collectIfDue();
  }

  private endChange(): void {
    this.store.transaction.end();
    // The boxes that commits have used are only a cache.
    if (this.store.boxCount > this.store.jsHeap.mostBoxes) this.dropBoxes();
  }
}
