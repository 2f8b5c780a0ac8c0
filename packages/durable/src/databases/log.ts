// One heap's log and checkpoints, in SQL.
import { Buffer } from 'node:buffer';
import { Format } from '../format/codes.js';
import { checkFormat, damaged, decodePart, type Progress, sealBytes, sealOf } from '../format/rows.js';
import { type Driver, missing, type Parameter, type Result } from './driver.js';

const ROWS_AT_ONCE = 256;
/** A larger frame is read alone, and in slices: PostgreSQL's driver gets bytes as text, and V8 has none over 512 MiB. */
const LARGE_BYTES = 1 << 21;
const SLICE_BYTES = 1 << 26;
const SIZE_AND_DATA = `length(data) AS size, CASE WHEN length(data) <= ${LARGE_BYTES} THEN data END AS data`;
const ROW = 'atom_stm_log WHERE name = $1 AND position = $2';
const PART = 'atom_stm_checkpoints WHERE name = $1 AND position = $2 AND part = $3';

/** Where the log stands, and some of its rows. */
export interface LogExcerpt {
  readonly head: number;
  readonly seal: number;
  /** The position of the newest complete checkpoint, or 0, and its size. */
  readonly checkpoint: number;
  readonly checkpointBytes: number;
  /** The rows that follow the given position without a gap. */
  readonly rows: readonly Uint8Array[];
}

export interface Checkpoint {
  readonly position: number;
  readonly parts: number;
  readonly bytes: number;
}

const READ = `
  SELECT h.format, h.head, h.seal, h.checkpoint, h.checkpoint_bytes, l.position, ${SIZE_AND_DATA} FROM atom_stm_heaps h
  LEFT JOIN atom_stm_log l ON l.name = h.name AND l.position > $2 AND l.position <= $3
  WHERE h.name = $1 ORDER BY l.position`;
const MEASURE = `
  SELECT h.format, h.checkpoint, h.checkpoint_bytes + (
    SELECT coalesce(sum(length(data)), 0) FROM atom_stm_log WHERE name = h.name AND position > h.checkpoint
  ) AS bytes FROM atom_stm_heaps h WHERE h.name = $1`;
const ADVANCE = 'UPDATE atom_stm_heaps SET head = head + 1, seal = $4 WHERE name = $1 AND head = $2 AND seal = $3';
const ADVANCE_AND_RAISE = `
  UPDATE atom_stm_heaps SET head = head + 1, seal = $4, format = CASE WHEN format < $5 THEN $5 ELSE format END
  WHERE name = $1 AND head = $2 AND seal = $3`;
const ADVANCE_ANYHOW = 'UPDATE atom_stm_heaps SET head = head + 1 WHERE name = $1';
const ADD_HEAP = `
  INSERT INTO atom_stm_heaps (name, format, head, seal, checkpoint, checkpoint_bytes) VALUES ($1, $2, 0, 0, 0, 0)
  ON CONFLICT DO NOTHING`;
/**
 * A server that acknowledges before it has synced may have crashed, and lost a part, between two statements. And another
 * heap may have been put in this one's place, whose row at that position has another seal.
 */
const ADOPT = `
  UPDATE atom_stm_heaps SET checkpoint = $2, checkpoint_bytes = $3 WHERE name = $1 AND checkpoint < $2
  AND (SELECT count(*) FROM atom_stm_checkpoints WHERE name = $1 AND position = $2) = $4
  AND (SELECT substr(data, 1, 6) FROM ${ROW}) = $5`;

export class Log {
  /** The seal of the checkpoint that this process last began. */
  private checkpointSeal = 0;

  constructor(
    readonly driver: Driver,
    readonly name: string,
  ) {}

  /** Makes the heap, if it is not there and the driver may. */
  async open(): Promise<void> {
    const { driver, name } = this;
    await driver.prepare();
    const [{ heaps, remains }] = await driver.query(
      `SELECT (SELECT count(*) FROM atom_stm_heaps WHERE name = $1) AS heaps,
        (SELECT count(*) FROM atom_stm_log WHERE name = $1) +
        (SELECT count(*) FROM atom_stm_checkpoints WHERE name = $1) AS remains`,
      [name],
    );
    if (Number(heaps) > 0) return;
    if (Number(remains) > 0)
      throw damaged('it has data, but no row in atom_stm_heaps, as when a copy or a load has not finished');
    if (driver.access !== 'create') throw missing(`The database has no heap called ${JSON.stringify(name)}`);
    await driver.query(ADD_HEAP, [name, Format.First]);
  }

  /** The position of the newest checkpoint, or 0, and the size of that and of the rows after it. */
  async measure(): Promise<{ checkpoint: number; bytes: number }> {
    const [{ checkpoint, bytes }] = await this.readHeap(MEASURE, [this.name]);
    return { checkpoint: Number(checkpoint), bytes: Number(bytes) };
  }

  async read(after: number): Promise<LogExcerpt> {
    const results = await this.readHeap(READ, [this.name, after, after + ROWS_AT_ONCE]);
    const [{ head, seal, checkpoint, checkpoint_bytes }] = results;
    const end = results.findIndex((row, index) => Number(row.position) !== after + 1 + index || isLarge(row));
    const rows = results.slice(0, end < 0 ? undefined : end).map(dataOf);
    if (end === 0 && Number(results[0].position) === after + 1) {
      const row = await this.readLarge(results[0], ROW, [this.name, after + 1]);
      if (row === undefined) return this.read(after);
      rows.push(row);
    }
    return {
      head: Number(head),
      seal: Number(seal),
      checkpoint: Number(checkpoint),
      checkpointBytes: Number(checkpoint_bytes),
      rows,
    };
  }

  /** False if the log has moved on, so a row that is appended twice is there once. `format` raises that of the heap. */
  append({ position, seal }: Progress, row: Uint8Array, format?: Format): Promise<boolean> {
    const parameters = [this.name, position, seal, sealOf(row)];
    if (format === undefined) return this.driver.append(ADVANCE, parameters, row, position + 1);
    return this.driver.append(ADVANCE_AND_RAISE, [...parameters, format], row, position + 1);
  }

  async appendNotice(row: Uint8Array): Promise<void> {
    await this.driver.append(ADVANCE_ANYHOW, [this.name], row, Infinity);
  }

  /**
   * Resolves once every row read so far is durable. PostgreSQL shows a commit that has stopped waiting for its standby,
   * and only a later commit that does not stop proves that the standby has the first.
   */
  async confirm(): Promise<void> {
    await this.driver.query('UPDATE atom_stm_heaps SET head = head WHERE name = $1', [this.name]);
  }

  /** `undefined` if the part is not there, as when a newer checkpoint has replaced it. */
  async readPart(position: number, index: number): Promise<Uint8Array | undefined> {
    const key = [this.name, position, index];
    const [part] = await this.driver.query(`SELECT ${SIZE_AND_DATA} FROM ${PART}`, key);
    return part && (isLarge(part) ? this.readLarge(part, PART, key) : dataOf(part));
  }

  async writePart(position: number, index: number, part: Uint8Array): Promise<void> {
    if (index === 0) this.checkpointSeal = decodePart(part).seal;
    const sql = 'INSERT INTO atom_stm_checkpoints (name, position, part, data) VALUES ($1, $2, $3, $4)';
    await this.driver.query(sql, [this.name, position, index, part], part.length);
  }

  /** Makes a fully written checkpoint the newest, and deletes what nobody needs. The process may die after any step. */
  async completeCheckpoint({ position, parts, bytes }: Checkpoint, trimUpTo: number): Promise<void> {
    const { driver, name } = this;
    const newest = '(SELECT checkpoint FROM atom_stm_heaps WHERE name = $1)';
    await driver.query(ADOPT, [name, position, bytes, parts, sealBytes(this.checkpointSeal)]);
    await driver.query(`DELETE FROM atom_stm_checkpoints WHERE name = $1 AND position < ${newest}`, [name]);
    await driver.query(`DELETE FROM atom_stm_log WHERE name = $1 AND position <= $2 AND position <= ${newest}`, [
      name,
      trimUpTo,
    ]);
    await driver.shrink();
  }

  /** Deletes the parts of a checkpoint that could not be finished, since they may be what fills the disk. */
  async abandonCheckpoint(position: number): Promise<void> {
    const sql = 'DELETE FROM atom_stm_checkpoints WHERE name = $1 AND position = $2';
    await this.driver.query(sql, [this.name, position]);
  }

  /** Runs a query that begins with the heap's own row. */
  private async readHeap(sql: string, parameters: readonly Parameter[]): Promise<Result[]> {
    const results = await this.driver.query(sql, parameters);
    if (results.length === 0) throw damaged('its row in atom_stm_heaps is gone');
    checkFormat(Number(results[0].format));
    return results;
  }

  /** The frame at `place`, or `undefined` if it is deleted meanwhile. */
  private async readLarge({ size }: Result, place: string, key: readonly Parameter[]): Promise<Uint8Array | undefined> {
    const frame = Buffer.allocUnsafeSlow(Number(size));
    const sql = `SELECT substr(data, $${key.length + 1}, ${SLICE_BYTES}) AS data FROM ${place}`;
    for (let at = 0; at < frame.length; at += SLICE_BYTES) {
      const [slice] = await this.driver.query(sql, [...key, at + 1], frame.length);
      if (slice === undefined) return undefined;
      frame.set(dataOf(slice), at);
    }
    return frame;
  }
}

function isLarge({ size }: Result): boolean {
  return Number(size) > LARGE_BYTES;
}

function dataOf({ data }: Result): Uint8Array {
  if (data instanceof Uint8Array) return data;
  if (data instanceof ArrayBuffer) return new Uint8Array(data);
  throw damaged('one of its rows holds no bytes');
}
