// The release that wrote the golden store, built from the repository's history, shares a store with this one.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, it } from 'node:test';
import { TxSortedMap, TxTable } from 'atom-stm';
import { LONG } from '../faults/clerk.js';
import { audit, ledgerIn } from '../faults/ledger.js';
import { inspect } from '../faults/stored.js';
import { depotIn, digestOf, randomEdits } from '../room/edits.js';
import { describeEachDatabase, open } from '../support/databases.js';
import { startProcess } from '../support/processes.js';

const RELEASE = 'b703762';
const WORKER = new URL('./released.worker.js', import.meta.url);
const folder = mkdtempSync(join(tmpdir(), 'atom-stm-released-'));
const releasedWorker = join(folder, 'build', 'released.worker.js');

before(() => {
  execFileSync('tar', ['-x', '-C', folder], {
    input: execFileSync('git', ['archive', RELEASE], { maxBuffer: 2 ** 28 }),
  });
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: process.env.CERTS_FOR_NPM };
  execFileSync('npx', ['--yes', 'pnpm@10', 'install'], { cwd: folder, env, stdio: 'ignore' });
  // From there, 'atom-stm' is that package.
  copyFileSync(WORKER, releasedWorker);
});
after(() => rmSync(folder, { recursive: true }));

describeEachDatabase(`a process of ${RELEASE} and one of this release`, (database) => {
  it('follow each other, and open what the other has left', async (test) => {
    const location = await database.create();
    const heap = await open(test, location, LONG);
    ledgerIn(heap);
    depotIn(heap);
    const ids = [];
    for (let round = 0; round < 6; round++) {
      const peers = await Promise.all([releasedWorker, WORKER].map((file) => startProcess(test, file, location, LONG)));
      const entered = peers.map((peer, index) => peer.run('enterMany', `${round}.${index}`));
      ids.push(...(await Promise.all(entered)).flat());
      // The one that edits takes the checkpoints.
      await peers[round % 2].run('edit', randomEdits(25, round));
      await heap.sync();
      assert.deepEqual(audit(ledgerIn(heap)).toSorted(), ids.toSorted());
      for (const peer of peers) assert.deepEqual(await peer.run('look'), [audit(ledgerIn(heap)), digestOf(heap)]);
      await Promise.all(peers.map((peer) => peer.run('close')));
    }
    assert.ok((await inspect(database, location)).checkpoint > 0);
  });

  const FIRSTS = {
    migration: [2, (_heap, test, location) => open(test, location, { migrations: [() => {}] })],
    table: [3, (heap) => new TxTable({ heap, key: 'id' })],
    'compound key': [3, (heap) => new TxSortedMap([[[1], 1]], { heap })],
  };
  for (const [what, [format, use]] of Object.entries(FIRSTS)) {
    it(`part at the first ${what}, after which the released one refuses the store as newer`, async (test) => {
      const location = await database.create();
      const heap = await open(test, location);
      ledgerIn(heap);
      const released = await startProcess(test, releasedWorker, location, LONG);
      await use(heap, test, location);
      const message = new RegExp(`format ${format}`);
      await assert.rejects(released.run('enterMany', 'late'), { outcome: 'unwritten', message });
      await assert.rejects(startProcess(test, releasedWorker, location), { name: 'StoreError', reason: 'newer' });
    });
  }
});
