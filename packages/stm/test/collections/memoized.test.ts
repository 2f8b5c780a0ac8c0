import assert from 'node:assert/strict';
import { test } from 'node:test';
import { memo, TxMap, TxSortedMap } from 'atom-stm';
import { HOMES } from './support.js';

for (const [home, options] of HOMES) {
  for (const Kind of [TxMap, TxSortedMap] as (typeof TxMap)[]) {
    test(`a memoized call that overwrites a key of a ${home} ${Kind.name} is cached, and replayed`, () => {
      for (const value of [2, 'x'.repeat(500)]) {
        const map = new Kind<number, unknown>([[1, 0]], options);
        let runs = 0;
        const overwrite = memo(
          () => {
            runs++;
            map.set(1, value);
          },
          { policy: 'value' },
        );
        map.set(1, 0);
        overwrite();
        map.set(1, 0);
        overwrite();
        assert.deepEqual([runs, map.get(1)], [1, value]);
      }
    });

    test(`a memoized call sees a key that a ${home} ${Kind.name} gains`, () => {
      const map = new Kind<number, string>(options);
      const lookUp = memo((key: number) => map.get(key));
      assert.deepEqual([lookUp(1), lookUp(1), lookUp.stats().hits], [undefined, undefined, 1]);
      map.set(1, 'one');
      assert.equal(lookUp(1), 'one');
    });
  }
}
