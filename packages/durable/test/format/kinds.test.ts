// A field that has another kind or name in each of several processes.
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { sqlite } from '../support/databases.js';
import { startProcess } from '../support/processes.js';

async function starter(test) {
  const location = await sqlite.create();
  const worker = new URL('./version.worker.js', import.meta.url);
  return (VERSION) => startProcess(test, worker, location, {}, { env: { ...process.env, VERSION } });
}

it('a field that changes', async (test) => {
  const start = await starter(test);
  const [constant, boxed, getter, accessors, renamed, without] = await Promise.all(
    ['constant', 'boxed', 'getter', 'accessors', 'renamed', 'without'].map(start),
  );
  const shows = async (peer, name, value, field = 'tier') => {
    assert.deepEqual(await peer.run('get', name, field), value);
    assert.deepEqual(await peer.run('json', name), JSON.parse(JSON.stringify({ [field]: value })));
  };
  const READ_ONLY = { name: 'UsageError', message: /Customer\.tier .* Mark it @Boxed/ };

  await test.test('from a constant to a boxed field starts with that value, and can be written', async () => {
    await constant.run('add', 'a', { since: new Date(5) });
    await shows(boxed, 'a', { since: new Date(5) });
    await boxed.run('set', 'a', { tier: 'gold' });
    await shows(boxed, 'a', 'gold');
    assert.equal(await boxed.run('print', 'a'), "Customer { tier: 'gold' }");
  });

  await test.test('and back again has what was written', async () => {
    const rolledBack = await start('constant');
    await shows(rolledBack, 'a', 'gold');
    await assert.rejects(rolledBack.run('set', 'a', { tier: 'tin' }), READ_ONLY);
  });

  await test.test('from a boxed field to a constant follows the box, and cannot be written', async () => {
    await boxed.run('add', 'b', 'silver');
    await shows(constant, 'b', 'silver');
    await boxed.run('set', 'b', { tier: 'gold' });
    await shows(constant, 'b', 'gold');
    assert.equal(await constant.run('print', 'b'), "Customer { tier: 'gold' }");
    await assert.rejects(constant.run('set', 'b', { tier: 'tin' }), READ_ONLY);
    assert.deepEqual(await without.run('json', 'b'), {});
  });

  await test.test('from a constant or a boxed field to a getter is computed', async () => {
    for (const name of ['a', 'b']) {
      assert.deepEqual([await getter.run('get', name, 'tier'), await getter.run('json', name)], ['computed', {}]);
      await accessors.run('set', name, { tier: 'high' });
      assert.equal(await accessors.run('get', name, 'tier'), 'high');
      assert.deepEqual(await accessors.run('json', name), { level: 'high' });
      await shows(boxed, name, 'gold');
    }
  });

  await test.test('from a getter is like one that is added', async () => {
    await getter.run('add', 'c');
    await shows(constant, 'c', undefined);
    await boxed.run('set', 'c', { tier: 'gold' });
    await shows(boxed, 'c', 'gold');
    await shows(await start('constant'), 'c', 'gold');
  });

  await test.test('its name is one field for both, whoever has made the object', async () => {
    for (const [name, maker] of Object.entries({ d: boxed, e: renamed, f: without, g: constant })) {
      await maker.run('add', name, 'first');
      await shows(renamed, name, maker === without ? undefined : 'first', 'rank');
      await renamed.run('set', name, { rank: 'second' });
      await shows(boxed, name, 'second');
      await boxed.run('set', name, { tier: 'third' });
      await shows(renamed, name, 'third', 'rank');
      assert.equal(await renamed.run('print', name), "Customer { rank: 'third' }");
      assert.equal(await renamed.run('get', name, 'tier'), undefined);
    }
  });
});

it('processes that write added fields lose no update, and conflict only over the same one', async (test) => {
  const start = await starter(test);
  const [older, one, other] = await Promise.all(['without', 'counting', 'counting'].map(start));
  await older.run('add', 'a');
  const once = { maxAttempts: 1 };
  await Promise.all([one.run('count', 'a', 'points', 40, once), other.run('count', 'a', 'visits', 40, once)]);
  await Promise.all([one, other].map((peer) => peer.run('count', 'a', 'points', 40)));
  assert.deepEqual(await one.run('json', 'a'), { points: 120, visits: 40 });
});
