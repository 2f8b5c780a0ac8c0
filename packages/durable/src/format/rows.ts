// What a database stores: the rows of the log and the parts of a checkpoint, each behind a checksum.

import { Buffer } from 'node:buffer';
import crypto from 'node:crypto';
import { StoreError } from '@atom-stm/stm';
import { typeOfTreeKey } from '@atom-stm/stm/replication';
import { ByteReader, ByteWriter } from './bytes.js';
import { Format, ROWS_CLASS } from './codes.js';

const CHECKSUM_BYTES = 8;
/** As many as a safe integer holds. */
const SEAL_BYTES = 6;

export interface StoredRecord {
  /** The things that the record mentions. */
  readonly ids: readonly number[];
  readonly bytes: Uint8Array;
}

/** How far a log has come. */
export interface Progress {
  /** The number of its rows. */
  readonly position: number;
  /** The start of the checksum of its last row that has records. */
  readonly seal: number;
  readonly commits: number;
}

/** A row without records is a notice. It may follow any row, and says nothing of the one before. */
export interface Row {
  /** The seal of the log before this row. */
  readonly follows: number;
  /** A random number for the process that wrote it. */
  readonly writer: number;
  /** How many of its records are transactions. */
  readonly commits: number;
  /** For how long its writer asks the others not to append. */
  readonly holdMs: number;
  /** Whether its writer will now take a checkpoint. */
  readonly startsCheckpoint: boolean;
  /** Its writer's threads that are computing a shared memo. */
  readonly owners: readonly number[];
  readonly records: readonly StoredRecord[];
}

export interface Part extends Progress {
  /** Every id that the log has used is below it. */
  readonly nextId: number;
  readonly index: number;
  readonly isLast: boolean;
  readonly records: readonly StoredRecord[];
}

export function encodeRow({ follows, writer, commits, holdMs, startsCheckpoint, owners, records }: Row): Uint8Array {
  return frame([follows, writer, commits, holdMs, Number(startsCheckpoint), owners.length, ...owners], records);
}

export function decodeRow(bytes: Uint8Array, position: number): Row {
  const [header, records] = unframe(bytes, `row ${position} of its log`);
  // A later release may add hints after the owners.
  const [follows, writer, commits, holdMs, starts, count, ...rest] = header;
  return { follows, writer, commits, holdMs, startsCheckpoint: starts === 1, owners: rest.slice(0, count), records };
}

export function encodePart({ position, seal, commits, nextId, index, isLast, records }: Part): Uint8Array {
  return frame([position, seal, commits, nextId, index, Number(isLast)], records);
}

export function decodePart(bytes: Uint8Array): Part {
  const [[position, seal, commits, nextId, index, isLast], records] = unframe(bytes, 'a part of its checkpoint');
  return { position, seal, commits, nextId, index, isLast: isLast === 1, records };
}

export function sealOf(row: Uint8Array): number {
  let seal = 0;
  for (let index = 0; index < SEAL_BYTES; index++) seal = 256 * seal + row[index];
  return seal;
}

/** How the row that gave a log its seal begins. */
export function sealBytes(seal: number): Uint8Array {
  const bytes = Buffer.alloc(SEAL_BYTES);
  bytes.writeUIntBE(seal, 0, SEAL_BYTES);
  return bytes;
}

export function damaged(cause: string): StoreError {
  return new StoreError(
    `The stored heap is damaged: ${cause}. Nothing was changed. Restore it from a backup.`,
    'damaged',
  );
}

export function checkFormat(format: number): void {
  if (!(format >= 1)) throw damaged(`it claims format ${format}, which never existed`);
  if (format <= Format.Newest) return;
  throw new StoreError(
    `The heap is stored in format ${format}, and this atom-stm reads up to ${Format.Newest}. Nothing was changed. Upgrade atom-stm.`,
    'newer',
  );
}

function frame(header: readonly number[], records: readonly StoredRecord[]): Uint8Array {
  const out = new ByteWriter();
  out.length = CHECKSUM_BYTES;
  out.natural(Format.First);
  out.naturals(header);
  for (const { ids, bytes } of records) {
    out.naturals(ids);
    out.run(bytes);
  }
  const { bytes } = out;
  bytes.set(checksumOf(bytes));
  return bytes;
}

function unframe(bytes: Uint8Array, what: string): [header: number[], records: StoredRecord[]] {
  if (!checksumOf(bytes).equals(bytes.subarray(0, CHECKSUM_BYTES))) throw damaged(`${what} fails its checksum`);
  const input = new ByteReader(bytes.subarray(CHECKSUM_BYTES));
  checkFormat(input.natural());
  const header = input.naturals();
  const records: StoredRecord[] = [];
  while (!input.isDone) records.push({ ids: input.naturals(), bytes: input.run() });
  return [header, records];
}

function checksumOf(framed: Uint8Array): Buffer {
  const rest = framed.subarray(CHECKSUM_BYTES);
  // Node has the quicker of the two from 20.12.
  const digest = crypto.hash?.('sha256', rest, 'buffer') ?? crypto.createHash('sha256').update(rest).digest();
  return digest.subarray(0, CHECKSUM_BYTES);
}

/** The lowest format that a heap can have if it holds an object of this class. */
export function formatForClass(name: unknown): Format {
  return name === ROWS_CLASS ? Format.Tables : Format.First;
}

export function formatForSortedKey(key: unknown): Format {
  return typeOfTreeKey(key) === 'array' ? Format.Tables : Format.First;
}
