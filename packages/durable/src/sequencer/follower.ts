// Keeps the replica up with the log, and checks all that it reads.
import { HeapFullError } from '@atom-stm/stm';
import type { Log, Reading } from '../databases/log.js';
import {
  damaged,
  decodePart,
  decodeRow,
  type Part,
  type Progress,
  type Row,
  type StoredRecord,
  sealOf,
} from '../format/rows.js';
import { JsHeapFull } from '../js-heap.js';
import { showBytes } from '../limits.js';
import { loadInPieces } from './loading.js';
import { type Replica, Senseless } from './replica.js';

const BEYOND_ALL_ROWS = 2 ** 52;

export interface Logged {
  readonly row: Row;
  readonly bytes: Uint8Array;
}

export class Follower {
  /** The newest checkpoint that it has heard of. */
  checkpoint: Pick<Reading, 'checkpoint' | 'checkpointBytes'> = { checkpoint: 0, checkpointBytes: 0 };
  /** Whether other threads may be reading the replica. */
  isLoaded = false;

  constructor(
    private readonly log: Log,
    private readonly replica: Replica,
    /** Hears of each row once the replica shows it. */
    private readonly onRow: (logged: Logged, position: number) => void,
  ) {}

  /** Starts from the checkpoint, since the log before it may be long. */
  async load(): Promise<void> {
    for (let hasCheckpoint = false; !hasCheckpoint; ) {
      const { checkpoint } = await this.log.read(BEYOND_ALL_ROWS);
      hasCheckpoint = checkpoint === 0 || (await this.loadCheckpoint(checkpoint));
    }
    await this.catchUp();
    this.isLoaded = true;
  }

  /** Applies every row that was in the log when it was called. */
  async catchUp(): Promise<void> {
    for (let goal: number | undefined; goal === undefined || this.replica.progress.position < goal; ) {
      const { position } = this.replica.progress;
      const reading = await this.log.read(position);
      const { head, seal, checkpoint, checkpointBytes, rows } = reading;
      this.checkpoint = { checkpoint, checkpointBytes };
      goal ??= head;
      if (head < position) throw diverged();
      if (rows.length > 0)
        await this.applyAll(rows.map((bytes, index) => ({ bytes, row: decodeRow(bytes, position + 1 + index) })));
      else if (checkpoint > position) await this.loadCheckpoint(checkpoint);
      else if (head > position) throw damaged(`row ${position + 1} of its log is missing`);
      const { progress } = this.replica;
      if (progress.position === head ? progress.seal !== seal : rows.length > head - position) throw diverged();
    }
  }

  /** Shows rows that follow the replica's position, by a `publish` that makes their changes. */
  show(rows: readonly Logged[], publish: (progress: Progress) => void): void {
    const { replica } = this;
    const start = replica.progress.position;
    const progress = rows.reduce(advance, replica.progress);
    publish(progress);
    replica.progress = progress;
    rows.forEach((logged, index) => {
      this.onRow(logged, start + 1 + index);
    });
  }

  /** Applies rows in one commit. */
  private apply(rows: readonly Logged[]): void {
    const { replica } = this;
    const records = rows.flatMap(({ row }) => row.records);
    this.show(rows, ({ commits }) => {
      if (records.length > 0) replica.stage({ feed: replica.reading(records), commits }).publish();
    });
  }

  /** Calls `apply` and, if the heap is full, again after collecting. */
  private async makingRoom(apply: () => void): Promise<void> {
    const { replica } = this;
    for (let collections = 0; ; collections++) {
      try {
        return apply();
      } catch (error) {
        if (error instanceof Senseless) throw damaged(`a record makes no sense (${error.message})`);
        if (!(error instanceof HeapFullError)) throw error;
        const isForData = error.heldByThread === undefined && !(error instanceof JsHeapFull);
        if (collections === 2 || replica.progress.position === 0) throw isForData ? tooLarge(replica) : error;
      }
      await replica.store.collect();
    }
  }

  /** Rows that make garbage and drop it again may fit only one after the other. */
  private async applyAll(rows: readonly Logged[]): Promise<void> {
    if (rows.length === 1) return this.makingRoom(() => this.apply(rows));
    try {
      this.apply(rows);
    } catch (error) {
      if (!(error instanceof HeapFullError || error instanceof Senseless)) throw error;
      await this.applyAll(rows.slice(0, rows.length >> 1));
      await this.applyAll(rows.slice(rows.length >> 1));
    }
  }

  /** False if a newer one has replaced it meanwhile. */
  private async loadCheckpoint(position: number): Promise<boolean> {
    const parts: Part[] = [];
    while (parts.at(-1)?.isLast !== true) {
      const bytes = await this.log.readPart(position, parts.length);
      if (bytes === undefined) {
        if ((await this.log.read(position)).checkpoint > position) return false;
        throw damaged(`part ${parts.length} of its checkpoint is missing`);
      }
      const part = decodePart(bytes);
      if (part.position !== position || part.index !== parts.length)
        throw damaged('its checkpoint has a part of another');
      parts.push(part);
    }
    const { replica } = this;
    const [{ seal, commits, nextId }] = parts;
    const records = parts.flatMap((part) => part.records);
    await this.makingRoom(() => this.replaceAll(records, commits));
    replica.progress = { position, seal, commits };
    replica.things.nextId = Math.max(replica.things.nextId, nextId);
    return true;
  }

  private replaceAll(records: readonly StoredRecord[], commits: number): void {
    const { replica } = this;
    try {
      replica.stage({ feed: replica.reading(records), commits, isCheckpoint: true }).publish();
    } catch (error) {
      if (!(error instanceof JsHeapFull) || this.isLoaded || replica.progress.position > 0) throw error;
      loadInPieces(replica, records, commits);
    }
  }
}

function advance({ position, seal, commits }: Progress, { row, bytes }: Logged): Progress {
  if (row.records.length === 0) return { position: position + 1, seal, commits };
  if (row.follows !== seal) throw diverged();
  return { position: position + 1, seal: sealOf(bytes), commits: commits + row.commits };
}

function diverged(): Error {
  return damaged(
    'its log does not continue what was read of it. If the database was restored, or has failed over to a replica ' +
      'that lagged, it has lost commits, and this process must open the heap again',
  );
}

function tooLarge({ capacity }: Replica): HeapFullError {
  const message =
    `The stored data does not fit in the maxBytes of this process, ${showBytes(4 * capacity)}. ` +
    'Nothing was changed. Open the heap with a larger maxBytes.';
  return new HeapFullError(message, undefined, false);
}
