// Reading a heap from its database into a new replica, with reports of the progress.
import type { Log } from '../databases/log.js';
import type { Part, StoredRecord } from '../format/rows.js';
import { type Destination, explain, type Follower, type LoggedRow } from './follower.js';
import { Loader } from './loader.js';
import { InvalidRecords, type Replica } from './replica.js';

/** The share of the progress that reading stands for. The rest is for building the trees. */
const READING = 0.8;

export class Opening implements Destination {
  private readonly loader: Loader;
  private readBytes = 0;
  private totalBytes = 0;

  constructor(
    private readonly replica: Replica,
    private readonly follower: Follower,
    /** Hears how far the opening has come, from 0 to 1. Throws if the opening is called off. */
    private readonly onProgress: (share: number) => void,
  ) {
    this.loader = new Loader(replica.store, (share) => onProgress(READING + (1 - READING) * share));
  }

  /** Starts from the checkpoint, since the log before it may be long. */
  async load(log: Log): Promise<void> {
    const { replica, follower } = this;
    for (let hasCheckpoint = false; !hasCheckpoint; ) {
      const { checkpoint, bytes } = await log.measure();
      this.totalBytes = this.readBytes + bytes;
      hasCheckpoint = checkpoint === 0 || (await follower.loadCheckpoint(checkpoint, this));
    }
    await follower.catchUp(this);
    this.explaining(() => {
      this.loader.finish();
      replica.dropBoxes();
      replica.stage({ feed() {}, commits: replica.progress.commits }).publish();
    });
  }

  takeRows(rows: readonly LoggedRow[]): void {
    for (const logged of rows) this.follower.show([logged], () => this.read(logged.row.records));
  }

  async takeCheckpoint(parts: AsyncIterable<Part>): Promise<Part | null> {
    this.loader.clear();
    for await (const part of parts) {
      this.read(part.records);
      if (part.isLast) return part;
    }
    return null;
  }

  private read(records: readonly StoredRecord[]): void {
    this.explaining(() =>
      this.loader.read(records, (bytes) => {
        this.readBytes += bytes;
        this.onProgress(READING * Math.min(1, this.readBytes / (this.totalBytes + 1)));
      }),
    );
  }

  private explaining(work: () => void): void {
    try {
      work();
    } catch (error) {
      throw explain(InvalidRecords.unlessTyped(error), this.replica);
    }
  }
}
