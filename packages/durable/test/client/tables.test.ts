import assert from 'node:assert/strict';
import { it } from 'node:test';
import { takeCheckpoint } from '../format/checkpoint.js';
import { TABLES } from '../format/stores.js';
import { describeEachDatabase, open, sqlite } from '../support/databases.js';
import { startProcess } from '../support/processes.js';

const WORKER = new URL('./counter.worker.js', import.meta.url);

describeEachDatabase('the tables', (database) => {
  async function create(test) {
    const location = await database.create();
    await (await open(test, location, { name: 'first' })).close();
    return location;
  }

  it('may have more columns, as a later release may add', async (test) => {
    const location = await create(test);
    for (const table of TABLES)
      await database.query(location, `ALTER TABLE ${table} ADD COLUMN note INTEGER DEFAULT 0`);
    const heap = await open(test, location);
    heap.root('answer', () => 42);
    await takeCheckpoint(heap);
    assert.equal((await database.query(location, 'SELECT part FROM atom_stm_checkpoints')).length, 1);
    assert.equal((await open(test, location)).root('answer'), 42);
  });

  it('are warned of once if they cannot be trimmed, also by a process that lives briefly', async (test) => {
    const location = await create(test);
    const trigger = 'CREATE TRIGGER keep BEFORE DELETE ON atom_stm_log';
    await database.query(
      location,
      database === sqlite
        ? `${trigger} BEGIN SELECT RAISE(ABORT, 'rows must stay'); END`
        : `CREATE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN RAISE 'rows must stay'; END$$;
          ${trigger} FOR EACH ROW EXECUTE FUNCTION keep()`,
    );
    for (const commits of [120, 18]) {
      const peer = await startProcess(test, WORKER, location);
      await peer.run('count', commits, 100_000);
      if (commits > 100) assert.equal((await peer.run('warnings')).length, 1);
      await peer.run('close');
      const [{ name, message }, ...more] = await peer.run('warnings');
      assert.deepEqual([name, more], ['UpkeepWarning', []]);
      assert.match(message, /cannot be compacted.*rows must stay/);
    }
  });
});
