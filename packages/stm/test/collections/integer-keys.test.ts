// Small whole numbers are looked up in an array, and move between that and a Map as a collection grows and shrinks.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { atomic, TxMap } from 'atom-stm';
import fc from 'fast-check';
import { runModule } from '../transactions/support.js';
import { MAP_HOMES, upTo } from './support.js';

const ODD_KEYS = [-0, -1, 0.5, Number.NaN, 2 ** 24, 2 ** 31, 2 ** 32, 2 ** 32 + 1, '0', '1', 1n, true, null, undefined];

for (const [home, options] of MAP_HOMES) {
  test(`a ${home} TxMap finds its keys while runs of ids come and go`, () => {
    const run = fc.record({
      adds: fc.boolean(),
      from: fc.nat(300),
      count: fc.nat(300),
      step: fc.constantFrom(1, -1, 7),
    });
    const property = fc.property(fc.array(run, { maxLength: 8 }), fc.subarray(ODD_KEYS), (runs, oddKeys) => {
      const model = new Map(oddKeys.map((key, index) => [key, { index }]));
      const map = new TxMap(model, options);
      const asked = [...ODD_KEYS, ...upTo(600)];
      for (const { adds, from, count, step } of runs) {
        atomic(() => {
          for (const key of upTo(count).map((index) => from + index * step))
            for (const target of [map, model]) adds ? target.set(key, { from }) : target.delete(key);
        });
        assert.deepEqual(
          atomic(() => asked.map((key) => map.get(key))),
          asked.map((key) => model.get(key)),
        );
      }
      assert.deepEqual([...map], [...model]);
    });
    fc.assert(property, { seed: 20_110_212, numRuns: 25 });
  });
}

test('a local TxMap takes memory for the ids that it has, however large they are or have been', () => {
  const { stdout, stderr } = runModule(
    `import { TxMap } from 'atom-stm';
    const used = () => (gc(), process.memoryUsage().heapUsed);
    const ids = Array.from({ length: 200_000 }, (_, id) => id);
    const drain = (map) => ids.forEach((id) => id % 10_000 === 0 || map.delete(id));
    const fill = () => new TxMap(ids.map((id) => [id, id]));
    const maps = [fill()];
    drain(maps[0]);
    const before = used();
    maps.push(fill(), new TxMap([[0, 0], [16_000_000, 0]]));
    drain(maps[1]);
    console.log(JSON.stringify([used() - before, maps.map(({ size }) => size), ids.length]));`,
    '--expose-gc',
  );
  assert.equal(stderr, '');
  const [bytes, sizes] = JSON.parse(stdout);
  assert.deepEqual(sizes, [20, 20, 2]);
  assert.ok(bytes < 1_000_000, `${bytes} bytes`);
});
