// Records histories in several processes, and checks them.
import assert from 'node:assert/strict';
import { copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { atomic, TxMap } from 'atom-stm';
import { open } from '../support/databases.js';
import { startProcess } from '../support/processes.js';
import { LONG } from './clerk.js';
import { BOXES, checkHistory, contentsOf } from './history.js';

const RECORDER = new URL('./history.worker.js', import.meta.url);
const SHIPPED = createRequire(import.meta.url).resolve('atom-stm/durable');

export async function checkHistories(test, database, { processes, rounds, bundle = SHIPPED }) {
  const location = await database.create();
  const heap = await open(test, location, LONG);
  const state = heap.root('state', () => ({
    boxes: Array.from({ length: BOXES }, () => heap.box(0)),
    counter: heap.box(0),
    map: new TxMap({ heap }),
  }));
  const look = async () => {
    await heap.sync();
    return { contents: atomic(() => contentsOf(state)), place: heap.lastVersion };
  };
  const env = { ...process.env, DURABLE_BUNDLE: bundle };
  const peers = await Promise.all(
    Array.from({ length: processes }, () => startProcess(test, RECORDER, location, LONG, { env })),
  );
  for (let round = 0; round < rounds; round++) {
    const first = await look();
    // A reader need not see the last round, and the check knows nothing before this one.
    await Promise.all(peers.map((peer) => peer.run('reach', first.place)));
    const events = await Promise.all(peers.map((peer) => peer.run('record', [1, 3, 8, 24][round % 4], 100)));
    checkHistory(first, events.flat(), await look());
  }
}

/** Returns a copy of the bundle whose sequencer has a fault. */
export function plant(test, { find, replacement }) {
  const sequencer = readFileSync(join(dirname(SHIPPED), 'sequencer.cjs'), 'utf8');
  assert.equal(sequencer.match(new RegExp(find, 'g'))?.length, 1, `Update ${find}.`);
  // From there it finds the same packages.
  const folder = mkdtempSync(join(dirname(SHIPPED), '../build/planted-'));
  test.after(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'sequencer.cjs'), sequencer.replace(find, replacement));
  copyFileSync(SHIPPED, join(folder, 'durable.cjs'));
  return join(folder, 'durable.cjs');
}
