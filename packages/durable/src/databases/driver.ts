import { StoreError } from '@atom-stm/stm';
import { damaged } from '../format/rows.js';

export type Parameter = string | number | Uint8Array;
export type Result = Record<string, unknown>;
export type Statement = readonly [sql: string, parameters?: readonly Parameter[]];

/** What may be done to a database. Only `'create'` makes a file, tables or a heap. */
export type Access = 'read' | 'write' | 'create';

/** What a log needs of a database. Its statements are those that SQLite and PostgreSQL have in common. */
export interface Driver {
  /** How often to look for new rows. */
  readonly pollMs: number;
  readonly access: Access;
  /** Checks the tables, or makes them. */
  prepare(): Promise<void>;
  /** Resolves once any change is durable. If the statement goes through a large value, `bytes` is the size of that. */
  query(sql: string, parameters: readonly Parameter[], bytes?: number): Promise<Result[]>;
  /** Makes all the changes or none. `bytes` is as for `query`. */
  change(statements: readonly Statement[], bytes: number): Promise<void>;
  /**
   * Runs `advance`, which may raise the `head` of the heap `$1`. If it does, adds a row at that head in the same
   * transaction, and tells other processes to read up to `position`.
   */
  append(advance: string, parameters: readonly Parameter[], row: Uint8Array, position: number): Promise<boolean>;
  /** Gives back the room of deleted rows, if the database does not do so by itself. */
  shrink(): Promise<void>;
  /** Like `shrink`, and leaves no trace of the rows in the files if the database allows. This may take long. */
  scrub(): Promise<void>;
  close(): Promise<void>;
}

export function missing(what: string): StoreError {
  return new StoreError(
    `${what}. Nothing was made. Check the location and the name, or let openHeap() create it.`,
    'missing',
  );
}

/** A failure that may pass. */
export class Outage extends StoreError {
  constructor(
    message: string,
    /** Whether the statement is sure to have had no effect. */
    readonly isRefusal: boolean,
    /** Whether the statement only met another writer's lock. */
    readonly isBusy = false,
  ) {
    super(message, 'unreachable');
  }
}

/** The statements that make the tables. Only the SQL type for bytes differs between the databases. */
export function schema(bytes: string): string[] {
  return [
    `CREATE TABLE IF NOT EXISTS atom_stm_heaps (
      name TEXT PRIMARY KEY, format INTEGER NOT NULL, head BIGINT NOT NULL, seal BIGINT NOT NULL,
      checkpoint BIGINT NOT NULL, checkpoint_bytes BIGINT NOT NULL)`,
    `CREATE TABLE IF NOT EXISTS atom_stm_log (
      name TEXT NOT NULL, position BIGINT NOT NULL, data ${bytes} NOT NULL, PRIMARY KEY (name, position))`,
    `CREATE TABLE IF NOT EXISTS atom_stm_checkpoints (
      name TEXT NOT NULL, position BIGINT NOT NULL, part INTEGER NOT NULL, data ${bytes} NOT NULL,
      PRIMARY KEY (name, position, part))`,
  ];
}

/** `undefined` if the module is not installed. */
export function loadModule<Module>(name: string): Module | undefined {
  try {
    require.resolve(name);
  } catch {
    return undefined;
  }
  return require(name);
}

const COLUMNS: Readonly<Record<string, readonly string[]>> = {
  atom_stm_heaps: ['name', 'format', 'head', 'seal', 'checkpoint', 'checkpoint_bytes'],
  atom_stm_log: ['name', 'position', 'data'],
  atom_stm_checkpoints: ['name', 'position', 'part', 'data'],
};
const TABLES = Object.keys(COLUMNS);

/** For `IN (...)`. */
export const TABLE_NAMES: string = TABLES.map((table) => `'${table}'`).join(', ');

/**
 * Tells atom-stm's tables from another program's, given the `table_name` and `column_name` of all their columns. Throws
 * unless none of the tables is there, or all are as they should be.
 */
export function hasTables(found: readonly Result[]): boolean {
  const missing: string[] = [];
  for (const table of TABLES) {
    const columns = found.filter(({ table_name }) => table_name === table).map(({ column_name }) => column_name);
    if (columns.length === 0) missing.push(table);
    else if (!COLUMNS[table].every((column) => columns.includes(column))) throw foreign(table);
  }
  if (missing.length === TABLES.length) return false;
  if (missing.length > 0) throw damaged(`the table ${missing[0]} is missing`);
  return true;
}

function foreign(table: string): StoreError {
  return new StoreError(
    `The database has another program's table called ${table}. Nothing was changed. Give the heap a database of its own.`,
    'foreign',
  );
}
