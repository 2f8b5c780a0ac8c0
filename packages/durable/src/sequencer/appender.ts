// Getting one row into the log, and then into the replica. Whatever fails on the way, the appender finds out whether the
// row is in the log.
import { Buffer } from 'node:buffer';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Reservation } from '@atom-stm/stm/replication';
import { Outage } from '../databases/driver.js';
import type { Log } from '../databases/log.js';
import type { Format } from '../format/codes.js';
import { encodeRow, type Progress, type Row } from '../format/rows.js';
import type { Follower } from './follower.js';
import type { Replica } from './replica.js';

export const PAUSE_MS = 100;

export interface RowContents extends Pick<Row, 'records' | 'commits' | 'startsCheckpoint'> {
  /** The records, as the replica has staged them. */
  readonly change: Pick<Reservation, 'publish' | 'abandon'>;
  /** The format that the heap takes with this row, unless the heap has a later one. */
  readonly format?: Format;
}

/** The row may be in the log, and there is no way to tell. */
export class RowInDoubt extends Error {}

export class Appender {
  constructor(
    private readonly log: Log,
    private readonly replica: Replica,
    private readonly follower: Follower,
    /** Hears why an append must be tried again, and throws to give up. */
    private readonly onFailedAttempt: (error: Error) => void,
  ) {}

  /** False if another process has appended first. Any error but `RowInDoubt` also means that the row is not in the log. */
  async append(row: Row, { change, format }: RowContents): Promise<boolean> {
    let logged: Uint8Array | null = null;
    try {
      const bytes = encodeRow(row);
      if (await this.store(bytes, format)) logged = bytes;
    } finally {
      if (logged === null) change.abandon();
    }
    if (logged === null) return false;
    try {
      this.follower.show([{ row, bytes: logged }], change.publish);
    } catch (cause) {
      throw new RowInDoubt(undefined, { cause });
    }
    return true;
  }

  private async store(bytes: Uint8Array, format: Format | undefined): Promise<boolean> {
    const { progress } = this.replica;
    try {
      return await this.log.append(progress, bytes, format);
    } catch (error) {
      if (!(error instanceof Outage) || error.isRefusal) throw error;
      return this.persist(() => this.appendAgain(progress, bytes, format), error).catch((cause) => {
        throw cause instanceof RowInDoubt ? cause : new RowInDoubt(undefined, { cause });
      });
    }
  }

  /** The first try may yet arrive, and only one of the two can succeed. */
  private async appendAgain(progress: Progress, bytes: Uint8Array, format: Format | undefined): Promise<boolean> {
    const { rows, head, seal } = await this.log.read(progress.position);
    if (rows.length > 0) return Buffer.compare(rows[0], bytes) === 0 && this.log.confirm().then(() => true);
    // The log was trimmed past it, or is another log.
    if (head !== progress.position || seal !== progress.seal) throw new RowInDoubt();
    return (await this.log.append(progress, bytes, format)) || this.appendAgain(progress, bytes, format);
  }

  private async persist<T>(work: () => Promise<T>, first: Outage): Promise<T> {
    this.onFailedAttempt(first);
    for (;;) {
      try {
        return await work();
      } catch (error) {
        if (!(error instanceof Outage)) throw error;
        this.onFailedAttempt(error);
        await sleep(PAUSE_MS);
      }
    }
  }
}
