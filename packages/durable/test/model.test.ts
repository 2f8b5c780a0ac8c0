// Random transactions on two replicas at once. An ordinary heap then runs them in the order that the log gave them.
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { afterCommit, atomic, atomicAsync, SharedHeap } from 'atom-stm';
import { describeAnyDatabase, open } from './support/databases.js';
import { perform, stateOf, transactions, worldIn } from './world.js';

const AT_ONCE = 12;

async function run(heap, steps, blocks) {
  const outcome = { steps };
  const body = () => {
    afterCommit(() => Object.assign(outcome, { place: heap.lastVersion + (heap.lastWrote ? 0 : 0.5) }));
    outcome.results = perform(heap, steps);
  };
  await (blocks ? atomic(body) : atomicAsync(async () => body()));
  return outcome;
}

describeAnyDatabase('random transactions on two replicas', (database) => {
  it('give the results and the state of one serial order, also after collecting and opening again', async (test) => {
    const seed = Number(process.env.SEED ?? Math.floor(Math.random() * 2 ** 31));
    test.diagnostic(`SEED=${seed}`);
    const location = await database.create();
    const replicas = [await open(test, location), await open(test, location)];
    const model = SharedHeap.create({ maxBytes: 2 ** 26 });
    for (const heap of [...replicas, model]) worldIn(heap);

    const left = transactions(600, seed);
    for (let round = 1; left.length > 0; round++) {
      const start = (steps, index) => run(replicas[index % 2], steps, index % 5 === 4);
      const outcomes = await Promise.all(left.splice(0, AT_ONCE).map(start));
      for (const { steps, results } of outcomes.sort((one, other) => one.place - other.place)) {
        assert.deepEqual(
          results,
          atomic(() => perform(model, steps)),
          JSON.stringify(steps),
        );
      }
      if (round % 20 === 0) await replicas[(round / 20) % 2].collect();
      await Promise.all(replicas.map((heap) => heap.sync()));
    }

    for (const heap of [...replicas, await open(test, location)]) assert.deepEqual(stateOf(heap), stateOf(model));
  });
});
