// Data that shows whether each commit is there once and whole.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { afterCommit, atomic, atomicAsync, DurabilityError, TxArray, TxMap } from 'atom-stm';

export function ledgerIn(heap) {
  return heap.root('ledger', () => ({
    journal: new TxArray({ heap }),
    places: new TxMap({ heap }),
    count: heap.box(0),
    ballast: new TxMap({ heap }),
  }));
}

/** One transaction's work. `bytes` makes its row longer, even when compressed, and not the data. */
export function enter({ journal, places, count, ballast }, id, bytes = 0) {
  places.set(id, journal.push(id) - 1);
  count.commute((entries) => entries + 1);
  if (bytes > 0) ballast.set('last', randomBytes(bytes).toString('base64').slice(0, bytes));
}

/** The ids that are entered, once it has checked that each is there once and whole. */
export function audit({ journal, places, count }) {
  return atomic(() => {
    const ids = [...journal];
    assert.equal(new Set(ids).size, ids.length, 'A commit is there twice.');
    assert.deepEqual([places.size, count.get()], [ids.length, ids.length], 'A commit is there in part.');
    assert.ok(
      ids.every((id, place) => places.get(id) === place),
      'A commit is there in part.',
    );
    return ids;
  });
}

export const WAYS = {
  atomic: async (body, options) => atomic(body, options),
  atomicAsync: (body, options) => atomicAsync(async () => body(), options),
};

/** Tries to enter `id`. The outcome is 'acknowledged' or that of the DurabilityError. */
export async function attempt(heap, way, id, { bytes, ...options } = {}) {
  const ledger = ledgerIn(heap);
  const start = performance.now();
  let hooks = 0;
  const body = () => {
    enter(ledger, id, bytes);
    afterCommit(() => hooks++);
  };
  const error = await WAYS[way](body, options).catch((thrown) => thrown);
  if (error !== undefined && !(error instanceof DurabilityError)) throw error;
  assert.equal(hooks, error === undefined ? 1 : 0, 'afterCommit runs if and only if the commit is acknowledged.');
  return { id, outcome: error?.outcome ?? 'acknowledged', message: error?.message, ms: performance.now() - start };
}

/** Checks what was said of some attempts against the ids that are entered. */
export function assertTruthful(attempts, ids) {
  const entered = new Set(ids);
  for (const { id, outcome } of attempts) {
    if (outcome !== 'unknown') assert.equal(entered.has(id), outcome === 'acknowledged', `${id} was ${outcome}.`);
  }
}

/** Adds `megabytes` of data, in commits of a tenth of one. */
export function loadBallast(heap, megabytes) {
  const { ballast } = ledgerIn(heap);
  for (let key = 0; key < 10 * megabytes; key++) ballast.set(key, `${key}`.padEnd(100_000, '.'));
}
