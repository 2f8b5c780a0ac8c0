// A map holds an object in one way when it comes with its key, and in another once it has been replaced.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { memo, TxMap } from 'atom-stm';
import { conflicts, HOMES, upTo } from './support.js';

for (const [home, options] of HOMES) {
  describe(`objects as the values of a ${home} TxMap`, () => {
    const CHANGES = {
      replaced: (map) => map.set(0, { id: 0 }),
      'deleted and inserted again': (map) => map.delete(0) && map.set(0, { id: 0 }),
      'written again as it is': (map) => map.set(0, map.get(0)),
    };
    for (const [change, make] of Object.entries(CHANGES)) {
      it(`conflicts with a reader each time that the value is ${change}, and never for a neighbour`, async () => {
        const map = new TxMap([[0, { id: 0 }]], options);
        const read = () => map.set('seen', map.get(0).id);
        for (const round of upTo(3)) {
          assert.equal(await conflicts(read, () => map.set(1, { round })), false);
          assert.equal(await conflicts(read, () => make(map)), true);
        }
      });
    }

    it('keeps a memo while the trie splits and merges around its key, and then follows the key', () => {
      const map = new TxMap([['mine', [1, 2]]], options);
      const mine = memo(() => map.get('mine').join());
      for (const round of upTo(3)) {
        assert.equal(mine(), `${round + 1},2`);
        for (const key of upTo(600)) map.set(key, { key });
        assert.equal(mine(), `${round + 1},2`);
        for (const key of upTo(600)) map.delete(key);
        assert.deepEqual([mine(), mine.stats().misses], [`${round + 1},2`, round + 1]);
        map.set('mine', [round + 2, 2]);
      }
    });

    it('notices a key whose leaf was split or merged away since it was read', async () => {
      const map = new TxMap([['mine', { n: 0 }]], options);
      const read = () => map.set('seen', map.get('mine').n);
      const reshapings = [
        () => upTo(600).map((key) => map.set(key, { key })),
        () => upTo(600).map((key) => map.delete(key)),
        () => map.clear(),
      ];
      for (const [n, reshape] of reshapings.entries()) {
        assert.equal(await conflicts(read, () => [reshape(), map.set('mine', { n: n + 1 })]), true);
        assert.equal(map.get('seen'), n + 1);
      }
    });
  });
}
