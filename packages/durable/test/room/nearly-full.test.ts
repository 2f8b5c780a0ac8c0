// Random edits of a small heap near full, beside an ordinary heap with room that makes those which commit.
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { atomic, atomicAsync, HeapFullError, SharedHeap } from 'atom-stm';
import { sized } from '../../../../test/soak/size.js';
import { describeAnyDatabase, open } from '../support/databases.js';
import { startProcess } from '../support/processes.js';
import { ADDING, depotIn, digestOf, perform, randomEdits } from './edits.js';

const OPTIONS = { maxBytes: 2 ** 20, timeout: 60_000 };
const REFUSALS = sized(8, 152);

describeAnyDatabase('random edits of a heap that is nearly full', (database) => {
  it('commit or are refused unwritten, and every replica can follow or open', async (test) => {
    const seed = Number(process.env.SEED ?? Math.floor(Math.random() * 2 ** 31));
    test.diagnostic(`SEED=${seed}`);
    const location = await database.create();
    const model = SharedHeap.create({ maxBytes: 2 ** 26 });
    let heap = await open(test, location, OPTIONS);
    for (const each of [heap, model]) depotIn(each);
    heap.root('touches', () => heap.box(0));
    const laggard = await startProcess(test, new URL('./edits.worker.js', import.meta.url), location, OPTIONS);
    laggard.child.kill('SIGSTOP');

    let [refusals, fullest] = [0, 0];
    for (const [index, edit] of randomEdits(100 * REFUSALS, seed).entries()) {
      const run = index % 2 === 0 ? atomicAsync : async (body) => atomic(body);
      const error = await run(() => perform(heap, edit)).catch((error) => error);
      fullest = Math.max(fullest, heap.stats().liveBytes / OPTIONS.maxBytes);
      if (error === undefined) {
        atomic(() => perform(model, edit));
        continue;
      }
      assert.ok(error instanceof HeapFullError && edit.name in ADDING, `${JSON.stringify(edit)}: ${error.stack}`);
      const [reopened, expected] = [await open(test, location, OPTIONS), digestOf(model)];
      assert.deepEqual([digestOf(heap), digestOf(reopened)], [expected, expected]);
      // Every other time, the writer goes on with the garbage that it has.
      await (++refusals % 2 === 0 ? heap : reopened).close();
      if (refusals % 2 === 0) heap = reopened;
      if (refusals % 4 !== 0) continue;
      laggard.child.kill('SIGCONT');
      assert.equal(await laggard.run('digest'), expected);
      await laggard.run('touch');
      if (refusals === REFUSALS) break;
      // Stopped within a write to SQLite, it would hold the lock.
      await laggard.run('settle');
      laggard.child.kill('SIGSTOP');
    }
    assert.ok(refusals === REFUSALS && fullest > 0.6, `${refusals} refusals, at most ${fullest} full.`);
  });
});
