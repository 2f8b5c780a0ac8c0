// PostgreSQL, over one connection that is made again when it breaks. Each change is one statement, so a process that
// stalls never holds a lock.
import { createHash } from 'node:crypto';
import type { Socket } from 'node:net';
import { StoreError } from '@atom-stm/stm';
import { describeError } from '@atom-stm/stm/replication';
import type { Client } from 'pg';
import { hasTables, TABLE_NAMES } from './columns.js';
import { type Driver, loadModule, Outage, type Parameter, type Result, schema } from './driver.js';

/** A connection that says nothing for so long in answer to a statement counts as broken. */
const SILENCE_MS = 5000;
/** Keeps two processes from making the tables at once. */
const SCHEMA_LOCK = 0x61746f6d;

/**
 * The classes of SQLSTATE with which a server declines a statement: data, state, conflict, access, resources, limits.
 * 40003 says that it does not know.
 */
const REFUSALS = /^(?:22|23|25|26|40(?!003)|42|53|54|55)/;
/** A pooler that does not keep prepared statements. */
const LOST_STATEMENT = /^(?:26000|42P05)$/;
const UNKNOWN_COLUMN = /^(?:42703|42883|42804)$/;

export class Postgres implements Driver {
  /** Only for when a notification is lost. */
  readonly pollMs = 50;
  private readonly pg = loadModule<{ Client: typeof Client }>('pg') ?? refuseWithoutDriver();
  private readonly channel: string;
  private client: Client | null = null;
  private last: Promise<unknown> = Promise.resolve();
  /** Null if statements must go without. */
  private names: Map<string, string> | null = new Map();

  constructor(
    private readonly url: string,
    heap: string,
    /** Hears the position of a new row. */
    private readonly onRow: (position: number) => void,
  ) {
    this.channel = `atom_stm_${digestOf(heap)}`;
  }

  async prepare(): Promise<void> {
    const columns = `
      SELECT relname AS table_name, attname AS column_name FROM pg_class JOIN pg_attribute ON attrelid = pg_class.oid
      WHERE relname IN (${TABLE_NAMES}) AND pg_table_is_visible(pg_class.oid)`;
    if (hasTables(await this.query(columns, []))) return;
    await this.query(`SELECT pg_advisory_xact_lock(${SCHEMA_LOCK}); ${schema('BYTEA')}`, []);
  }

  query(sql: string, parameters: readonly Parameter[]): Promise<Result[]> {
    const run = (): Promise<Result[]> => this.run(sql, parameters);
    const results = this.last.then(run, run);
    this.last = results;
    return results;
  }

  async append(advance: string, parameters: readonly Parameter[], row: Uint8Array): Promise<boolean> {
    // A server may be set to acknowledge before it has synced. A stricter setting stays.
    const sql = `
      WITH heap AS (${advance} RETURNING name, head),
      added AS (INSERT INTO atom_stm_log SELECT name, head, $${parameters.length + 1} FROM heap)
      SELECT pg_notify('${this.channel}', head::text),
        CASE current_setting('synchronous_commit') WHEN 'off' THEN set_config('synchronous_commit', 'on', true) END
      FROM heap`;
    return (await this.query(sql, [...parameters, row])).length > 0;
  }

  async shrink(): Promise<void> {}

  async close(): Promise<void> {
    if (this.client === null) return;
    socketOf(this.client).setTimeout(SILENCE_MS);
    await this.client.end();
  }

  private async run(text: string, values: readonly Parameter[]): Promise<Result[]> {
    const client = this.client ?? (await this.connect());
    const socket = socketOf(client);
    socket.setTimeout(SILENCE_MS);
    try {
      const name = values.length === 0 ? undefined : this.nameOf(text);
      return (await client.query({ text, values: values as Parameter[], name })).rows;
    } catch (error) {
      const { code = '', severity } = error as { code?: string; severity?: string };
      if (LOST_STATEMENT.test(code) && this.names !== null) {
        this.names = null;
        return await this.run(text, values);
      }
      if (UNKNOWN_COLUMN.test(code)) throw this.foreign(error);
      // After a failover, only a new connection finds the server that takes writes.
      this.disconnect(client);
      // A panic may come after the commit, and a server may have another word for it.
      throw this.outage(error, severity === 'ERROR' && REFUSALS.test(code));
    } finally {
      socket.setTimeout(0);
    }
  }

  private async connect(): Promise<Client> {
    let client: Client | undefined;
    try {
      const made = new this.pg.Client({ connectionString: this.url, connectionTimeoutMillis: SILENCE_MS });
      client = made;
      made.on('error', () => this.disconnect(made));
      made.on('notification', ({ payload }) => this.onRow(Number(payload)));
      await made.connect();
      const socket = socketOf(made);
      socket.on('timeout', () => socket.destroy(new Error(`no answer for ${SILENCE_MS} ms`)));
      socket.setTimeout(SILENCE_MS);
      await made.query(`LISTEN ${this.channel}`);
      this.client = made;
      return made;
    } catch (error) {
      if (client !== undefined) this.disconnect(client);
      throw this.outage(error, true);
    }
  }

  private disconnect(client: Client): void {
    if (this.client === client) this.client = null;
    socketOf(client).destroy();
  }

  /** Named after its text, since a pooler may give it another client's session. */
  private nameOf(sql: string): string | undefined {
    if (this.names?.has(sql) === false) this.names.set(sql, `atom_stm_${digestOf(sql)}`);
    return this.names?.get(sql);
  }

  private outage(error: unknown, isRefusal: boolean): Outage {
    const remedy = 'Check the URL, and that the server runs, has room and lets this user write';
    return new Outage(`PostgreSQL cannot be used: ${this.describe(error)}. ${remedy}.`, isRefusal);
  }

  private foreign(error: unknown): StoreError {
    const message = `The database has other tables under atom-stm's names: ${this.describe(error)}.`;
    return new StoreError(`${message} Nothing was changed. Use another database or schema.`, 'foreign');
  }

  /** A password with a character that should have been escaped turns up in pieces, as a host or a database. */
  private describe(error: unknown): string {
    const text = describeError(error) || String((error as { code?: string }).code);
    const secrets = [/^[^:]*:\/\/[^:]*:(.*)@/s, /[?&]password=([^&]*)/].flatMap(
      (form) => form.exec(this.url)?.[1] ?? [],
    );
    if (secrets.some((secret) => /[/?#]/.test(secret)))
      return 'the password in the URL has a /, ? or # that is not escaped';
    const forms = secrets.flatMap((secret) => [secret, new URLSearchParams(`p=${secret}`).get('p') ?? '']);
    return forms.filter(Boolean).reduce((clean, secret) => clean.replaceAll(secret, '***'), text);
  }
}

function socketOf(client: Client): Socket {
  return client.connection.stream as Socket;
}

function digestOf(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 16);
}

function refuseWithoutDriver(): never {
  throw new StoreError('A heap in PostgreSQL needs its driver. Run "npm install pg".', 'no driver');
}
