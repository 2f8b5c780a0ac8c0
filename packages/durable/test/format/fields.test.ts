import assert from 'node:assert/strict';
import { it } from 'node:test';
import { sqlite } from '../support/databases.js';
import { startProcess } from '../support/processes.js';

it('two versions of a class, side by side', async (test) => {
  const location = await sqlite.create();
  const start = (version) => startProcess(test, new URL(`./${version}.worker.js`, import.meta.url), location);
  let [older, newer] = await Promise.all([start('old'), start('new')]);
  const read = (peer, name, ...paths) => Promise.all(paths.map((path) => peer.run('get', name, path)));
  await older.run('add', 'Olga');
  await newer.run('add', 'Nina');

  await test.test('read undefined for the fields that an object was made without', async () => {
    assert.deepEqual(await read(newer, 'Olga', 'name', 'visits', 'email', 'country'), [
      'Olga',
      0,
      undefined,
      undefined,
    ]);
    assert.deepEqual(await read(older, 'Nina', 'name', 'visits', 'fax', 'title'), ['Nina', 0, undefined, undefined]);
  });

  await test.test('can each write their boxed fields on any object', async () => {
    for (const name of ['Olga', 'Nina']) {
      await newer.run('set', name, { email: `${name}@`, visits: 1 });
      await older.run('set', name, { fax: `fax of ${name}` });
      assert.deepEqual(await read(older, name, 'fax', 'visits'), [`fax of ${name}`, 1]);
      assert.deepEqual(await read(newer, name, 'email', 'visits'), [`${name}@`, 1]);
    }
  });

  await test.test('show all constants, and only their own boxed fields', async () => {
    const common = { things: [], visits: 1 };
    assert.deepEqual(await newer.run('json', 'Olga'), { ...common, name: 'Olga', title: 'Dr', email: 'Olga@' });
    assert.deepEqual(await older.run('json', 'Nina'), {
      ...common,
      name: 'Nina',
      country: 'UK',
      home: { town: 'York' },
      fax: 'fax of Nina',
    });
    assert.doesNotMatch(await older.run('print', 'Nina'), /email|added/);
  });

  await test.test('leave all their fields to a process that has neither', async () => {
    const script = await start('no-class');
    const boxed = { things: [], visits: 1, email: 'Nina@', office: null, fax: 'fax of Nina' };
    const whole = { ...boxed, name: 'Nina', country: 'UK', home: { town: 'York' } };
    assert.deepEqual([await script.run('json', 'Nina'), await script.run('copy', 'Nina')], [whole, whole]);
    assert.match(await script.run('print', 'Nina'), /email: 'Nina@'.*fax: 'fax of Nina'/s);
  });

  await test.test('pass on the objects of a class that only the other has, and refuse to use them', async () => {
    await newer.run('addAddresses', 'Olga');
    await older.run('addThing', 'Olga');
    assert.equal((await older.run('json', 'Olga')).fax, 'fax of Olga');
    await assert.rejects(read(older, 'Nina', 'home.town'), { name: 'UsageError', message: /not loaded.*'Address'/ });
    assert.equal(await older.run('loadAddress', 'Nina'), true);
  });

  await test.test("keep each other's data in their checkpoints", async () => {
    for (const taker of ['older', 'newer']) {
      await (taker === 'older' ? older : newer).run('checkpoint');
      await Promise.all([older.kill(), newer.kill()]);
      const [{ since }] = await sqlite.query(location, 'SELECT head - checkpoint AS since FROM atom_stm_heaps');
      assert.equal(since, 0);
      [older, newer] = await Promise.all([start('old'), start('new')]);
      assert.deepEqual(await read(newer, 'Olga', 'email', 'office.town', 'things.0.town', 'things.1'), [
        'Olga@',
        'York',
        'York',
        'old',
      ]);
      assert.deepEqual(await read(newer, 'Nina', 'email', 'country', 'home.town'), ['Nina@', 'UK', 'York!']);
      assert.deepEqual(await read(older, 'Olga', 'fax', 'title'), ['fax of Olga', 'Dr']);
      assert.deepEqual(await read(older, 'Nina', 'fax'), ['fax of Nina']);
    }
  });
});
