// Whole stores, behind atom-stm's back.
import { copyFileSync, readdirSync, readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { sqlite } from '../support/databases.js';

export const GOLDEN = 'packages/durable/test/format/format-1.db';
export const TABLES = ['atom_stm_heaps', 'atom_stm_log', 'atom_stm_checkpoints'];

export async function copyOfGolden(format = 1) {
  const location = await sqlite.create();
  copyFileSync(GOLDEN.replace('1.db', `${format}.db`), location);
  return location;
}

/** The rows of each of the three tables. */
export async function tablesOf(database, location) {
  const tables = [];
  for (const table of TABLES) tables.push(await database.query(location, `SELECT * FROM ${table} ORDER BY 1, 2, 3`));
  return tables;
}

/** Makes the three tables in a new database, as docs/format.md gives them, and fills them. */
export async function storeWith(database, tables) {
  const location = await database.create();
  const [, schema] = /```sql\n(.*?)```/s.exec(readFileSync('docs/format.md', 'utf8'));
  for (const sql of schema.split(';').slice(0, -1))
    await database.query(location, database === sqlite ? sql.replace('BYTEA', 'BLOB') : sql);
  for (const [index, rows] of tables.entries()) {
    let count = 0;
    const places = rows.map((row) => `(${Object.keys(row).map(() => (database === sqlite ? '?' : `$${++count}`))})`);
    await database.query(location, `INSERT INTO ${TABLES[index]} VALUES ${places}`, rows.flatMap(Object.values));
  }
  return location;
}

/** All that a refusal must leave as it is. For a file, that includes which files lie beside it. */
export async function stateOf(database, location) {
  if (database === sqlite) {
    const files = readdirSync(dirname(location)).filter((name) => name.startsWith(basename(location)));
    return files.map((name) => [name, readFileSync(join(dirname(location), name))]);
  }
  const rows = "query_to_xml(format('SELECT xmin, * FROM %I', tablename), true, true, '')";
  return database.query(location, `SELECT tablename, ${rows} FROM pg_tables WHERE schemaname = 'public' ORDER BY 1`);
}
