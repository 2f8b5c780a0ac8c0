// This process's copy of the heap, and how far into the log it is. Only the sequencer's thread commits to it.
import { SharedHeap, StmError } from '@atom-stm/stm';
import {
  active,
  attachToReplicasBy,
  BoxKind,
  CLOSED_LEASE,
  describeError,
  formatMemory,
  freedAt,
  Header,
  HeapStore,
  liveWords,
  type Marking,
  type Transaction,
  transact,
  type VBox,
  type VersionedBox,
} from '@atom-stm/stm/replication';
import { ROOTS_ID } from '../format/codes.js';
import { damaged, type Progress, type StoredRecord } from '../format/rows.js';
import { Ids } from '../ids.js';
import { HASHED_SUBJECTS } from '../subjects.js';
import { Application, type Hints } from './application.js';
import { Things } from './things.js';

class SequencerStore extends HeapStore {
  readonly things: Things = new Things(this, Ids.forCells(this.memory.heads.length));

  mayFree(marking: Marking): boolean {
    return this.things.releaseUnmarked(marking);
  }
}

export class Replica {
  progress: Progress = { position: 0, seal: 0, commits: 0 };
  readonly store: HeapStore;
  readonly things: Things;
  /** Holds `progress.commits`, for the other threads. */
  readonly clock: VBox<number>;
  /** The version that the last checkpoint was loaded in. */
  reloadedAt = 0;
  /** The version that last wrote each hashed subject. */
  private readonly writtenAt = new Float64Array(HASHED_SUBJECTS);

  constructor(maxBytes: number) {
    const { header, buffer } = formatMemory(maxBytes);
    header[Header.IsReplica] = 1;
    attachToReplicasBy((memory) => new SequencerStore(memory));
    const heap = SharedHeap.attach({ atomStmHeap: buffer });
    const store = SharedHeap.storeOf(heap) as SequencerStore;
    // What the log has must be applied, whoever has priority.
    store.lease = { ...CLOSED_LEASE, tryTake: () => false };
    store.views.makesObjects = false;
    this.store = store;
    this.things = store.things;
    this.clock = heap.box(0, { name: 'commits' }) as VersionedBox<number>;
    const roots = store.views.resolve(header[Header.RootsCell], header[Header.RootsSerial], BoxKind.Value, 'roots');
    this.things.attach(ROOTS_ID, roots);
    this.things.ids.set(roots, ROOTS_ID);
  }

  /** In words. No other thread commits, so the newest record stays without a pin. */
  get live(): number {
    return liveWords(this.store.memory);
  }

  get capacity(): number {
    return this.store.memory.words.length;
  }

  hasChanged(subject: number, since: number): boolean {
    if (subject < 0) return this.writtenAt[~subject] > since;
    const { memory } = this.store;
    const head = memory.heads[subject];
    return head === 0 || (head < 0 ? freedAt(memory, subject) : memory.versionOf(head)) > since;
  }

  /** Shows `records` in one commit, or throws and changes nothing. A checkpoint replaces all that was there. */
  apply(records: readonly StoredRecord[], progress: Progress, hints: Hints | null, isCheckpoint: boolean): Application {
    const { store, things, clock } = this;
    const body = (): Application => {
      const application = new Application(store, things, active as Transaction, hints, isCheckpoint);
      application.run(records);
      // A commute runs at the one moment when the cells are known and the commit does not show yet.
      clock.commute(() => {
        application.publishIds();
        return progress.commits;
      });
      return application;
    };
    const application = asDamage(() => transact(body, { maxAttempts: 1 }));
    application.conclude();
    for (const subject of application.subjects ?? []) this.writtenAt[~subject] = store.lastVersion;
    if (isCheckpoint) this.reloadedAt = store.lastVersion;
    this.progress = progress;
    return application;
  }
}

function asDamage<T>(apply: () => T): T {
  try {
    return apply();
  } catch (error) {
    if (error instanceof StmError && /^(?:HeapFull|Store)Error$/.test(error.name)) throw error;
    throw damaged(`a record makes no sense (${describeError(error)})`);
  }
}
