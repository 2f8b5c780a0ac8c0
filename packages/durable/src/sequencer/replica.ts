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
import { MIGRATIONS_ROOT, ROOTS_ID } from '../format/codes.js';
import { RecordReader } from '../format/reader.js';
import type { Progress, StoredRecord } from '../format/rows.js';
import { SharedStatus, sharedNow } from '../protocol.js';
import { HASHED_SUBJECTS } from '../subjects.js';
import { type AddressOfId, Applier } from './applier.js';
import { memoryFor } from './memory.js';
import { SequencerStore } from './store.js';
import type { Things } from './things/things.js';

/** A change that has all its memory and does not show yet. `publish` or `abandon` must come before the next change. */
export interface Staged extends Reservation {
  readonly applier: Applier;
  readonly transaction: Transaction;
  /** How many migrations the heap will have had. */
  readonly migrations: number;
}

/** What a replica is to do in one commit. */
export interface Change {
  /** Gives the applier the operations. */
  readonly feed: (applier: Applier) => void;
  /** How many transactions the log has with this change. */
  readonly commits: number;
  /** Only for commit requests of this process. */
  readonly addressOf?: AddressOfId;
  /** A checkpoint replaces all that was there. */
  readonly isCheckpoint?: boolean;
}

/** The records are not valid operations on the state that they follow. */
export class InvalidRecords extends Error {
  static unlessTyped(error: unknown): Error {
    return error instanceof HeapFullError || error instanceof StoreError
      ? error
      : new InvalidRecords(describeError(error));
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
    private readonly sharedStatus: Float64Array,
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
  feedOf(records: readonly StoredRecord[]): Change['feed'] {
    return (applier) => {
      const reader = new RecordReader(records);
      for (reader.step(applier); !reader.isDone; reader.step(applier)) this.store.jsHeap.check();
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
    const { sharedStatus } = this;
    if (sharedStatus[SharedStatus.ApplyingSince] !== 0) return work();
    const start = sharedNow();
    sharedStatus[SharedStatus.ApplyingSince] = start;
    try {
      return work();
    } finally {
      sharedStatus[SharedStatus.ApplyingSince] = 0;
      sharedStatus[SharedStatus.ApplyingMs] += sharedNow() - start;
    }
  }

  private prepare({ feed, commits, addressOf, isCheckpoint = false }: Change): Staged {
    const { store } = this;
    const { transaction } = store;
    const applier = new Applier(store, this.things, transaction, addressOf ?? null, isCheckpoint);
    let reservation: Reservation;
    let migrations = 0;
    try {
      reservation = store.reserve(() => {
        transaction.write(this.clock, commits);
        feed(applier);
        applier.finish();
        migrations = this.migrationCount.in(transaction, this.things.boxAt(this.things.cellOf(ROOTS_ID)));
      });
    } catch (error) {
      this.endChange();
      throw InvalidRecords.unlessTyped(error);
    }
    const abandon = (): void => {
      reservation.abandon();
      this.endChange();
    };
    const publish = (): void => {
      this.migrations = migrations;
      this.timed(() => this.publish(applier, reservation));
    };
    return { applier, transaction, migrations, liveWords: reservation.liveWords, publish, abandon };
  }

  private publish(applier: Applier, reservation: Reservation): void {
    const { store } = this;
    applier.publishIds();
    reservation.publish();
    const version = store.latest();
    applier.conclude();
    this.endChange();
    this.things.tidy();
    if (applier.subjects === null) this.reloadedAt = version;
    for (const subject of applier.subjects ?? []) this.writtenAt[~subject] = version;
    store.collectIfDue();
  }

  private endChange(): void {
    this.store.transaction.end();
    // The boxes that commits have used are only a cache.
    if (this.store.boxCount > this.store.jsHeap.mostBoxes) this.dropBoxes();
  }
}

type Roots = readonly (readonly [name: string, box: VBox])[];

class MigrationCount {
  private roots: Roots | null = null;
  private box: VBox | undefined;

  /** How many migrations the heap has had, in the state that `transaction` sees. */
  in(transaction: Transaction, rootsBox: VBox): number {
    const roots = transaction.read(rootsBox) as Roots;
    if (roots !== this.roots) this.box = roots.find(([name]) => name === MIGRATIONS_ROOT)?.[1];
    this.roots = roots;
    return this.box === undefined ? 0 : (transaction.read(this.box) as number);
  }
}

/** A process that knows fewer migrations than its heap has had would write data of the old kind. */
export function outdated(known: number, had: number): StoreError {
  return new StoreError(
    `The heap has had ${had} migration${had === 1 ? '' : 's'}, and this process knows ${known}. Nothing was changed. ` +
      'Run the version of your program that gives openHeap() all of them.',
    'newer',
  );
}
