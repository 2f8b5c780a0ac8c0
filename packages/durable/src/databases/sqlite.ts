// SQLite, through whichever of three drivers is there. All of them block, which is why the sequencer has a thread.
import { existsSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { performance } from 'node:perf_hooks';
import { pathToFileURL } from 'node:url';
import { StoreError } from '@atom-stm/stm';
import { describeError } from '@atom-stm/stm/replication';
import { damaged } from '../format/rows.js';
import {
  type Access,
  type Driver,
  hasTables,
  missing,
  Outage,
  type Parameter,
  type Result,
  type Statement,
  schema,
  TABLE_NAMES,
} from './driver.js';
import { type Database, findDriver } from './sqlite-drivers.js';
import { gone, isAtRest, SqliteFiles } from './sqlite-files.js';

/** 'atom', in the file's header. */
export const APPLICATION_ID = 0x61746f6d;
/** How long a write waits for another process's lock before it gives its commits a chance to withdraw. */
const PATIENCE_MS = 50;
/** Files that were checked within this time are not checked again before a write. */
const FRESH_MS = 0.25;
/** A longer write-ahead log is copied into the database, and then begins again at this size. */
const WAL_BYTES = 1 << 22;
const SETTINGS = `
  PRAGMA synchronous = FULL; PRAGMA fullfsync = ON; PRAGMA journal_size_limit = ${WAL_BYTES}; PRAGMA wal_autocheckpoint = 0`;
const READS = /^\s*(?:SELECT|PRAGMA)/;
const ADD_ROW =
  'INSERT INTO atom_stm_log (name, position, data) SELECT name, head, $2 FROM atom_stm_heaps WHERE name = $1';
const COLUMNS = `
  SELECT t.name AS table_name, c.name AS column_name FROM sqlite_master t, pragma_table_info(t.name) c
  WHERE t.name IN (${TABLE_NAMES})`;
/** The rows that are looked at go back further than those in the write-ahead log. */
const IS_WHOLE = `
  SELECT min(1024, head - checkpoint) = (
    SELECT count(length(data)) FROM atom_stm_log WHERE name = $1 AND position > max(head - 1024, checkpoint)
  ) AND checkpoint_bytes = (
    SELECT total(length(data)) FROM atom_stm_checkpoints WHERE name = $1 AND position = checkpoint
  ) AS whole FROM atom_stm_heaps WHERE name = $1`;

const nap = new Int32Array(new SharedArrayBuffer(4));

export class Sqlite implements Driver {
  readonly pollMs = 4;
  private readonly Opener = findDriver();
  private database!: Database;
  private readonly files: SqliteFiles;
  /** The connection that copies the write-ahead log. */
  private copier: Database | undefined;
  private readonly statements = new Map<string, (parameters: readonly Parameter[]) => Result[]>();
  /** The database file's time of last writing, when the file was last found sound. */
  private soundAt: number | undefined;
  private checkedAt = -Infinity;
  private isInWalMode = false;
  /** Whether the file is at rest: it has no writer, and this reader may make no files beside it. */
  private isAtRest = false;
  /** The time of last writing that a file at rest had when it was opened. */
  private restingSince = 0;

  constructor(
    private readonly path: string,
    private readonly heap: string,
    readonly access: Access,
    private readonly timeout: number,
  ) {
    if (access !== 'create' && !existsSync(path)) throw missing(`There is no file ${path}`);
    this.patiently(timeout, () => this.open());
    this.files = new SqliteFiles(path);
  }

  async prepare(): Promise<void> {
    const prepare = (): void => {
      const { database } = this;
      const isNew = this.inspect();
      database.exec(SETTINGS);
      if (this.run('PRAGMA journal_mode', [])[0].journal_mode === 'wal') this.files.noteWal();
      if (!isNew) return;
      if (this.access !== 'create') throw missing(`${this.path} is empty`);
      database.exec('PRAGMA auto_vacuum = INCREMENTAL');
      this.transact(() => database.exec(`PRAGMA application_id = ${APPLICATION_ID}; ${schema('BLOB').join(';')}`));
    };
    this.patiently(this.timeout, () => this.reading(prepare));
    this.files.check();
    this.soundAt = this.files.writtenAt;
  }

  async query(sql: string, parameters: readonly Parameter[]): Promise<Result[]> {
    const run = (): Result[] => this.run(sql, parameters);
    const read = (): Result[] => {
      this.checkFiles();
      return run();
    };
    return this.patiently(this.timeout, READS.test(sql) ? () => this.reading(read) : () => this.transact(run));
  }

  async append(advance: string, parameters: readonly Parameter[], row: Uint8Array): Promise<boolean> {
    const append = (): boolean => {
      const [{ changes }] = this.run(advance, parameters);
      if (changes !== 0) this.run(ADD_ROW, [parameters[0], row]);
      return changes !== 0;
    };
    return this.patiently(PATIENCE_MS, () => this.transact(append));
  }

  async change(statements: readonly Statement[]): Promise<void> {
    const runAll = (): unknown => statements.map(([sql, parameters = []]) => this.run(sql, parameters));
    this.patiently(this.timeout, () => this.transact(runAll));
  }

  async shrink(): Promise<void> {
    this.patiently(this.timeout, () => this.transact(() => this.database.exec('PRAGMA incremental_vacuum')));
  }

  async scrub(): Promise<void> {
    this.patiently(this.timeout, () => {
      this.checkFiles();
      this.database.exec('VACUUM');
    });
    this.patiently(this.timeout, () => this.copyWal());
  }

  async close(): Promise<void> {
    try {
      // libsql closes a file only when its statements are collected, and this leaves all the data in the main file at once.
      this.checkFiles();
      if (this.soundAt !== undefined && this.access !== 'read') this.copyWal();
    } finally {
      this.copier?.close();
      this.database.close();
    }
  }

  /** A file that is overwritten stays the same file. It is also written whenever a process copies the write-ahead log. */
  private checkFiles(): void {
    const { files } = this;
    files.check();
    this.checkedAt = performance.now();
    if (this.soundAt === undefined || this.soundAt === files.writtenAt) return;
    // The connection would otherwise answer from its cache.
    this.database.exec('PRAGMA shrink_memory');
    if (this.run(IS_WHOLE, [this.heap])[0]?.whole === 0) throw gone(this.path, 'overwritten');
    this.soundAt = files.writtenAt;
  }

  /** A reader that may make no files depends on those of the writers, which come and go one by one. */
  private reading<T>(work: () => T): T {
    if (this.access !== 'read') return work();
    for (const start = performance.now(); ; ) {
      try {
        const result = work();
        if (!this.isAtRest || !this.isOutOfStep()) return result;
      } catch (error) {
        const lacksFiles = /readonly|unable to open/.test(describeError(error));
        if (!this.isOutOfStep() && !(lacksFiles && performance.now() - start < this.timeout)) throw error;
        this.statements.clear();
        Atomics.wait(nap, 0, 0, 5);
      }
      if (this.isOutOfStep()) this.open();
    }
  }

  /** SQLite takes no locks on a file at rest, and notices no change to it. */
  private isOutOfStep(): boolean {
    if (isAtRest(this.path) !== this.isAtRest) return true;
    return this.isAtRest && statSync(this.path).mtimeMs !== this.restingSince;
  }

  private open(): void {
    this.database?.close();
    this.statements.clear();
    this.isAtRest = this.access === 'read' && isAtRest(this.path);
    if (this.isAtRest) this.restingSince = statSync(this.path).mtimeMs;
    this.database = this.connect();
    // SQLite's own waits last whole milliseconds, each as long as several commits.
    this.database.exec(`PRAGMA busy_timeout = 0; PRAGMA query_only = ${this.access === 'read'}`);
  }

  private connect(): Database {
    try {
      return new this.Opener(this.isAtRest ? `${pathToFileURL(this.path).href}?immutable=1` : this.path);
    } catch (error) {
      // The drivers say only that they could not open the file, and not why.
      const folder = dirname(this.path);
      if (!existsSync(folder)) throw new Error(`there is no folder ${folder}`);
      throw statSync(this.path, { throwIfNoEntry: false })?.isDirectory() ? new Error('it is a folder') : error;
    }
  }

  /** Reads only. Returns whether the file is empty, and throws unless it is that, or ours and sound. */
  private inspect(): boolean {
    const ask = (sql: string): unknown[] => Object.values(this.run(sql, [])[0]);
    // SQLite takes such a file for an empty one.
    if (statSync(this.path, { throwIfNoEntry: false })?.size === 1) throw this.foreign('is not a SQLite database');
    const [id, tables] = ask('SELECT application_id, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id');
    if (id === 0 && tables === 0) return true;
    // Tables that were copied from another database come without the id.
    if (!((id === 0 || id === APPLICATION_ID) && hasTables(this.run(COLUMNS, []))))
      throw id === APPLICATION_ID
        ? damaged('its tables are missing')
        : this.foreign("is another program's SQLite database");
    const [finding] = ask('PRAGMA integrity_check(1)');
    if (finding !== 'ok') throw damaged(`SQLite finds in ${this.path}: ${finding}`);
    return false;
  }

  private run(sql: string, parameters: readonly Parameter[]): Result[] {
    const statement = this.statements.get(sql) ?? this.compile(sql);
    this.statements.set(sql, statement);
    return statement(parameters);
  }

  /** The drivers agree only on parameters that are written `?`. */
  private compile(sql: string): (parameters: readonly Parameter[]) => Result[] {
    const order = [...sql.matchAll(/\$(\d)/g)].map(([, number]) => Number(number) - 1);
    const statement = this.database.prepare(sql.replaceAll(/\$\d/g, '?'));
    const givesRows = READS.test(sql);
    return (parameters) => {
      const values = order.map((index) => parameters[index]);
      return givesRows ? statement.all(...values) : [statement.run(...values)];
    };
  }

  /** Every write goes through here, so that only the `BEGIN` can meet another process's lock. */
  private transact<T>(body: () => T): T {
    const { database, files } = this;
    // The check after the commit is what vouches for the write. This one only lets it fail as sure to be unwritten.
    if (performance.now() - this.checkedAt > FRESH_MS) this.checkFiles();
    this.useWal();
    if (files.walBytes > WAL_BYTES) this.copyWal();
    database.exec('BEGIN IMMEDIATE');
    let result: T;
    try {
      files.noteWal();
      result = body();
      database.exec('COMMIT');
    } catch (error) {
      this.rollBack();
      throw error;
    }
    try {
      this.checkFiles();
    } catch (error) {
      // If the files were moved, the commit has gone with them.
      throw new Outage(describeError(error), false);
    }
    return result;
  }

  /**
   * Before 3.51.3, SQLite can lose commits if one process starts the write-ahead log again while another copies it. Only a
   * writer starts it again, so this holds the writers' lock meanwhile. Even SQLite's stricter kinds of copy go on without
   * that lock if it is taken, and a connection that has it cannot copy.
   */
  private copyWal(): void {
    this.database.exec('BEGIN IMMEDIATE');
    try {
      this.copier ??= this.connect();
      this.copier.exec(`${SETTINGS}; PRAGMA wal_checkpoint(PASSIVE)`);
    } catch {
      // The commits are safe where they are, and the next write meets whatever is wrong.
    } finally {
      this.rollBack();
    }
  }

  /**
   * Comes no sooner than the first write: a backup has another journal mode, and a file that is refused must stay as it
   * is.
   */
  private useWal(): void {
    if (!this.isInWalMode) this.database.exec('PRAGMA journal_mode = WAL');
    this.isInWalMode = true;
  }

  private rollBack(): void {
    try {
      this.database.exec('ROLLBACK');
    } catch {
      // After some errors SQLite has rolled back already.
    }
  }

  private patiently<T>(ms: number, work: () => T): T {
    for (let start: number | undefined; ; ) {
      try {
        return work();
      } catch (thrown) {
        const error = this.explain(thrown);
        const isBusy = error instanceof Outage && error.isBusy;
        // A statement that has failed may not be usable again. But libsql leaves one that has met a lock open until it runs
        // again, and meanwhile the connection neither commits nor sees new commits.
        if (!isBusy) this.statements.clear();
        start ??= performance.now();
        const waited = performance.now() - start;
        if (!isBusy || waited > ms) throw error;
        Atomics.wait(nap, 0, 0, Math.min(5, 0.05 + waited / 8));
      }
    }
  }

  /** The drivers agree only on SQLite's messages. */
  private explain(error: unknown): StoreError {
    if (error instanceof StoreError) return error;
    const message = describeError(error);
    if (/not a database/.test(message)) return this.foreign('is not a SQLite database, or has lost its header');
    if (/malformed|no such (?:table|column)|unsupported file format/.test(message))
      return damaged(`SQLite says of ${this.path}: ${message}`);
    const { code, errcode } = error as { code?: string; errcode?: number };
    if (code === 'SQLITE_IOERR_SHORT_READ' || errcode === 522) return damaged(`${this.path} has lost its end`);
    const isBusy = /is locked|locking protocol/.test(message);
    const hasFailedToWrite = code === 'SQLITE_IOERR_WRITE' || errcode === 778;
    const isRefusal = isBusy || hasFailedToWrite || /is full|readonly|too big/.test(message);
    const remedy = isBusy
      ? 'Another process holds its lock'
      : 'Check that its folder exists, may be written and has room';
    return new Outage(`SQLite cannot use ${this.path}: ${message}. ${remedy}.`, isRefusal, isBusy);
  }

  private foreign(what: string): StoreError {
    return new StoreError(`${this.path} ${what}. Nothing was changed. Give the heap a file of its own.`, 'foreign');
  }
}
