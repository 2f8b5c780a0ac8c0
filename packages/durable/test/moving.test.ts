// The manual's ways to back up a heap and to move it.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { it } from 'node:test';
import { atomic, TxMap } from 'atom-stm';
import { blocksOf } from '../../../test/docs/markdown.js';
import { takeCheckpoint } from './format/checkpoint.js';
import { open, postgres, sqlite } from './support/databases.js';

const MOVE = 'build/tests/move.mjs';

it("a backup of an open SQLite heap moves to PostgreSQL by the manual's program", async (test) => {
  const [file, backup, url] = [await sqlite.create(), await sqlite.create(), await postgres.create()];
  const heap = await open(test, file, { name: 'shop' });
  const stock = heap.root('stock', () => new TxMap([['tea', { left: 3 }]], { heap }));
  await takeCheckpoint(heap);
  stock.set('cups', { left: 1 });
  await sqlite.query(file, 'VACUUM INTO $1', [backup]);

  const { code } = blocksOf(readFileSync('docs/durable.md', 'utf8')).find(({ code }) => code.startsWith('// move.mjs'));
  writeFileSync(MOVE, code);
  execFileSync(process.execPath, [MOVE, backup, url]);

  assert.deepEqual(await postgres.query(url, 'SELECT name FROM atom_stm_heaps WHERE checkpoint > 0'), [
    { name: 'shop' },
  ]);
  const moved = (await open(test, url, { name: 'shop' })).root('stock');
  atomic(() => moved.set('pots', { left: 2 }));
  assert.deepEqual([...moved], [...stock, ['pots', { left: 2 }]]);
});
