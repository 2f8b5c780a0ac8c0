import { StoreError } from '@atom-stm/stm';
import { damaged } from '../format/rows.js';
import type { Result } from './driver.js';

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
