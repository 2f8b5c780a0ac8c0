// Tables and invariants in a durable heap.
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { atomic, atomicAsync, Boxed, decorate, memo, outside, Shared, TxSortedMap, TxTable, toJS } from 'atom-stm';
import { sized } from '../../../test/soak/size.js';
import { assign, audit, idsOf, newOrder, newTable } from '../../stm/test/tables/orders.js';
import { Program } from '../../stm/test/tables/programs.js';
import { marketIn, trade } from '../../stm/test/tables/trading.js';
import { fail, succeed, using } from './command/support.js';
import { takeCheckpoint } from './format/checkpoint.js';
import { PLACES } from './format/sample.js';
import { copyOfGolden } from './format/stores.js';
import { checkTables } from './format/tables-sample.js';
import { describeAnyDatabase, describeEachDatabase, open, sqlite } from './support/databases.js';
import { startProcess } from './support/processes.js';

const WORKER = new URL('./tables.worker.js', import.meta.url);
const upTo = (count) => [...Array(count).keys()];

describeAnyDatabase('a table that two processes use', (database) => {
  it('has sound indexes in every snapshot, and gives each unique value to exactly one', async (test) => {
    const location = await database.create();
    const heap = await open(test, location);
    const { table } = marketIn(heap);
    const peers = await Promise.all([0, 1].map(() => startProcess(test, WORKER, location)));
    const tallies = await Promise.all(peers.map((peer, seed) => peer.run('trade', seed, sized(120, 20_000))));
    const claimed = await Promise.all(peers.map((peer, index) => peer.run('claim', 1000 * (index + 1), 100)));
    await heap.sync();
    assert.deepEqual(
      claimed.flat().sort((a, b) => a - b),
      upTo(100),
    );
    assert.equal(atomic(() => audit(table)).length, 100 + tallies[0].added + tallies[1].added);
  });
});

describeEachDatabase('a table', (database) => {
  it('raises the format by its making, as a compound key does, and nothing lowers that', async (test) => {
    const formatAfter = async (work) => {
      const location = await database.create();
      await work(await open(test, location), location);
      return Number((await database.query(location, 'SELECT format FROM atom_stm_heaps'))[0].format);
    };
    const withoutEither = (heap) => {
      const map = new TxSortedMap([['\0atom-stm[', newOrder(heap, 1)]], { heap });
      for (const [, order] of map.range('', 'z', { reverse: true, limit: 1 })) order.at = 5;
      assert.throws(() => atomic(() => assert.fail(newTable(heap))));
    };
    const beforeMigration = (heap, location) => newTable(heap) && open(test, location, { migrations: [() => {}] });
    const WORKS = [withoutEither, (heap) => new TxSortedMap([[[], 0]], { heap }), beforeMigration];
    assert.deepEqual(await Promise.all(WORKS.map(formatAfter)), [1, 3, 3]);
  });
});

describeAnyDatabase('a durable table', (database) => {
  it('agrees with plain arrays, and so does what a restart finds', async (test) => {
    for (let seed = 0; seed < sized(1, 60); seed++) {
      const location = await database.create();
      const heap = await open(test, location);
      const program = new Program(heap, seed);
      heap.root('all', () => ({ tables: program.tables, objects: program.objects }));
      await program.run(sized(30, 60));
      if (seed % 2 === 1) await takeCheckpoint(heap);
      await heap.close();
      const again = await open(test, location);
      await Object.assign(new Program(again, seed + 100), again.root('all'), { model: program.model }).run(
        sized(30, 60),
      );
      await again.close();
      assert.match(await succeed(['check', location]), /is sound/);
    }
  });

  it('stays sound with many transactions in flight, and puts distinct rows with no conflict', async (test) => {
    const heap = await open(test, await database.create());
    const { table } = marketIn(heap);
    const tallies = await Promise.all(upTo(8).map((seed) => trade(heap, seed, sized(25, 60))));
    const put = (id) => atomicAsync(async () => table.put(newOrder(heap, 100 + id)), { maxAttempts: 1 });
    await Promise.all(upTo(64).map(put));
    assert.equal(
      atomic(() => audit(table)).length,
      tallies.reduce((sum, { added }) => sum + added, 64),
    );
  });

  it('keeps an invariant among transactions that commit together', async (test) => {
    const heap = await open(test, await database.create());
    const order = Object.assign(newOrder(heap, 1), { total: 20 });
    const ends = await Promise.allSettled(upTo(50).map(() => atomicAsync(async () => order.total--)));
    const refusals = ends.flatMap(({ reason }) => reason?.constraint ?? []);
    assert.deepEqual([order.total, refusals], [0, Array(30).fill('isNotNegative')]);
  });

  it('follows a write that was begun, or cached, before another process made its object a row', async (test) => {
    const location = await database.create();
    const [heap, other] = [await open(test, location), await open(test, location)];
    const { table, orders } = marketIn(heap);
    const move = () => memo(() => assign(orders[3], { at: 9 }), { shared: { heap, name: 'cached' } })();
    move();
    orders[3].at = 3;
    await other.sync();
    await atomicAsync(async () => {
      orders[0].at = 5;
      await outside(() => marketIn(other).table.put(marketIn(other).orders[0]).put(marketIn(other).orders[3]).size);
    });
    assert.deepEqual(idsOf(table.list('byCustomer')), [3, 0]);
    move();
    assert.deepEqual(idsOf(atomic(() => audit(table) && table.list('byCustomer'))), [0, 3]);
  });

  it('takes an index in a migration, and undoes one that breaks a constraint', async (test) => {
    const location = await database.create();
    await using(location, (heap) => marketIn(heap).orders.map((order) => marketIn(heap).table.put(order)));
    const BREACHES = {
      isNotNegative: (heap) => assign(marketIn(heap).orders[0], { total: -1 }),
      one: (heap) => marketIn(heap).table.addIndex('one', ['total'], { unique: true }),
    };
    for (const [constraint, migration] of Object.entries(BREACHES))
      await assert.rejects(open(test, location, { migrations: [migration] }), { constraint });
    const migration = async (heap) => {
      const { table } = marketIn(heap);
      table.addIndex('byTotal', ['total'], { unique: true });
      for (const order of table) order.total = await (20 - order.id);
    };
    const { table } = marketIn(await open(test, location, { migrations: [migration] }));
    assert.deepEqual(idsOf(table.list('byTotal', { limit: 2 })), [11, 10]);
  });

  it('indexes a field that was renamed or added, on objects from before', async (test) => {
    const version = (fields) => {
      const Client = class {
        constructor(id, values) {
          Object.assign(this, { id }, values);
        }
      };
      return decorate(Client, fields, Shared('Client'));
    };
    const location = await database.create();
    const First = version({ mail: Boxed });
    await using(location, (heap) => {
      const table = heap.root('clients', () => new TxTable({ heap, key: 'id', unique: { byMail: ['mail'] } }));
      for (const id of [1, 2]) table.put(heap.new(First, id, { mail: `${id}@example.com` }));
    });
    version({ email: Boxed({ storedAs: 'mail' }), points: Boxed({ default: 5 }) });
    const table = (await open(test, location)).root('clients');
    table.addIndex('byPoints', ['points']);
    Object.assign(table.get(2), { email: '0@example.com', points: 1 });
    assert.deepEqual(idsOf([...table.list('byMail'), ...table.list('byPoints')]), [2, 1, 2, 1]);
    assert.deepEqual(toJS(table.get(2)), { id: 2, email: '0@example.com', points: 1 });
  });

  it('keeps the value of an indexed field when a version that lacks it moves the row', async (test) => {
    const version = (fields) => {
      const Player = class {
        constructor(id) {
          Object.assign(this, { id, team: 1 });
        }
      };
      return decorate(Player, { team: Boxed, ...fields }, Shared('Player'));
    };
    const location = await database.create();
    const Old = version({});
    const heap = await open(test, location);
    const table = heap.root('players', () => new TxTable({ heap, key: 'id' }));
    const players = [1, 2].map((id) => table.put(heap.new(Old, id)).get(id));
    version({ points: Boxed({ default: 5 }) });
    const newer = await open(test, location);
    newer.root('players').addIndex('byRank', ['team', 'points']);
    newer.root('players').get(2).points = 3;
    await heap.sync();
    for (const player of players) table.put(Object.assign(player, { team: 2 }));
    assert.deepEqual(idsOf([3, 5].flatMap((points) => table.list('byRank', { prefix: [2, points] }))), [2, 1]);
  });

  it('follows a version that has the old name of an indexed field and of the key, and lacks a third', async (test) => {
    const version = (fields) => {
      const Member = class {
        constructor(values) {
          Object.assign(this, values);
        }
      };
      return decorate(Member, fields, Shared('Member'));
    };
    const location = await database.create();
    const Old = version({ no: Boxed, mail: Boxed });
    const old = await open(test, location);
    const [a, b] = [1, 2].map((no) => old.new(Old, { no, mail: `${no}@example.com` }));
    version({ id: Boxed({ storedAs: 'no' }), email: Boxed({ storedAs: 'mail' }), points: Boxed({ default: 5 }) });
    const heap = await open(test, location);
    const indexes = { indexes: { byPoints: ['points'] }, unique: { byEmail: ['email'] } };
    const table = heap.root('members', () => new TxTable({ heap, key: 'id', ...indexes }));
    await old.sync();
    old.root('members').put(a).put(b);
    a.mail = '3@example.com';
    assert.throws(() => assign(b, { mail: a.mail }), { constraint: 'byEmail' });
    assert.throws(() => assign(b, { no: 9 }), /cannot change from 2 to 9/);
    await heap.sync();
    assert.deepEqual(
      table.list('byEmail').map(({ email }) => email),
      ['2@example.com', '3@example.com'],
    );
    assert.deepEqual(idsOf(table.list('byPoints', { prefix: [5] })), [1, 2]);
  });

  it("refuses a stored object's accessor that has the name of another class's boxed field", async (test) => {
    class _Other {
      @Boxed accessor price = 0;
    }
    @Shared('Priced')
    class Priced {
      id = 1;
      @Boxed accessor cents = 0;
      get price() {
        return this.cents / 100;
      }
      set price(price) {
        this.cents = 100 * price;
      }
    }
    const location = await database.create();
    await using(location, (heap) => heap.root('item', () => heap.new(Priced)));
    const heap = await open(test, location);
    const table = new TxTable({ heap, key: 'id', indexes: { by: ['price'] } });
    for (const row of [heap.root('item'), heap.new(Priced)]) assert.throws(() => table.put(row), /getter/);
  });

  it('is sound with keys that begin as compound keys do', async () => {
    const location = await database.create();
    await using(location, (heap) => {
      const table = heap.root('orders', () => newTable(heap));
      table.put({ id: '\0atom-stm[' }).put(newOrder(heap, '\0atom-stm'));
    });
    assert.match(await succeed(['check', location]), /is sound/);
  });

  it('leaves no trace of its removed rows', async () => {
    const location = await database.create();
    await using(location, async (heap) => {
      const table = heap.root('orders', () => newTable(heap));
      for (const id of upTo(4)) table.put(newOrder(heap, id, 7, 0, id % 2 ? `kept${id}` : `secret${id}`));
      heap.free(table.get(0));
      table.delete(2);
      await heap.compact();
    });
    const dump = await succeed(['dump', location]);
    assert.deepEqual([/kept/.test(dump), /secret/.test(dump)], [true, false]);
  });
});

it('the command shows, copies, dumps, loads and checks tables', async () => {
  const [golden, copy, loaded] = [await copyOfGolden(3), await sqlite.create(), await sqlite.create()];
  assert.match(
    await succeed(['inspect', golden, 'log.other']),
    /^TxTable\(2\) \{\s+2 => Order \{ id: 2, [^#]*\}\s+\}\n$/,
  );
  assert.equal(await succeed(['inspect', golden, 'log.table.2.at']), '20\n');
  assert.match(await succeed(['inspect', golden, 'log.arrays']), /\[ 1, "a" \] => 9/);
  assert.doesNotMatch(await succeed(['inspect', golden]), /#/);
  await succeed(['copy', golden, copy]);
  const dump = await succeed(['dump', copy]);
  await succeed(['load', loaded], dump);
  await using(loaded, (heap) => PLACES.map((place) => checkTables(heap, place)));

  await fail(['load', await sqlite.create()], /line \d+.*needs format 3/, dump.replace('"format":3', '"format":1'));
  const edited = await sqlite.create();
  await succeed(['load', edited], dump.replace('"value":"c1"', '"value":"c9"'));
  await fail(['check', edited], /the index byCode does not agree with the rows/);
  await sqlite.query(copy, 'UPDATE atom_stm_heaps SET format = 2');
  await fail(['check', copy], /needs format 3/);
});
