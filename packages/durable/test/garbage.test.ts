import assert from 'node:assert/strict';
import { it } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { atomic, atomicAsync, Boxed, decorate, FreedError, HeapFullError, Shared, TxMap } from 'atom-stm';
import { describeAnyDatabase, open } from './support/databases.js';

const sessionsIn = (heap) => heap.root('sessions', () => new TxMap({ heap }));
const countIn = (heap) => heap.usage().byName.find(({ name }) => name === 'session')?.count ?? 0;

class Basket {
  constructor() {
    this.items = ['tea'];
    this.total = 3;
  }
}
decorate(Basket, { items: Boxed, total: Boxed }, Shared('Basket'));

/** Two boxes that refer to each other. */
function logIn(heap, id, padding = '') {
  atomic(() => {
    const [one, other] = [0, 1].map(() => heap.box(null, { name: 'session' }));
    one.set({ id, other });
    other.set({ one, padding });
    sessionsIn(heap).set(id, one);
  });
}

describeAnyDatabase('garbage in a durable heap', (database) => {
  async function storedBytes(location) {
    const sum = (table) => `(SELECT coalesce(sum(length(data)), 0) FROM atom_stm_${table})`;
    const [{ bytes }] = await database.query(location, `SELECT ${sum('log')} + ${sum('checkpoints')} AS bytes`);
    return Number(bytes);
  }

  it('is freed in every replica, cycles too, and stays so in one that opens later', async (test) => {
    const location = await database.create();
    const [heap, other] = [await open(test, location), await open(test, location)];
    for (const id of ['a', 'b', 'c']) logIn(heap, id);
    await other.sync();
    assert.equal(countIn(other), 6);
    atomic(() => ['a', 'b'].map((id) => sessionsIn(other).delete(id)));
    for (const replica of [other, heap, await open(test, location)]) {
      await replica.sync();
      await replica.collect();
      assert.equal(countIn(replica), 2);
    }
  });

  it('stays usable where a variable has it, and can be stored again after the others have freed it', async (test) => {
    const location = await database.create();
    const [heap, other] = [await open(test, location), await open(test, location)];
    logIn(heap, 'a', 'kept');
    const held = sessionsIn(heap).get('a');
    sessionsIn(heap).delete('a');
    await other.sync();
    await other.collect();
    await heap.sync();
    await heap.collect();
    assert.deepEqual([countIn(other), countIn(heap)], [0, 2]);

    sessionsIn(heap).set('again', held);
    await other.sync();
    for (const replica of [other, await open(test, location)]) {
      const session = sessionsIn(replica).get('again');
      assert.deepEqual(session.get().other.get(), { one: session, padding: 'kept' });
      assert.equal(session.get().other.get().one, session);
    }
  });

  it('keeps the fields of an object that a variable has, although they were never used', async (test) => {
    const location = await database.create();
    const [heap, other] = [await open(test, location), await open(test, location)];
    atomic(() => void sessionsIn(other).set('a', other.new(Basket)));
    await heap.sync();
    const held = sessionsIn(heap).get('a');
    sessionsIn(heap).delete('a');
    for (const replica of [other, heap, other, heap]) {
      await replica.sync();
      await replica.collect();
    }
    for (let id = 0; id < 100; id++) logIn(heap, id);

    held.total++;
    sessionsIn(heap).set('again', held);
    await other.sync();
    for (const replica of [heap, other, await open(test, location)]) {
      const { items, total } = sessionsIn(replica).get('again');
      assert.deepEqual([items, total], [['tea'], 4]);
    }
  });

  it('that heap.free has freed is refused in every replica', async (test) => {
    const location = await database.create();
    const [heap, other] = [await open(test, location), await open(test, location)];
    logIn(heap, 'a');
    await other.sync();
    const theirs = sessionsIn(other).get('a');
    heap.free(sessionsIn(heap).get('a'));
    // This replica may not have heard of it yet.
    assert.throws(() => theirs.set(1), FreedError);
    assert.throws(() => theirs.get(), FreedError);
  });

  it('of many times its size fills neither the replica nor the database', async (test) => {
    const location = await database.create();
    const maxBytes = 2 ** 22;
    const heap = await open(test, location, { maxBytes });
    const padding = 'p'.repeat(10_000);
    for (let round = 0; round < 300; round++) {
      await atomicAsync(async () => {
        for (let id = 0; id < 10; id++) logIn(heap, id, padding);
      });
      await nextTurn();
    }
    await heap.collect();
    assert.ok(300 * 10 * padding.length > 7 * maxBytes);
    assert.ok((await storedBytes(location)) < 2 * maxBytes);
    const later = await open(test, location, { maxBytes });
    await later.collect();
    assert.equal(countIn(later), 20);
  });

  it('can be made in a full heap, which then takes data again', async (test) => {
    const location = await database.create();
    const heap = await open(test, location, { maxBytes: 2 ** 20 });
    const sessions = sessionsIn(heap);
    const fill = () => {
      for (;;) sessions.set(sessions.size, 'p'.repeat(20_000));
    };
    assert.throws(fill, (error) => error instanceof HeapFullError && /maxBytes/.test(error.message));
    const { size } = sessions;
    assert.equal(sessionsIn(await open(test, location, { maxBytes: 2 ** 20 })).size, size);
    sessions.clear();
    await heap.collect();
    assert.throws(fill, HeapFullError);
    assert.ok(size > 15 && sessions.size >= size - 1);
  });
});
