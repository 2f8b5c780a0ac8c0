import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { atomic, Boxed, memoReduce, Shared, TxSortedMap, TxTable, UsageError } from 'atom-stm';
import { inLevel } from '../../stm/test/collections/perform.js';
import { randomInts } from '../../stm/test/heap/support.js';
import { newHeap } from '../../stm/test/transactions/support.js';
import { times } from './support.js';

@Shared('reduced Sale')
class Sale {
  @Boxed accessor total;
  constructor(
    readonly id,
    total,
  ) {
    this.total = total;
  }
}

const add = (a, b) => a + b;

for (const place of ['local', 'shared']) {
  const heapFor = () => (place === 'shared' ? newHeap() : undefined);

  describe(`a reduction of a ${place} table`, () => {
    for (const rows of ['records', 'objects']) {
      const setUp = (size) => {
        const heap = heapFor();
        const make = (id, total) =>
          rows === 'records' ? { id, total } : heap ? heap.new(Sale, id, total) : new Sale(id, total);
        const table = new TxTable({ heap, key: 'id', indexes: { byTotal: ['total'] } });
        atomic(() => times(size, (id) => table.put(make(id, 1))));
        return { table, make };
      };

      it(`of ${rows} agrees with a loop through random changes, some of them undone`, () => {
        const { table, make } = setUp(300);
        const map = (sale, id) => sale.total * (id + 1);
        const revenue = memoReduce(table, { map, combine: add, initial: 0 });
        const loop = () => [...table].reduce((sum, sale) => sum + map(sale, sale.id), 0);
        const random = randomInts(7);
        function change() {
          const [choice, id, total] = [random(100), random(600), random(50)];
          if (choice === 0) table.clear();
          else if (choice < 30) table.delete(id);
          else if (choice < 60 && rows === 'objects' && table.has(id)) table.get(id).total = total;
          else times(1 + random(20), (offset) => table.put(make(id + offset, total)));
          assert.equal(revenue(), loop());
        }
        for (let step = 0; step < 300; step++) {
          if (step % 3 === 0) change();
          else atomic(() => inLevel(step % 3 === 1, change));
          assert.equal(revenue(), atomic(loop));
        }
      });

      it(`of ${rows} maps few rows after one change`, () => {
        const { table, make } = setUp(5000);
        let mapped = 0;
        const map = (sale) => {
          mapped++;
          return sale.total;
        };
        const revenue = memoReduce(table, { map, combine: add, initial: 0 });
        assert.equal(revenue(), 5000);
        mapped = 0;
        if (rows === 'objects') table.get(77).total = 11;
        else table.put(make(77, 11));
        assert.equal(revenue(), 5010);
        assert.ok(mapped > 0 && mapped < 500, `${mapped} rows were mapped`);
      });
    }

    it('follows its keys from numbers to strings, and has no ranges', () => {
      const table = new TxTable({ heap: heapFor(), key: 'id' });
      const count = memoReduce(table, { map: () => 1, combine: add, initial: 0 });
      atomic(() => times(1000, (id) => table.put({ id })));
      assert.equal(count(), 1000);
      table.clear();
      atomic(() => times(700, (id) => table.put({ id: `${id}` })));
      assert.equal(count(), 700);
      assert.throws(() => count('1', '2'), /only a TxSortedMap has ranges/);
    });
  });

  describe(`a reduction of a ${place} map with arrays as keys`, () => {
    it('gets the keys as arrays, and takes prefixes as the ends of a range', () => {
      const sales = new TxSortedMap({ heap: heapFor() });
      atomic(() => times(2000, (at) => sales.set([at % 10, new Date(at)], at)));
      const map = (value, [shop, date]) => `${shop} ${date.getTime()} ${value};`;
      const text = memoReduce(sales, { map, combine: add, initial: '' });
      const loop = (from, to) =>
        atomic(() => [...sales.range(from, to)].map(([key, value]) => map(value, key)).join(''));
      for (const [from, to] of [[], [[3], [4]], [[3, new Date(500)], [7]], [[9]], [[5], [2]]]) {
        assert.equal(text(from, to), loop(from, to));
        sales.set([3, new Date(503)], sales.size).set([3, new Date(-sales.size)], 0);
        assert.equal(text(from, to), loop(from, to));
      }
    });

    it('refuses a range of arrays once the keys are strings', () => {
      const sales = new TxSortedMap([[[1], 5]], { heap: heapFor() });
      const sum = memoReduce(sales, { map: (value) => value, combine: add, initial: 0 });
      assert.equal(sum([2], [3]), 0);
      sales.clear();
      sales.set('tea', 2);
      assert.throws(() => sum([2], [3]), UsageError);
      assert.equal(sum(), 2);
    });
  });
}
