// PostgreSQL, over one connection that is made again when it breaks. Each transaction is sent whole, so a process that
// stalls never holds a lock. Each also brings its own settings, since a pooler may give it any session.

import type { Socket } from 'node:net';
import { StoreError } from '@atom-stm/stm';
import { describeError } from '@atom-stm/stm/replication';
import type { Client } from 'pg';
import {
  type Access,
  type Driver,
  hasTables,
  loadModule,
  missing,
  Outage,
  type Parameter,
  type Result,
  type Statement,
  schema,
  TABLE_NAMES,
} from './driver.js';
import { nameFor, Pipeline, type Prepared } from './postgres-pipeline.js';

/** A connection that says nothing for so long in answer to a statement counts as broken. */
const SILENCE_MS = 5000;
/** A statement with a large value gets longer. */
const BYTES_PER_MS = 20_000;
/** Keeps two processes from making the tables at once. */
const SCHEMA_LOCK = 0x61746f6d;

/**
 * Under a stricter isolation level, a lost race would be an error. A backend that waits for a lock does not notice that
 * its client has given up, so it must give up first. A server may be set to acknowledge before it has synced, and a
 * stricter setting than `on` stays.
 */
const BEGIN: readonly Statement[] = [
  ['BEGIN ISOLATION LEVEL READ COMMITTED'],
  [
    `SELECT set_config('lock_timeout', '2s', true), set_config('client_min_messages', 'warning', true),
      CASE current_setting('synchronous_commit') WHEN 'off' THEN set_config('synchronous_commit', 'on', true) END`,
  ],
];

/**
 * The classes of SQLSTATE with which a server declines a statement: data, state, conflict, access, resources, limits.
 * 40003 says that it does not know.
 */
const REFUSALS = /^(?:22|23|25|26|40(?!003)|42|53|54|55)/;
const READ_ONLY = '25006';
const NO_DATABASE = '3D000';
const LOCKED = '55P03';
/** A pooler that passes for the server, and does not keep prepared statements. */
const LOST_STATEMENT = /^(?:26000|42P05)$/;
const UNKNOWN_COLUMN = /^(?:42703|42883|42804)$/;

interface Session {
  readonly client: Client;
  readonly prepared: Prepared | null;
}

export class Postgres implements Driver {
  /** Only for when a notification is lost, or a pooler is in the way. */
  readonly pollMs = 50;
  private readonly pg = loadModule<{ Client: typeof Client }>('pg') ?? refuseWithoutDriver();
  private readonly channel: string;
  private session: Session | null = null;
  private last: Promise<unknown> = Promise.resolve();
  private hasConnected = false;
  private losesStatements = false;

  constructor(
    private readonly url: string,
    heap: string,
    readonly access: Access,
    /** Hears the position of a new row. */
    private readonly onRow: (position: number) => void,
  ) {
    this.channel = nameFor(heap);
  }

  async prepare(): Promise<void> {
    const columns = `
      SELECT relname AS table_name, attname AS column_name FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
      WHERE relname IN (${TABLE_NAMES}) AND pg_table_is_visible(pg_class.oid)`;
    if (hasTables(await this.query(columns, []))) return;
    if (this.access !== 'create') throw missing('The database has no heaps');
    const statements = [`SELECT pg_advisory_xact_lock(${SCHEMA_LOCK})`, ...schema('BYTEA')];
    await this.inTurn(() =>
      this.transact(
        statements.map((sql) => [sql]),
        [],
        0,
      ),
    );
  }

  query(sql: string, parameters: readonly Parameter[], bytes = 0): Promise<Result[]> {
    return this.inTurn(() => this.transact([[sql, parameters]], [], bytes));
  }

  async change(statements: readonly Statement[], bytes: number): Promise<void> {
    await this.inTurn(() => this.transact(statements, [], bytes));
  }

  async append(advance: string, parameters: readonly Parameter[], row: Uint8Array, position: number): Promise<boolean> {
    const sql = `
      WITH heap AS (${advance} RETURNING name, head)
      INSERT INTO atom_stm_log (name, position, data) SELECT name, head, $${parameters.length + 1} FROM heap RETURNING 1`;
    // A transaction that notifies holds a lock of the whole server while it commits. One that does only that needs no sync.
    const notify: Statement = ['SELECT pg_notify($1, $2)', [this.channel, position]];
    return (await this.inTurn(() => this.transact([[sql, [...parameters, row]]], [notify], row.length))).length > 0;
  }

  async shrink(): Promise<void> {}

  async scrub(): Promise<void> {}

  async close(): Promise<void> {
    if (this.session === null) return;
    socketOf(this.session.client).setTimeout(SILENCE_MS);
    await this.session.client.end();
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.last.then(work, work);
    this.last = result;
    return result;
  }

  /** Gives the rows of the first statement of `body`. What comes `after` the commit may fail unnoticed. */
  private async transact(body: readonly Statement[], after: readonly Statement[], bytes: number): Promise<Result[]> {
    const { client, prepared } = this.session ?? (await this.connect());
    const commitAt = BEGIN.length + body.length;
    const pipeline = new Pipeline(client, prepared, [...BEGIN, ...body, ['COMMIT'], ...after], BEGIN.length);
    // A commit whose wait for a standby is cancelled succeeds, with a warning.
    let warning: unknown;
    const hear = (notice: { code?: string; message?: string }): void => {
      if (pipeline.completed === commitAt && !notice.code?.startsWith('00')) warning = new Error(notice.message);
    };
    client.on('notice', hear);
    socketOf(client).setTimeout(SILENCE_MS + bytes / BYTES_PER_MS);
    const error = await pipeline.run();
    const { code = '', severity } = (error ?? {}) as { code?: string; severity?: string };
    // After a failover, only a new connection finds the server that takes writes.
    if (code === LOCKED) await client.query('ROLLBACK').catch(() => this.disconnect(client));
    else if (error !== undefined) this.disconnect(client);
    socketOf(client).setTimeout(0);
    client.off('notice', hear);

    if (warning !== undefined) throw this.outage(warning, false);
    if (pipeline.completed > commitAt) return pipeline.rows;
    if (LOST_STATEMENT.test(code) && prepared !== null) {
      this.losesStatements = true;
      return this.transact(body, after, bytes);
    }
    if (UNKNOWN_COLUMN.test(code)) throw this.foreign(error);
    if (code === LOCKED) throw new Outage('PostgreSQL cannot be used: another session holds a lock.', true, true);
    // A panic may come after the commit, and a server may have another word for it.
    throw this.outage(error, severity === 'ERROR' && REFUSALS.test(code));
  }

  private async connect(): Promise<Session> {
    let client: Client | undefined;
    try {
      const made = new this.pg.Client({ connectionString: this.url, connectionTimeoutMillis: SILENCE_MS });
      client = made;
      made.on('error', () => this.disconnect(made));
      made.on('notification', ({ payload }) => this.onRow(Number(payload)));
      await made.connect();
      const socket = socketOf(made);
      socket.on('timeout', () => socket.destroy(new Error(`no answer for ${socket.timeout} ms`)));
      socket.setTimeout(SILENCE_MS);
      const isOwn = !this.losesStatements && (await hasOwnBackend(made));
      // A standby cannot listen, and is only polled.
      if (isOwn)
        await made.query(`LISTEN ${this.channel}`).catch((error) => error.code === READ_ONLY || Promise.reject(error));
      this.session = { client: made, prepared: isOwn ? new Map() : null };
      this.hasConnected = true;
      return this.session;
    } catch (error) {
      if (client !== undefined) this.disconnect(client);
      const isMissing =
        (error as { code?: string }).code === NO_DATABASE && this.access !== 'create' && !this.hasConnected;
      throw isMissing ? missing('The server has no such database') : this.outage(error, true);
    }
  }

  private disconnect(client: Client): void {
    if (this.session?.client === client) this.session = null;
    socketOf(client).destroy();
  }

  private outage(error: unknown, isRefusal: boolean): Outage {
    const remedy = 'Check the URL, and that the server and its standbys run, have room and let this user write';
    return new Outage(`PostgreSQL cannot be used: ${describeWithoutPassword(error, this.url)}. ${remedy}.`, isRefusal);
  }

  private foreign(error: unknown): StoreError {
    const message = `The database has other tables under atom-stm's names: ${describeWithoutPassword(error, this.url)}.`;
    return new StoreError(`${message} Nothing was changed. Use another database or schema.`, 'foreign');
  }
}

/** A pooler makes up the process id that it gives a client. Nothing may be left in a session that others will get. */
async function hasOwnBackend(client: Client): Promise<boolean> {
  const { rows } = await client.query('SELECT pg_backend_pid() AS pid');
  return rows[0].pid === (client as { processID?: number }).processID;
}

function socketOf(client: Client): Socket {
  return client.connection.stream as Socket;
}

function refuseWithoutDriver(): never {
  throw new StoreError('A heap in PostgreSQL needs its driver. Run "npm install pg".', 'no driver');
}

const URL_PARTS = /^[^:]*:\/\/(?<authority>[^/?#]*)(?<path>[^?#]*)(?<query>[^#]*)(?<fragment>.*)$/s;

/** What may be said of an error, given a URL that can hold a password. */
function describeWithoutPassword(error: unknown, url: string): string {
  const { code } = error as { code?: string };
  const { authority, path, query, fragment } = (URL_PARTS.exec(url) as RegExpExecArray).groups as Record<
    string,
    string
  >;
  // A password with a character that should have been escaped turns up in pieces, as a port, a database or a parameter.
  const hasStrayAt =
    (path + fragment).includes('@') ||
    /[?&][^=&]*@/.test(query) ||
    (query.includes('@') && /:(?!\d*$)[^@\]]*$/.test(authority));
  if (hasStrayAt && /:.*@/s.test(authority + path + query + fragment))
    return `the password in the URL seems to have a /, ? or # that is not escaped (error ${code})`;

  const secrets = [/:(.*)@/s.exec(authority)?.[1], /[?&]password=([^&]*)/.exec(query)?.[1]];
  const forms = secrets.flatMap((secret) => (secret ? [secret, new URLSearchParams(`p=${secret}`).get('p')] : []));
  const text = describeError(error) || String(code);
  return forms.reduce<string>((clean, secret) => (secret ? clean.replaceAll(secret, '***') : clean), text);
}
