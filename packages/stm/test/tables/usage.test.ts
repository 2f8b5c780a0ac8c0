import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { inspect } from 'node:util';
import { atomic, Boxed, box, decorate, ReadOnlyError, Shared, TxTable, toJS } from 'atom-stm';
import { HOMES, heap as sharedHeap, upTo } from '../collections/support.js';
import { runModule } from '../transactions/support.js';
import { assign, audit, idsOf, newOrder, newTable, Order, recordOf } from './orders.js';

@Shared('Ticket')
class Ticket {
  @Boxed accessor id;
  @Boxed accessor rank = 0;

  constructor(id, table) {
    this.id = id;
    table?.put(this);
    this.rank = 10 - id;
  }

  get double() {
    return 2 * this.rank;
  }
}

@Shared('Renamed')
class Renamed {
  readonly id = 1;
  @Boxed({ storedAs: 'mail' }) accessor email = 'old';
}

const refusal = (message, name = 'UsageError') => ({ name, message });

for (const [home, { heap }] of HOMES) {
  const order = (...args) => newOrder(heap, ...args);
  const ticket = (...args) => (heap ? heap.new(Ticket, ...args) : new Ticket(...args));
  const tickets = () => new TxTable({ heap, name: 'tickets', key: 'id', indexes: { byRank: ['rank'] } });

  describe(`a ${home} table`, () => {
    it('is paged by cursors that survive JSON, a URL and the removal of their row', () => {
      const table = newTable(heap);
      for (const id of upTo(50)) table.put(order(id, id % 2, `é ${id % 5}/?`));
      const expected = idsOf(table.list('byCustomer', { prefix: [1], reverse: true }));
      const seen = [];
      let after: string | undefined;
      do {
        const page = table.list('byCustomer', { prefix: [1], reverse: true, after, limit: 7 });
        seen.push(...idsOf(page));
        ({ after } = JSON.parse(JSON.stringify({ after: table.cursor('byCustomer', page.at(-1)) })));
        assert.equal(encodeURIComponent(after), String(after));
        for (const { id } of page) table.delete(id);
      } while (after !== undefined);
      assert.deepEqual([seen, seen.length], [expected, 25]);
    });

    it('refuses a cursor that is not one of that index', () => {
      const table = newTable(heap).put(order(1));
      const cursor = table.cursor('byCode', table.get(1));
      for (const after of [cursor, '', 'x', `${cursor}-`, '_8_byCustomer-_6__7f__f0_------', '_6__ff__f0_------', 5])
        assert.throws(() => table.list('byCustomer', { after }), { name: 'OptionError' });
    });

    it('judges uniqueness on the final state, and undoes all of a transaction that breaks it', () => {
      const table = newTable(heap);
      const [a, b, c] = [1, 2, 3].map((id) => table.put(order(id)).get(id));
      atomic(() => {
        for (const row of [c, a, b]) row.code = null;
        assert.deepEqual([table.list('byCode'), table.find('byCode', [null])], [[a, b, c], a]);
        [a.code, b.code, c.code] = ['c2', 'c3', 'c1'];
      });
      const other = box(0);
      const breach = () => {
        other.set(1);
        a.code = 'c3';
      };
      assert.throws(() => atomic(breach), { constraint: 'byCode', message: /rows 1 and 2 .* \[ 'c3' \] .* 'byCode'/ });
      assert.throws(() => table.addIndex('one', ['customer'], { unique: true }), { constraint: 'one' });
      assert.throws(() => table.list('one'), refusal(/no index 'one' \(it has: 'byCustomer', 'byCode'\)/));
      assert.deepEqual([other.get(), table.list('byCode')], [0, [c, a, b]]);
      atomic(() => table.dropIndex('byCode', breach()));
    });

    it('refuses a changed key or a value without order, and the transaction can go on', () => {
      const table = tickets();
      const row = ticket(1, table);
      atomic(() => {
        assert.throws(
          () => assign(row, { id: 2 }),
          refusal(/key 'id' of a row of 'tickets' cannot change from 1 to 2/),
        );
        for (const rank of [Number.NaN, {}, [1], new Date(Number.NaN)]) {
          assert.throws(() => assign(row, { rank: rank }), refusal(/'tickets' cannot order a row whose 'rank' is/));
          assert.throws(() => table.put({ id: 1, rank }), refusal(/cannot order/));
        }
        for (const id of [undefined, null, Number.NaN, true])
          assert.throws(() => table.put({ id }), refusal(/key 'id'/));
        assert.throws(() => table.put({ id: 'one' }), refusal(/its keys are numbers/));
        row.id = 1;
      });
      assert.deepEqual([row.id, row.rank, table.list('byRank')], [1, 9, [row]]);
      table.delete(1);
      row.id = 2;
      assert.equal(table.put(row).get(2), row);
    });

    it('refuses a getter, which could change unnoticed', () => {
      const table = tickets();
      const row = ticket(1, table);
      assert.throws(() => table.addIndex('byDouble', ['double']), refusal(/'double', which is a getter/));
      assert.throws(() => new TxTable({ heap, key: 'double' }).put(row), refusal(/getter/));
    });

    it("refuses a record's own getter, and a property that a copy would lack", () => {
      const table = tickets();
      for (const rank of [{ get: () => 1, enumerable: true }, { value: 1 }])
        assert.throws(() => table.put(Object.defineProperty({ id: 1 }, 'rank', rank)), refusal(/'rank', which is a/));
      assert.deepEqual(table.list('byRank'), []);
    });

    it('refuses bad arguments', () => {
      const table = tickets();
      const make = (options) => () => new TxTable(options && { heap, key: 'id', ...options });
      const BAD_OPTIONS = [
        undefined,
        { key: undefined },
        { key: ['id'] },
        { index: {} },
        { indexes: { by: 'rank' } },
        { indexes: { by: [] } },
        { unique: { by: [(row) => row.rank] } },
        { indexes: { by: ['a'] }, unique: { by: ['a'] } },
      ];
      for (const options of BAD_OPTIONS) assert.throws(make(options), { name: 'OptionError' });
      for (const options of [{ prefix: 7 }, { limit: -1 }, { offset: 1 }])
        assert.throws(() => table.list('byRank', options), { name: 'OptionError' });
      const MISUSES = [
        () => table.put(null),
        () => table.put([1]),
        () => table.put(heap?.box({ id: 1 }) ?? box({ id: 1 })),
        () => table.find('byRank', 7),
        () => table.find('byRank', [1, 2]),
        () => table.list('byRank', { from: [{}] }),
        () => table.find('constructor', []),
        () => table.cursor('missing', undefined),
        () => table.dropIndex('missing'),
        () => table.addIndex('by', 'rank'),
        () => table.addIndex('byRank', ['rank'], { unique: true }),
      ];
      for (const misuse of MISUSES) assert.throws(misuse, { name: 'UsageError' });
      assert.throws(() => atomic(() => table.put({ id: 1 }), { readOnly: true }), ReadOnlyError);
      table.addIndex('byRank', ['rank']);
      assert.equal(table.size, 0);
    });

    it('takes an object that puts itself in, and follows the rest of its constructor', () => {
      const table = tickets();
      const rows = [1, 2, 3].map((id) => ticket(id, table));
      rows[1].rank = 20;
      assert.deepEqual(idsOf(table.list('byRank')), [3, 1, 2]);
    });

    it('takes an object whose constructor has failed to put it in', () => {
      const table = tickets();
      const undone = (row) => assert.throws(() => atomic(() => assert.fail(table.put(row) && 'undone')), /undone$/);
      const rows = [ticket(1, { put: undone }), ticket(2, { put: (row) => undone(row) ?? table.put(row) })];
      assert.deepEqual(idsOf(table.list('byRank')), [2]);
      table.put(rows[0]);
      rows[1].rank = 20;
      assert.deepEqual(idsOf(table.list('byRank')), [1, 2]);
    });

    it('follows a field that an index knows by its stored name', () => {
      const row = heap ? heap.new(Renamed) : new Renamed();
      const table = new TxTable({ heap, key: 'id', indexes: { by: ['mail'] } }).put(row);
      row.email = 'new';
      assert.equal(table.find('by', ['new']), row);
    });

    it('is data for toJS, JSON and console.log, and its rows look as they did', () => {
      const row = order(2);
      const before = [inspect(row), JSON.stringify(row)];
      const table = newTable(heap).put(row).put({ id: 1, code: 'x' });
      const rows = [{ id: 1, code: 'x' }, recordOf(row)];
      assert.deepEqual([toJS({ table }), JSON.parse(JSON.stringify(table))], [{ table: rows }, rows]);
      assert.match(inspect(table), /TxTable\(2\) \[\s+\{ id: 1, code: 'x' \},\s+Order \{ id: 2/);
      assert.deepEqual([inspect(row), JSON.stringify(row)], before);
    });

    it('takes a changed copy of an object in its place', () => {
      const row = order(1);
      const table = newTable(heap).put(row);
      table.put({ ...toJS(row), at: 5 });
      row.at = 9;
      assert.deepEqual(atomic(() => audit(table))[0].at, 5);
    });
  });
}

describe('a thread-local table', () => {
  it('finds a row whose property was changed in place, once it is put again', () => {
    const table = newTable();
    const rows = [recordOf(new Order(1)), new Order(2)];
    for (const row of rows) table.put(Object.assign(table.put(row).get(row.id), { customer: 1 }));
    assert.deepEqual([table.list('byCustomer'), table.list('byCustomer', { prefix: [1] })], [rows, rows]);
    rows[1].id = 3;
    assert.throws(() => table.put(rows[1]), /cannot change from 2 to 3/);
    assert.throws(() => table.put(Object.assign(rows[0], { id: 4 })), /cannot change from 1 to 4/);
    for (const row of rows) row.customer = 2;
    assert.deepEqual([table.delete(1), table.delete(2), table.list('byCustomer')], [true, true, []]);
  });

  it('follows a write through a proxy, and to a frozen object', () => {
    const deep = (object) => new Proxy(object, { get: (target, key, self) => Reflect.get(target, key, self) });
    const [a, b, c] = [new Order(1), new Order(2), Object.freeze(new Order(3))];
    const table = newTable().put(a).put(deep(b)).put(c);
    [deep(a).at, b.at, c.at] = [30, 20, 10];
    assert.deepEqual(idsOf(table.list('byCustomer')), [3, 2, 1]);
  });

  it('takes shared objects only by their constants', () => {
    const row = newOrder(sharedHeap, 1);
    assert.throws(() => newTable().put(row), /thread-local.*'at'.*\{ heap \}/);
    assert.equal(new TxTable({ key: 'id', indexes: { by: ['customer'] } }).put(row).find('by', [7]), row);
    assert.throws(() => newTable(sharedHeap).put(new Order(1)), { name: 'UnshareableError' });
  });

  it('follows the first object of a class, which the constructor of its base has put in', () => {
    for (const indexes of [{ by: ['level'] }, {}]) {
      const table = new TxTable({ key: 'id', indexes });
      class Entity {
        id = 1;
        constructor() {
          table.put(this);
        }
      }
      class Player extends Entity {
        @Boxed accessor level = 1;
      }
      const row = new Player();
      table.addIndex('by', ['level']);
      row.level = 2;
      assert.deepEqual([table.find('by', [2]), table.delete(1), table.list('by')], [row, true, []]);
    }
  });

  it("refuses an accessor that has the name of another class's boxed field", () => {
    class _Other {
      @Boxed accessor price = 0;
    }
    class Item {
      id = 1;
      @Boxed accessor cents = 0;
      get price() {
        return this.cents / 100;
      }
      set price(price) {
        this.cents = 100 * price;
      }
    }
    assert.throws(() => new TxTable({ key: 'id', indexes: { by: ['price'] } }).put(new Item()), refusal(/getter/));
  });

  it('follows a field that gets its box late', () => {
    class Late {
      id = 1;
    }
    decorate(Late, { late: Boxed });
    const row = new Late();
    const table = new TxTable({ key: 'id', indexes: { by: ['late'] } }).put(row);
    row.late = 5;
    assert.equal(table.find('by', [5]), row);
  });
});

it('tables work where code generation is forbidden, and with frozen values', () => {
  const { stdout, stderr } = runModule(
    `import { Boxed, decorate, freezeValues, TxTable } from 'atom-stm';
    freezeValues();
    const Row = decorate(class { constructor(id) { this.id = this.at = id; } }, { at: Boxed });
    const table = new TxTable({ key: 'id', unique: { byAt: ['at'] } }).put(new Row(1)).put({ id: 2, at: 2 });
    table.get(1).at = 3;
    console.log(table.list('byAt').map(({ id }) => id).join());`,
    '--disallow-code-generation-from-strings',
  );
  assert.deepEqual([stdout, stderr], ['2,1\n', '']);
});
