// Another process that keeps a ledger, so that a test can go on while that one blocks.
import assert from 'node:assert/strict';
import { open } from '../support/databases.js';
import { startProcess } from '../support/processes.js';
import { assertTruthful, audit, ledgerIn, WAYS } from './ledger.js';
import { until } from './stored.js';

/** For what must succeed, and for what must not. */
export const LONG = { timeout: 60_000 };
export const SHORT = { timeout: 200 };

export async function startClerk(test, location, options = LONG) {
  const peer = await startProcess(test, new URL('./clerk.worker.js', import.meta.url), location, options);
  const attempts = [];
  const clerk = {
    ...peer,
    async attempt(way, options, id = `entry ${attempts.length}.${Math.random()}`) {
      const result = await peer.run('attempt', way, id, options);
      attempts.push(result);
      return result;
    },
    async writeEachWay() {
      const ids = [];
      for (const way of Object.keys(WAYS)) {
        const { id, outcome, message } = await clerk.attempt(way, LONG);
        assert.equal(outcome, 'acknowledged', message);
        ids.push(id);
      }
      return ids;
    },
    /** What it sees after `sync()` agrees with all that it was told, and changes only by what it writes next. */
    async assertRecovers() {
      await until(() => peer.run('sync').then(() => true, isUnreachable));
      const ids = await peer.run('audit');
      assertTruthful(attempts, ids);
      ids.push(...(await clerk.writeEachWay()));
      assert.deepEqual(await peer.run('audit'), ids);
      return ids;
    },
  };
  return clerk;
}

function isUnreachable(error) {
  assert.deepEqual([error.name, error.reason], ['StoreError', 'unreachable'], error.message);
  return false;
}

/** Opens the heap in this process, and makes its ledger. */
export async function openLedger(test, location) {
  const heap = await open(test, location, LONG);
  ledgerIn(heap);
  return heap;
}

export async function storedIds(test, location) {
  const heap = await open(test, location, LONG);
  const ids = audit(ledgerIn(heap));
  await heap.close();
  return ids;
}
