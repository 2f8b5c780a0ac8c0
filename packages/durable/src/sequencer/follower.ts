// Keeps the replica up with the log, and checks all that it reads.
import { HeapFullError } from '@atom-stm/stm';
import type { Log, LogExcerpt } from '../databases/log.js';
import { damaged, decodePart, decodeRow, type Part, type Progress, type Row, sealOf } from '../format/rows.js';
import { JsHeapFull } from '../js-heap.js';
import { showBytes } from '../limits.js';
import { InvalidRecords, type Replica } from './replica.js';

export interface LoggedRow {
  readonly row: Row;
  readonly bytes: Uint8Array;
}

/** What takes the records of the log: the replica or, while the replica is being opened, its loader. */
export interface Destination {
  /** Must call `Follower.show` for each row, in order. */
  takeRows(rows: readonly LoggedRow[]): Promise<void> | void;
  /** Replaces all that was there. Resolves to the last part, or to null if `parts` ends before that. */
  takeCheckpoint(parts: AsyncIterable<Part>): Promise<Part | null>;
}

export class Follower implements Destination {
  /** The newest checkpoint that this process has heard of. */
  checkpoint: Pick<LogExcerpt, 'checkpoint' | 'checkpointBytes'> = { checkpoint: 0, checkpointBytes: 0 };

  constructor(
    private readonly log: Log,
    private readonly replica: Replica,
    /** Hears of each row once the replica shows it. */
    private readonly onRow: (logged: LoggedRow, position: number) => void,
  ) {}

  /** Applies every row that is in the log at the time of the call. */
  async catchUp(destination: Destination = this): Promise<void> {
    for (let goal: number | undefined; goal === undefined || this.replica.progress.position < goal; ) {
      const { position } = this.replica.progress;
      const excerpt = await this.log.read(position);
      const { head, seal, checkpoint, checkpointBytes, rows } = excerpt;
      this.checkpoint = { checkpoint, checkpointBytes };
      goal ??= head;
      if (head < position) throw diverged();
      if (rows.length > 0)
        await destination.takeRows(
          rows.map((bytes, index) => ({ bytes, row: decodeRow(bytes, position + 1 + index) })),
        );
      else if (checkpoint > position) await this.loadCheckpoint(checkpoint, destination);
      else if (head > position) throw damaged(`row ${position + 1} of its log is missing`);
      const { progress } = this.replica;
      if (progress.position === head ? progress.seal !== seal : rows.length > head - position) throw diverged();
    }
  }

  /** Advances the replica over the next `rows`. `publish` makes their changes. */
  show(rows: readonly LoggedRow[], publish: (progress: Progress) => void): void {
    const { replica } = this;
    const start = replica.progress.position;
    const progress = rows.reduce(advance, replica.progress);
    publish(progress);
    replica.progress = progress;
    rows.forEach((logged, index) => {
      this.onRow(logged, start + 1 + index);
    });
  }

  /** False if a newer checkpoint has replaced this one meanwhile. */
  async loadCheckpoint(position: number, destination: Destination): Promise<boolean> {
    const last = await destination.takeCheckpoint(this.partsOf(position));
    if (last === null) return false;
    const { replica } = this;
    replica.progress = { position, seal: last.seal, commits: last.commits };
    replica.things.nextId = Math.max(replica.things.nextId, last.nextId);
    return true;
  }

  /** Rows that make garbage and drop it again may not fit in one commit, and are then applied in halves. */
  async takeRows(rows: readonly LoggedRow[]): Promise<void> {
    if (rows.length === 1) return this.makingRoom(() => this.apply(rows));
    try {
      this.apply(rows);
    } catch (error) {
      if (!(error instanceof HeapFullError || error instanceof InvalidRecords)) throw error;
      await this.takeRows(rows.slice(0, rows.length >> 1));
      await this.takeRows(rows.slice(rows.length >> 1));
    }
  }

  async takeCheckpoint(parts: AsyncIterable<Part>): Promise<Part | null> {
    const all: Part[] = [];
    for await (const part of parts) all.push(part);
    const last = all.at(-1);
    if (!last?.isLast) return null;
    const { replica } = this;
    const feed = replica.feedOf(all.flatMap((part) => part.records));
    await this.makingRoom(() => replica.stage({ feed, commits: last.commits, isCheckpoint: true }).publish());
    return last;
  }

  /** Applies rows in one commit. */
  private apply(rows: readonly LoggedRow[]): void {
    const { replica } = this;
    const records = rows.flatMap(({ row }) => row.records);
    this.show(rows, ({ commits }) => {
      if (records.length > 0) replica.stage({ feed: replica.feedOf(records), commits }).publish();
    });
  }

  /** Calls `apply` and, if the heap is full, again after collecting. */
  private async makingRoom(apply: () => void): Promise<void> {
    const { replica } = this;
    for (let collections = 0; ; collections++) {
      try {
        return apply();
      } catch (error) {
        if (collections === 2 || !(error instanceof HeapFullError)) throw explain(error, replica);
      }
      await replica.store.collect();
    }
  }

  private async *partsOf(position: number): AsyncGenerator<Part> {
    for (let index = 0, isLast = false, seal = 0; !isLast; index++) {
      const bytes = await this.log.readPart(position, index);
      if (bytes === undefined) {
        if ((await this.log.read(position)).checkpoint > position) return;
        throw damaged(`part ${index} of its checkpoint is missing`);
      }
      const part = decodePart(bytes);
      const isInPlace = part.position === position && part.index === index && (index === 0 || part.seal === seal);
      if (!isInPlace) throw damaged('its checkpoint has a part of another');
      ({ isLast, seal } = part);
      yield part;
    }
  }
}

/** What to tell the user of an error from applying records. */
export function explain(error: unknown, replica: Replica): unknown {
  if (error instanceof InvalidRecords) return damaged(`a record makes no sense (${error.message})`);
  const isForData =
    error instanceof HeapFullError && error.heldByThread === undefined && !(error instanceof JsHeapFull);
  return isForData ? tooLarge(replica) : error;
}

function advance({ position, seal, commits }: Progress, { row, bytes }: LoggedRow): Progress {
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
