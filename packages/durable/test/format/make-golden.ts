// Makes a golden store: `node build/tests/packages/durable/test/format/make-golden.js <new file> [format]`, after any test run.
// Once a format is released, its store is never made again.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openHeap } from 'atom-stm/durable';
import Database from 'libsql';
import { takeCheckpoint } from './checkpoint.js';
import { writeSample } from './sample.js';
import { writeTables } from './tables-sample.js';

const folder = mkdtempSync(join(tmpdir(), 'atom-stm-golden-'));
const draft = join(folder, 'draft.db');

const note = (name) => (heap) => heap.root('notes', () => heap.box([])).update((notes) => [...notes, name]);
/** One is in the checkpoint, and one in the log. */
const migrations = process.argv[3] === '2' ? [note('first'), note('second')] : [];

const write = process.argv[3] === '3' ? writeTables : writeSample;

const heap = await openHeap(draft, { maxBytes: 2 ** 26, migrations: migrations.slice(0, 1) });
await write(heap, 'checkpoint');
await takeCheckpoint(heap);
await write(heap, 'log');
await heap.close();
if (migrations.length > 0) await (await openHeap(draft, { migrations })).close();

// The rows before the checkpoint are only kept for processes that lag.
const database = new Database(draft);
database.exec('DELETE FROM atom_stm_log WHERE position <= (SELECT checkpoint FROM atom_stm_heaps)');
database.prepare('VACUUM INTO ?').run([process.argv[2]]);
database.close();
rmSync(folder, { recursive: true });
