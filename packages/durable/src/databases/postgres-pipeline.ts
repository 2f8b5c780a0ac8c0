// Several statements in one trip to PostgreSQL, by the interface that `pg` has for kinds of query other than its own.
import { Buffer } from 'node:buffer';
import { createHash } from 'node:crypto';
import type { Client, Connection, FieldDef, Submittable } from 'pg';
import type { Parameter, Result, Statement } from './driver.js';

/** What a connection has prepared: the name of each text. */
export type Prepared = Map<string, string>;

export class Pipeline implements Submittable {
  /** The rows of the statement at `resultAt`. */
  readonly rows: Result[] = [];
  /** How many statements have run. The server skips those after an error. */
  completed = 0;
  /** `pg` wraps this callback, if the URL has a `query_timeout`. */
  callback!: (error?: Error) => void;
  private names: string[] = [];
  private fields: readonly FieldDef[] = [];

  constructor(
    private readonly client: Client,
    /** Null if the statements must go without names. */
    private readonly prepared: Prepared | null,
    private readonly statements: readonly Statement[],
    private readonly resultAt: number,
  ) {}

  /** Gives the error, if there is one. */
  run(): Promise<Error | undefined> {
    return new Promise((settle) => {
      this.callback = settle;
      this.client.query(this);
    });
  }

  submit(connection: Connection): void {
    connection.stream.cork();
    this.names = this.statements.map(([sql, parameters = []], index) => {
      const statement = this.prepared?.get(sql) ?? this.parse(connection, sql);
      connection.bind({ statement, values: parameters.map(encode) }, true);
      if (index === this.resultAt) connection.describe({ type: 'P' }, true);
      connection.execute({}, true);
      return statement;
    });
    connection.sync();
    connection.stream.uncork();
  }

  handleRowDescription({ fields }: { fields: FieldDef[] }): void {
    this.fields = fields;
  }

  handleDataRow({ fields: texts }: { fields: (string | null)[] }): void {
    if (this.completed !== this.resultAt) return;
    const row: Result = {};
    for (const [index, { name, dataTypeID }] of this.fields.entries()) {
      const text = texts[index];
      row[name] = text === null ? null : this.client.getTypeParser(dataTypeID)(text);
    }
    this.rows.push(row);
  }

  handleCommandComplete(): void {
    const index = this.completed++;
    this.prepared?.set(this.statements[index][0], this.names[index]);
  }

  handleError(error: Error): void {
    this.callback(error);
  }

  handleReadyForQuery(): void {
    this.callback();
  }

  private parse(connection: Connection, text: string): string {
    const name = this.prepared === null ? '' : nameFor(text);
    // A statement that has failed may still have been prepared.
    if (name !== '') connection.close({ type: 'S', name }, true);
    connection.parse({ name, text, types: [] }, true);
    return name;
  }
}

function encode(value: Parameter): string | Buffer {
  return typeof value === 'object' ? Buffer.from(value.buffer, value.byteOffset, value.length) : String(value);
}

/** An identifier that stands for any text. */
export function nameFor(text: string): string {
  return `atom_stm_${createHash('sha256').update(text).digest('hex').slice(0, 16)}`;
}
