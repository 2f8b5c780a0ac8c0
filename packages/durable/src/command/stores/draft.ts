// A heap that is being written under a name that nobody can open, and then takes the place of another in one transaction.
import { createHash, randomUUID } from 'node:crypto';
import type { Statement } from '../../databases/driver.js';
import type { Log } from '../../databases/log.js';
import { encodePart, type Part, type Row, sealOf } from '../../format/rows.js';

/**
 * The position of a draft's checkpoint. A process that has the old heap open would load a later checkpoint over its
 * replica, and take the ids in it for its own. With this one, the process meets a row or a seal that does not continue
 * its log, and stops.
 */
const CHECKPOINT = 1;
/** One more than a heap's name may have. */
const NAME_LENGTH = 201;
const BATCH_BYTES = 1 << 22;
const BATCH_STATEMENTS = 512;
/** A statement that goes through a whole heap gets as much time as one with this many bytes. */
const WHOLE_HEAP = 2 ** 34;

const TABLES = ['atom_stm_log', 'atom_stm_checkpoints'];
const ADD_ROW = 'INSERT INTO atom_stm_log (name, position, data) VALUES ($1, $2, $3)';
const ADD_PART = 'INSERT INTO atom_stm_checkpoints (name, position, part, data) VALUES ($1, $2, $3, $4)';
/** If another command has swept some of the frames away, this inserts a null, and so fails. */
const ADD_HEAP = `
  INSERT INTO atom_stm_heaps (name, format, head, seal, checkpoint, checkpoint_bytes) VALUES ($1, $2, $3, $4, $5, CASE
    WHEN (SELECT count(*) FROM atom_stm_log WHERE name = $1) + (SELECT count(*) FROM atom_stm_checkpoints WHERE name = $1) = $7
    THEN CAST($6 AS BIGINT) END)`;

export class Draft {
  /** The size of the frames so far. */
  bytes = 0;
  private readonly prefix: string;
  private readonly name: string;
  private readonly batch: Statement[] = [];
  private flushedBytes = 0;
  private frames = 0;
  private head = 0;
  private seal = 0;
  private checkpointBytes = 0;

  constructor(private readonly log: Log) {
    this.prefix = `atom-stm draft ${createHash('sha256').update(log.name).digest('hex')} `;
    this.name = `${this.prefix}${randomUUID()}`.padEnd(NAME_LENGTH, '.');
  }

  /** Deletes all drafts of the heap, such as those of commands that were killed. */
  sweep(): Promise<void> {
    return this.changeTables((table) => [`DELETE FROM ${table} WHERE name LIKE $1`, [`${this.prefix}%`]]);
  }

  discard(): Promise<void> {
    return this.changeTables((table) => [`DELETE FROM ${table} WHERE name = $1`, [this.name]]);
  }

  addPart(part: Omit<Part, 'position'>): Promise<void> {
    const bytes = encodePart({ ...part, position: CHECKPOINT });
    this.head = CHECKPOINT;
    this.seal = part.seal;
    this.checkpointBytes += bytes.length;
    return this.add([ADD_PART, [this.name, CHECKPOINT, part.index, bytes]], bytes);
  }

  addRow(row: Row, bytes: Uint8Array): Promise<void> {
    if (row.records.length > 0) this.seal = sealOf(bytes);
    return this.add([ADD_ROW, [this.name, ++this.head, bytes]], bytes);
  }

  /** Fails if there is a heap of that name, unless `replaces` is set. */
  async publish(format: number, replaces: boolean): Promise<void> {
    await this.flush();
    const { name, driver } = this.log;
    const checkpoint = this.checkpointBytes === 0 ? 0 : CHECKPOINT;
    // The heap's own row goes first, since that is what keeps its writers out.
    const emptied = replaces ? ['atom_stm_heaps', ...TABLES] : TABLES;
    const statements: Statement[] = [
      ...emptied.map((table): Statement => [`DELETE FROM ${table} WHERE name = $1`, [name]]),
      ...TABLES.map((table): Statement => [`UPDATE ${table} SET name = $1 WHERE name = $2`, [name, this.name]]),
      [ADD_HEAP, [name, format, this.head, this.seal, checkpoint, this.checkpointBytes, this.frames]],
    ];
    await driver.change(statements, WHOLE_HEAP);
  }

  private async add(statement: Statement, bytes: Uint8Array): Promise<void> {
    this.frames++;
    this.bytes += bytes.length;
    if (this.batch.push(statement) >= BATCH_STATEMENTS || this.bytes - this.flushedBytes >= BATCH_BYTES)
      await this.flush();
  }

  private async flush(): Promise<void> {
    if (this.batch.length > 0) await this.log.driver.change(this.batch.splice(0), this.bytes - this.flushedBytes);
    this.flushedBytes = this.bytes;
  }

  private changeTables(statementFor: (table: string) => Statement): Promise<void> {
    return this.log.driver.change(TABLES.map(statementFor), WHOLE_HEAP);
  }
}
