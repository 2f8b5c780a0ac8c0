// What it costs that a table keeps its own indexes.
import assert from 'node:assert/strict';
import { duration, number, times } from '../harness/format.js';
import { contender } from '../harness/processes.js';
import { ratioOf } from '../harness/repeats.js';

const FLAGS = ['--max-old-space-size=8192'];

const row = (home, size, operation) => ({
  name: `table-${home}-${size === 1e6 ? 'million' : 'small'}-${operation}`,
  work: `${operation}, ${number(size)} ${home} rows`,
  jobs: [
    contender('tables', 'orders', ['table', home, size], FLAGS),
    contender('tables', 'orders', ['hand', home, size], FLAGS),
    contender('tables', 'orders', ['sqlite', 'memory', size], FLAGS),
  ],
  summarize(table, hand, sqlite) {
    assert.deepEqual([hand.sum, sqlite.sum], [table.sum, table.sum], 'They have listed different rows.');
    const key = `${operation}Ns`;
    return { cells: [duration(table[key]), times(ratioOf(table, hand, key)), times(ratioOf(table, sqlite, key))] };
  },
});

export const orderTables = {
  title: 'Tables',
  columns: ['TxTable', 'against sorted maps kept by hand', 'against SQLite in memory'],
  rows: ['local', 'shared'].flatMap((home) =>
    [1e5, 1e6].flatMap((size) => ['insert', 'update', 'page'].map((operation) => row(home, size, operation))),
  ),
};
