import assert from 'node:assert/strict';
import { test } from 'node:test';
import { TxArray } from 'atom-stm';
import { HOMES } from './support.js';

function call(target: object, method: string, args: unknown[]): unknown {
  const result = Reflect.get(target, method).apply(target, args);
  return result === target ? 'itself' : result;
}

for (const [home, options] of HOMES) {
  test(`a ${home} TxArray converts indexes as Array does, and tells undefined from one that is left out`, () => {
    const indexes = [undefined, null, true, '2', 'x', -1.5, -Infinity, new Date(3)];
    const lists = [[], ...indexes.flatMap((a) => [[a], [2, a], [a, 3], [0, 1, a]])];
    for (const method of ['at', 'slice', 'splice', 'fill', 'copyWithin', 'indexOf', 'lastIndexOf', 'includes']) {
      for (const args of lists) {
        const model = [1, 2, 3, 2, 1];
        const array = new TxArray(model, options);
        const expected = [call(model, method, args), ...model];
        assert.deepEqual([call(array, method, args), ...array], expected, `${method}(${args.map(String)})`);
      }
    }
  });

  test(`a ${home} TxArray stays whole if converting an index empties it`, () => {
    for (const method of ['splice', 'fill', 'copyWithin']) {
      const array = new TxArray([1, 2, 3, 4], options);
      call(array, method, [0, { valueOf: () => array.splice(0).length / 2 }]);
      assert.deepEqual([array.length, ...[0, 1, 2, 3].filter((index) => array.get(index) !== undefined)], [0], method);
    }
  });
}
