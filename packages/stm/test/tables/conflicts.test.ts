// What conflicts, what waits, and what stays cached.
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import {
  atomic,
  atomicAsync,
  Boxed,
  box,
  decorate,
  memo,
  retry,
  Shared,
  subscribe,
  TxTable,
  untracked,
} from 'atom-stm';
import { conflicts, HOMES, upTo } from '../collections/support.js';
import { gate, tick } from '../transactions/support.js';
import { assign, audit, idsOf, newOrder, newTable } from './orders.js';

const scratch = box(0);
let classes = 0;

/** An object whose one boxed field has a name that no table has indexed yet. */
function newcomer(heap) {
  const field = `field${++classes}`;
  class Newcomer {
    constructor() {
      this.id = 1;
      this[field] = 0;
    }
  }
  decorate(Newcomer, { [field]: Boxed }, Shared(field));
  const make = () => (heap === undefined ? new Newcomer() : heap.new(Newcomer));
  const index = (row) => new TxTable({ heap, key: 'id', indexes: { by: [field] } }).put(row);
  return { field, make, index };
}

for (const [home, { heap }] of HOMES) {
  const order = (...args) => newOrder(heap, ...args);
  const tableOf = (count) => {
    const table = newTable(heap);
    for (const id of upTo(count)) table.put(order(id));
    return table;
  };

  describe(`in a ${home} table`, () => {
    const PAIRS = {
      'two first inserts': [0, (table) => table.put(order(1)), (table) => table.put(order(2)), false],
      'two inserts side by side': [50, (table) => table.put(order(60)), (table) => table.put(order(61)), false],
      'two inserts of one key': [5, (table) => table.put(order(9)), (table) => table.put(order(9, 1)), true],
      'moves of two rows': [
        5,
        (table) => assign(table.get(1), { at: 8 }),
        (table) => assign(table.get(2), { at: 8 }),
        false,
      ],
      'writes of an indexed field and another': [
        5,
        (table) => assign(table.get(1), { at: 8 }),
        (table) => assign(table.get(1), { code: 'x' }),
        true,
      ],
      'a move and the removal of its row': [
        5,
        (table) => assign(table.get(1), { at: 8 }),
        (table) => table.delete(1),
        true,
      ],
      'a page and a move into it': [
        50,
        (table) => scratch.set(table.list('byCustomer', { limit: 5 })),
        (table) => assign(table.get(40), { at: 2.5 }),
        true,
      ],
      'a page and a move behind it': [
        50,
        (table) => scratch.set(table.list('byCustomer', { limit: 5 })),
        (table) => assign(table.get(40), { at: 4.5 }),
        false,
      ],
    };
    for (const [what, [size, first, second, expected]] of Object.entries(PAIRS)) {
      it(`${what} ${expected ? 'conflict' : 'do not conflict'}`, async () => {
        const table = tableOf(size);
        const hasConflicted = await conflicts(
          () => (table.has(1) || size === 0) && first(table),
          () => second(table),
        );
        assert.equal(hasConflicted, expected);
        atomic(() => audit(table));
      });
    }

    it('the later of two inserts of one unique value is refused', async () => {
      const table = tableOf(3);
      const late = atomicAsync(async () => void (await table.put(order(8, 1, 1, 'same'))));
      table.put(order(9, 1, 1, 'same'));
      await assert.rejects(late, { name: 'ConstraintError', constraint: 'byCode' });
      assert.deepEqual(idsOf([...table]), [0, 1, 2, 9]);
    });

    it('an index that is added during a write has that write', async () => {
      const table = tableOf(3);
      const row = table.get(1);
      await conflicts(
        () => assign(row, { total: 5 }),
        () => table.addIndex('byTotal', ['total']),
      );
      assert.equal(table.find('byTotal', [5]), row);
    });

    it('a cached page is valid until that page changes', () => {
      const table = tableOf(200);
      const after = table.cursor('byCustomer', table.get(99));
      const page = memo(() => table.list('byCustomer', { prefix: [7], after, limit: 20 }));
      const isHitAfter = (change) => {
        page();
        const { hits } = page.stats();
        change();
        assert.deepEqual(page(), table.list('byCustomer', { prefix: [7], after, limit: 20 }));
        return page.stats().hits > hits;
      };
      assert.ok(isHitAfter(() => table.delete(99) && table.delete(120) && table.put(order(500, 7, 119.5))));
      assert.ok(isHitAfter(() => Object.assign(table.get(105), { total: 5, code: 'other' })));
      assert.ok(!isHitAfter(() => table.delete(110)));
      assert.ok(!isHitAfter(() => Object.assign(table.get(3), { at: 100.5 })));
    });

    it('a memoized move is replayed, in the index too', () => {
      const table = tableOf(3);
      const move = memo(() => assign(table.get(0), { at: 9 }), { policy: 'value' });
      for (let round = 0; round < 3; round++) {
        move();
        assert.deepEqual(idsOf(table.list('byCustomer')), [1, 2, 0]);
        table.get(0).at = 0;
      }
      assert.equal(move.stats().hits, 2);
    });

    it('retry and subscribe hear of a row that comes into a range', async () => {
      const table = tableOf(3);
      const heard = [];
      const stop = subscribe(
        () => idsOf(table.list('byCustomer', { from: [7, 10] })),
        (ids) => heard.push(ids),
      );
      const waiting = atomicAsync(() => table.find('byCode', ['wanted']) ?? retry());
      for (const change of [{ at: 5 }, { at: 15 }, { code: 'wanted' }]) await tick(Object.assign(table.get(1), change));
      assert.equal(await waiting, table.get(1));
      assert.deepEqual(heard, [[], [1]]);
      stop();
    });
  });

  describe(`a write to a ${home} object that becomes a row`, () => {
    for (const isFirstTable of [true, false]) {
      const when = isFirstTable ? 'of the first table with its field' : 'of a later table';
      const prepare = () => {
        const { field, make, index } = newcomer(heap);
        if (!isFirstTable) index(make());
        const row = make();
        return { row, index: () => index(row), write: (value) => assign(row, { [field]: value }) };
      };

      for (const [how, wrap] of Object.entries({ plainly: (write) => write(), untracked })) {
        it(`${when} meanwhile is in the index, if it is made ${how}`, async () => {
          const { row, index, write } = prepare();
          let table: TxTable<object>;
          await conflicts(
            () => wrap(() => write(5)),
            () => {
              table = index();
            },
          );
          assert.deepEqual([table.find('by', [5]), table.find('by', [0])], [row, undefined]);
        });
      }

      it(`${when} beside a nested level is in the index`, async () => {
        const { row, index, write } = prepare();
        const table = await atomicAsync(async () => {
          const [written, indexed] = [gate(), gate()];
          const level = atomicAsync(async () => {
            written.open(write(5));
            await indexed.opened;
          });
          await written.opened;
          const made = index();
          indexed.open();
          await level;
          return made;
        });
        assert.equal(table.find('by', [5]), row);
      });

      const MEMOS = {
        'the version policy': { policy: 'version' },
        'the value policy': { policy: 'value' },
        'an equals of its own': {
          policy: 'value',
          equals: (a, b) => (typeof a === 'object' ? a.id === b.id : a === b),
        },
      };
      for (const [what, options] of Object.entries(MEMOS)) {
        it(`${when} is not replayed from a memo with ${what}`, () => {
          const { row, index, write } = prepare();
          const cached = memo(write, options);
          for (const value of [5, 5, 0]) cached(value);
          assert.equal(cached.stats().hits, 1);
          const table = index();
          cached(5);
          assert.equal(table.find('by', [5]), row);
        });
      }

      it(`${when} gives retry() nothing to wait for`, async () => {
        const { write } = prepare();
        assert.throws(() => atomic(() => retry(write(1))), /would block this thread for ever/);
        await assert.rejects(
          atomicAsync(() => retry(write(1))),
          { name: 'UsageError' },
        );
      });
    }
  });

  describe(`a memo that shares the ${home} objects that it makes`, () => {
    it('still gives the same one after their field is indexed', () => {
      const { field, make, index } = newcomer(heap);
      const once = memo(() => Object.assign(make(), { [field]: 3 }), { creates: 'share' });
      const row = once();
      index(make());
      assert.equal(once(), row);
    });

    it('does not repeat putting one in a table', () => {
      const table = newTable(heap);
      const register = memo(() => table.put(order(1)).get(1), { creates: 'share' });
      const first = register();
      table.delete(1);
      first.at = 50;
      register().at = 60;
      assert.deepEqual(
        atomic(() => audit(table)).map(({ at }) => at),
        [60],
      );
    });
  });
}
