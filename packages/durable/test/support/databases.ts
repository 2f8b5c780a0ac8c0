// Real databases for tests: SQLite files in a temporary folder, and one PostgreSQL server for each test file.

import { mkdtempSync, rmSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, describe } from 'node:test';
import { openHeap } from 'atom-stm/durable';
import Libsql from 'libsql';
import { PostgresServer, query } from '../../../../scripts/postgres.js';
import { sized } from '../../../../test/soak/size.js';

/** The driver that the heaps use: two copies of SQLite in one process do not see each other's locks. */
export const Database = isBuiltin('node:sqlite') ? (await import('node:sqlite')).DatabaseSync : Libsql;

const folder = mkdtempSync(join(tmpdir(), 'atom-stm-durable-'));
let files = 0;
let server = null;

after(async () => {
  await (await server)?.dispose();
  rmSync(folder, { recursive: true, force: true });
});

export const sqlite = {
  name: 'SQLite',
  /** A location that nothing has used. */
  create: async () => join(folder, `${++files}.db`),
  /** Runs one statement behind atom-stm's back. Its parameters are written $1, $2 and so on, each once and in order. */
  async query(location, sql, values = []) {
    const database = new Database(location);
    try {
      database.exec('PRAGMA busy_timeout = 5000');
      const statement = database.prepare(sql.replaceAll(/\$\d/g, '?'));
      // libsql takes a lone Buffer for named parameters.
      const parameters = Database === Libsql ? [values] : values;
      if (!/^\s*SELECT/.test(sql)) return void statement.run(...parameters);
      const toBuffer = ([name, value]) => [name, Object(value) === value ? Buffer.from(value) : value];
      return statement.all(...parameters).map((row) => Object.fromEntries(Object.entries(row).map(toBuffer)));
    } finally {
      database.close();
    }
  },
};

export const postgres = {
  name: 'PostgreSQL',
  /** It does not sync: what it has written outlives its crash, and no test stops the machine. */
  server() {
    server ??= PostgresServer.start({ max_connections: 50, shared_buffers: '32MB', fsync: 'off' });
    return server;
  },
  create: async () => (await postgres.server()).newDatabase(),
  query,
};

/** Declares `suite` for SQLite and for PostgreSQL. */
export function describeEachDatabase(title, suite, databases = [sqlite, postgres]) {
  for (const database of databases) describe(`${title}, in ${database.name}`, () => suite(database));
}

/** For what lies above the adapters: only the soak repeats it in the other database. */
export function describeAnyDatabase(title, suite, usual = sqlite) {
  describeEachDatabase(title, suite, sized([usual], [sqlite, postgres]));
}

/** Opens a replica in this process, until `test` ends. Two of one location share as little as two processes do. */
export async function open(test, location, options = {}) {
  const heap = await openHeap(location, { maxBytes: 2 ** 26, ...options });
  test.after(() => heap.close());
  return heap;
}
